"""A section in series with a track circuit: it is clear only if both say so.

When one of the two has failed, staff who have seen the section empty turn a key to the other.
The key is heeded only as it is turned, and only if that system then shows clear.
"""

from firmware.protocols import reasons
from firmware.protocols.trackside import CLEAR, OCCUPIED
from firmware.vital.events import Events
from firmware.vital.state import Vital

PINS = 3  # the circuit is clear; the key is at "counter"; the key is at "circuit"
_BOTH = 0
_COUNTER = 1
_CIRCUIT = 2


class TrackCircuit(Vital):
    def __init__(self, index: int, first_pin: int, events: Events) -> None:
        self._index = index
        self._first_pin = first_pin
        self._events = events
        self._key = -1
        self._heeded = _BOTH

    def combine(self, counted: int, pins: bytearray) -> int:
        """The state to show."""
        at = self._first_pin
        circuit = CLEAR if pins[at] else OCCUPIED
        key = (pins[at + 1] | pins[at + 2] << 1) % 3
        if key != self._key:
            if self._key >= 0:
                self._turn(key, counted if key == _COUNTER else circuit)
            self._key = key
        if self._heeded == _CIRCUIT:
            return circuit
        if self._heeded == _COUNTER:
            return counted
        return min(counted, circuit)  # Disturbed is the lowest.

    def _turn(self, key: int, chosen_state: int) -> None:
        refused = key != _BOTH and chosen_state != CLEAR
        self._heeded = _BOTH if refused else key
        news = reasons.CHANGEOVER_REFUSED if refused else reasons.BOTH_SYSTEMS + key
        self._events.add(news, self._index)
