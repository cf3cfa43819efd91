"""The redundancy layer's receiver: copies from several channels become one stream, in order."""

from firmware.protocols.rasta.codec import Pdu
from firmware.protocols.rasta.settings import MASK, Settings, ahead


class Merger:
    """One connection's. The next connection gets a new one."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.expected = 0
        self._deferred: dict[int, tuple[Pdu, int]] = {}  # by number, with the time it came
        self._turned_away = 0  # how far past `expected` the full defer queue has refused PDUs
        self._ready: list[Pdu] = []

    def is_new(self, number: int) -> bool:
        return ahead(number, self.expected) <= MASK >> 1 and number not in self._deferred

    def receive(self, number: int, pdu: Pdu, now_ms: int) -> None:
        lead = ahead(number, self.expected)
        size = self._settings.defer_size
        if lead > 10 * size or number in self._deferred:
            return
        if lead and len(self._deferred) == size:
            self._turned_away = max(self._turned_away, lead + 1)
            return
        self._deferred[number] = (pdu, now_ms)
        self._pass_up()

    def step(self, now_ms: int) -> None:
        """Give up on a gap that no channel has filled, so that the safety layer can see it."""
        patience_ms = self._settings.t_seq_ms
        while any(ahead(now_ms, came_ms) > patience_ms for _, came_ms in self._deferred.values()):
            self._skip_gap()
            if self._turned_away:
                # Those are lost as well. To wait for them would leave no room for their own
                # retransmission, and a burst would never get through.
                while self._deferred:
                    self._skip_gap()
                self._advance(self._turned_away)

    def take(self) -> "Pdu | None":
        return self._ready.pop(0) if self._ready else None

    def _skip_gap(self) -> None:
        self._advance(min(ahead(number, self.expected) for number in self._deferred))
        self._pass_up()

    def _pass_up(self) -> None:
        while self.expected in self._deferred:
            pdu, _ = self._deferred.pop(self.expected)
            if len(self._ready) < 10 * self._settings.send_max:  # Beyond that, it is a loss.
                self._ready.append(pdu)
            self._advance(1)

    def _advance(self, count: int) -> None:
        self.expected = (self.expected + count) & MASK
        self._turned_away = max(self._turned_away - count, 0)
