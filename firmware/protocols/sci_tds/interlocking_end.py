"""The interlocking's end of a PDI connection, and what it knows of each section."""

from firmware.protocols.rasta.settings import ahead
from firmware.protocols.sci_tds import telegrams as sci
from firmware.protocols.sci_tds.settings import Settings
from firmware.protocols.sci_tds.telegrams import Status, Telegram, TelegramError

DISCONNECTED = 0
AWAITS_ANSWER = 1
AWAITS_START = 2
INITIALISING = 3
ESTABLISHED = 4
SUSPENDED = 5  # until the TDS says that it is available
BLOCKED = 6  # until `unblock`

# Besides the reasons for closing, `cause` may be:
NOT_AVAILABLE = 8
VERSION_MISMATCH = 9

_MOST_SECTIONS = 16_384
_FROM_AN_INTERLOCKING = sci.COMMANDS + (
    sci.VERSION_CHECK,
    sci.INITIALISATION_REQUEST,
    sci.CLOSE,
    sci.RELEASE_FOR_MAINTENANCE,
)


class InterlockingEnd:
    """Its owner sends `outbox`. It wants each of `sections`, and no other if `only_those`."""

    def __init__(self, settings: Settings, sections: "set[bytes]", only_those: bool) -> None:
        self.state = DISCONNECTED
        self.cause = 0  # of its last setback
        self.outbox: list[bytes] = []
        self._settings = settings
        self._wanted = sections
        self._only_wanted = only_those
        self._statuses: dict[bytes, Status] = {}
        self._connected = False
        self._versions = (settings.version,) + settings.other_versions
        self._attempt = 0
        self._began_ms = 0
        self._timed_out = False  # so the answers to an earlier start-up may still come

    @property
    def statuses(self) -> dict[bytes, Status]:
        """Nothing is known of any section unless the connection is established."""
        return self._statuses if self.state == ESTABLISHED else {}

    @property
    def unreported(self) -> list[bytes]:
        """The wanted sections that the last start-up has not brought."""
        return sorted(name for name in self._wanted if name not in self._statuses)

    def connect(self, now_ms: int) -> None:
        """RaSTA has come up."""
        self.disconnect()
        self._connected = True
        if self.state != BLOCKED:
            self._begin(now_ms, 0)

    def disconnect(self) -> None:
        self._connected = self._timed_out = False
        self.outbox = []
        if self.state != BLOCKED:
            self.state = DISCONNECTED

    def close(self) -> None:
        if AWAITS_ANSWER <= self.state <= ESTABLISHED:
            self._block(sci.NORMAL_CLOSE)

    def unblock(self, now_ms: int) -> None:
        if self.state == BLOCKED:
            self.state = DISCONNECTED
            if self._connected:
                self._begin(now_ms, 0)

    def command(self, section: bytes, kind: int, payload: bytes = b"") -> bool:
        if section not in self.statuses:
            return False
        self.outbox.append(Telegram(kind, self._settings.interlocking, section, payload).encode())
        return True

    def step(self, now_ms: int) -> None:
        starting = AWAITS_ANSWER <= self.state <= INITIALISING
        if starting and ahead(now_ms, self._began_ms) > self._settings.start_up_ms:
            self.cause = sci.TIMEOUT
            self._timed_out = True
            self._say(sci.CLOSE, bytes((sci.TIMEOUT,)))
            self._begin(now_ms, 0)

    def receive(self, message: bytes, now_ms: int) -> None:
        if self.state in (DISCONNECTED, BLOCKED):
            return
        try:
            telegram = sci.decode(message)
        except TelegramError as error:
            self._block(error.args[0])
            return
        is_report = telegram.kind in sci.REPORTS
        if telegram.kind in _FROM_AN_INTERLOCKING:
            self._block(sci.PROTOCOL_ERROR)
        elif telegram.receiver != self._settings.interlocking or not (
            is_report or telegram.sender == self._settings.tds
        ):
            self._block(sci.CONTENT_ERROR)
        else:
            in_turn = self._report(telegram) if is_report else self._control(telegram, now_ms)
            if not in_turn and not (self._timed_out and self.state <= AWAITS_START):
                self._block(sci.PROTOCOL_ERROR)

    def _report(self, telegram: Telegram) -> bool:
        """Returns whether it came in its turn, as `_control` does."""
        if self.state not in (INITIALISING, ESTABLISHED):
            return False
        name, statuses = telegram.sender, self._statuses
        if telegram.kind == sci.POINT_STATUS:
            return True
        if self.state == ESTABLISHED:
            known = name in statuses
        elif telegram.kind != sci.OCCUPANCY:
            return False
        else:
            known = name in self._wanted or not self._only_wanted
        if not known or len(statuses) > _MOST_SECTIONS:
            self._block(sci.CONTENT_ERROR)
        elif telegram.kind == sci.OCCUPANCY:
            statuses[name] = sci.status_of(telegram.payload)
        return True

    def _control(self, telegram: Telegram, now_ms: int) -> bool:
        kind, state = telegram.kind, self.state
        if kind == sci.RESET:
            self.state, self.cause = BLOCKED, telegram.payload[0]
        elif kind == sci.NOT_AVAILABLE:
            self.state, self.cause = SUSPENDED, NOT_AVAILABLE
        elif kind == sci.AVAILABLE and state == SUSPENDED:
            self._begin(now_ms, 0)
        elif kind == sci.VERSION_ANSWER and state == AWAITS_ANSWER:
            self._take_answer(telegram.payload, now_ms)
        elif kind == sci.START_INITIALISATION and state == AWAITS_START:
            self.state, self._timed_out = INITIALISING, False
        elif kind == sci.INITIALISATION_COMPLETED and state == INITIALISING:
            if self.unreported:
                return False
            self.state, self.cause = ESTABLISHED, 0
        elif kind == sci.AVAILABLE:
            return state == AWAITS_ANSWER  # It may have crossed the version check.
        else:
            return kind == sci.STATUS_REPORT_COMPLETED and state == INITIALISING
        return True

    def _take_answer(self, answer: bytes, now_ms: int) -> None:
        if answer[0] == sci.MATCH and answer[1] == self._versions[self._attempt]:
            if answer[3:] == self._settings.checksum:
                self.state = AWAITS_START
                self._say(sci.INITIALISATION_REQUEST)
            else:
                self._release(sci.CHECKSUM_MISMATCH)
        elif answer[0] == sci.MATCH:
            self._block(sci.CONTENT_ERROR)
        elif self._attempt + 1 < len(self._versions):
            self._say(sci.CLOSE, bytes((sci.OTHER_VERSION,)))
            self._begin(now_ms, self._attempt + 1)
        else:
            self._release(VERSION_MISMATCH)

    def _begin(self, now_ms: int, attempt: int) -> None:
        self.state = AWAITS_ANSWER
        self._statuses = {}
        self._attempt = attempt
        self._began_ms = now_ms
        self._say(sci.VERSION_CHECK, bytes((self._versions[attempt],)))

    def _release(self, cause: int) -> None:
        self.state, self.cause = SUSPENDED, cause
        self._say(sci.RELEASE_FOR_MAINTENANCE)

    def _block(self, reason: int) -> None:
        self.state, self.cause = BLOCKED, reason
        self._say(sci.CLOSE, bytes((reason,)))

    def _say(self, kind: int, payload: bytes = b"") -> None:
        settings = self._settings
        self.outbox.append(Telegram(kind, settings.interlocking, settings.tds, payload).encode())
