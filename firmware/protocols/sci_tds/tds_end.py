"""The detection system's end of a PDI connection: start-up, errors and maintenance."""

from firmware.protocols.rasta.settings import ahead
from firmware.protocols.sci_tds import telegrams as sci
from firmware.protocols.sci_tds.settings import Settings
from firmware.protocols.sci_tds.telegrams import Telegram, TelegramError

AWAITS_CHECK = 0
AWAITS_REQUEST = 1
INITIALISING = 2
ESTABLISHED = 3
SUSPENDED = 4  # It has said that it is not available, or was released for maintenance.

_CONTROL = (sci.VERSION_CHECK, sci.INITIALISATION_REQUEST, sci.CLOSE, sci.RELEASE_FOR_MAINTENANCE)


class TdsEnd:
    """Its owner sends `outbox`, then the statuses, and calls `complete` after the first of each."""

    def __init__(self, settings: Settings, sections: "set[bytes]") -> None:
        self.state = AWAITS_CHECK
        self.outbox: list[bytes] = []
        self.ended = 0  # how many times a connection or a start-up has
        self._settings = settings
        self._sections = sections
        self._ready = False
        self._released_ms: int | None = None
        self._was_reset = False

    @property
    def reporting(self) -> bool:
        return self.state in (INITIALISING, ESTABLISHED)

    def disconnect(self) -> None:
        """RaSTA was lost."""
        self._end(AWAITS_CHECK)
        self._released_ms = None
        self._was_reset = False
        self.outbox = []

    def step(self, now_ms: int, ready: bool) -> None:
        self._ready = ready
        released_ms = self._released_ms
        if released_ms is not None and ahead(now_ms, released_ms) >= self._settings.maintenance_ms:
            self._released_ms = None
        if self.state == SUSPENDED and ready and self._released_ms is None:
            self.state = AWAITS_CHECK
            self._say(sci.AVAILABLE)

    def complete(self) -> None:
        self.state = ESTABLISHED
        self._say(sci.INITIALISATION_COMPLETED)

    def receive(self, message: bytes, now_ms: int) -> Telegram | None:
        """Returns it, if it is a command for a section."""
        try:
            telegram = sci.decode(message)
        except TelegramError as error:
            self._reset(error.args[0])
            return None
        is_command = telegram.kind in sci.COMMANDS
        receivers = self._sections if is_command else (self._settings.tds,)
        if not is_command and telegram.kind not in _CONTROL:
            self._reset(sci.PROTOCOL_ERROR)
        elif telegram.sender != self._settings.interlocking or telegram.receiver not in receivers:
            self._reset(sci.CONTENT_ERROR)
        elif not is_command:
            self._control(telegram, now_ms)
        elif self.state == ESTABLISHED:
            return telegram
        else:
            self._reset(sci.PROTOCOL_ERROR)
        return None

    def _control(self, telegram: Telegram, now_ms: int) -> None:
        kind, state = telegram.kind, self.state
        if kind == sci.RELEASE_FOR_MAINTENANCE:
            self._end(SUSPENDED)
            self._released_ms = now_ms
        elif kind == sci.CLOSE:
            self._end(SUSPENDED if state == SUSPENDED else AWAITS_CHECK)
        elif kind == sci.VERSION_CHECK and state in (AWAITS_CHECK, SUSPENDED):
            self._was_reset = False
            self._check_version(telegram.payload[0])
        elif kind == sci.INITIALISATION_REQUEST and state == AWAITS_REQUEST:
            self.state = INITIALISING
            self._say(sci.START_INITIALISATION)
        else:
            self._reset(sci.PROTOCOL_ERROR)

    def _check_version(self, version: int) -> None:
        own, checksum = self._settings.version, self._settings.checksum
        if self.state == SUSPENDED or not self._ready:
            self.state = SUSPENDED
            self._say(sci.NOT_AVAILABLE)
        elif version == own:
            self.state = AWAITS_REQUEST
            self._say(sci.VERSION_ANSWER, bytes((sci.MATCH, own, len(checksum))) + checksum)
        else:
            self._say(sci.VERSION_ANSWER, bytes((sci.MISMATCH, own, 0)))

    def _reset(self, reason: int) -> None:
        """Once, since more of the same may be on its way."""
        if not self._was_reset:
            self._was_reset = True
            self._end(SUSPENDED if self.state == SUSPENDED else AWAITS_CHECK)
            self._say(sci.RESET, bytes((reason,)))

    def _end(self, state: int) -> None:
        self.state = state
        self.ended += 1

    def _say(self, kind: int, payload: bytes = b"") -> None:
        settings = self._settings
        self.outbox.append(Telegram(kind, settings.tds, settings.interlocking, payload).encode())
