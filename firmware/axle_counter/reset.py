"""Resets, by a button for each section or by an order from the signaller.

Whoever asks vouches that the section is empty: the evaluator can only refuse what it knows to be
wrong. A site has one procedure.
"""

from array import array

from firmware.axle_counter.section import Section
from firmware.native import Block, equal
from firmware.protocols import reasons, trackside
from firmware.protocols.trackside import CLEAR, OCCUPIED
from firmware.vital.events import Events
from firmware.vital.image import Image
from firmware.vital.state import Vital
from firmware.vital.wrap import MASK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.axle_counter.sweep import Sweeps

UNCONDITIONAL = 0
CONDITIONAL = 1
STRICT = 2  # conditional, and a disturbed section too needs its last count outward
PREPARATORY = 3
ACKNOWLEDGED = 4  # preparatory, and the signaller then confirms that the train has passed

_LONGEST_PRESS_MS = 6000
_KEY_LIFE_MS = 60_000  # so that a key left turned, or a stuck contact, overrides nothing
_DECISIONS_A_CYCLE = 4
_NEVER = -1
_TOO_LONG = -2


class Resets(Vital):
    """Pin n is section n's button, and the pin after them all is the key."""

    def __init__(
        self,
        image: Image,
        sections: list[Section],
        shown: bytearray,
        events: Events,
        period_ms: int,
    ) -> None:
        self.procedure = image.setting("reset")
        self.sweeps: Sweeps | None = None
        if self.procedure >= PREPARATORY:
            from firmware.axle_counter import sweep

            self.sweeps = sweep.Sweeps(image, sections, self.procedure == ACKNOWLEDGED)
        self.presses = 0  # a bit for each of the first two buttons, for a single-section point
        self._sections = sections
        self._shown = shown
        self._events = events
        self._guards = image.table("guards")  # each a supervisor, then the sections inside it
        self._shortest_press_ms = image.setting("shortest_press_ms")
        self._lead_ms = image.setting("reset_lead_ms")
        # As last seen. They start as pressed since for ever, since they may be stuck.
        self._levels = Block(len(sections) + 1)
        self._levels.data[:] = b"\1" * (len(sections) + 1)
        self._pressed_ms = array("i", [_NEVER] * (len(sections) + 1))
        self._aging = 0
        # Presses that await a decision: twice how long each lasted, plus 1 if it had the key
        self._ended = array("i", [0] * len(sections))
        self._waiting = self._waited_ms = 0
        self._period_ms = period_ms

    def watch(self, now_ms: int, pins: Block) -> None:
        levels, pressed_ms = self._levels, self._pressed_ms
        key = len(self._sections)
        self._aging = pin = (self._aging + 1) % (key + 1)
        if pressed_ms[pin] >= 0 and (now_ms - pressed_ms[pin]) & MASK > _KEY_LIFE_MS:
            pressed_ms[pin] = _TOO_LONG  # before the clock can come round
        if not equal(pins.pointer, 0, levels.pointer, 0, key + 1):
            self._take_edges(now_ms, pins.data, key)
        if self._waiting:
            self._decide(now_ms)

    def _take_edges(self, now_ms: int, pins: bytearray, key: int) -> None:
        """In one call: on a board, one for each button would not fit the cycle."""
        levels, pressed_ms, ended = self._levels.data, self._pressed_ms, self._ended
        key_ms = pressed_ms[key]
        for pin in range(key + 1):
            level = pins[pin]
            if level == levels[pin]:
                continue
            began_ms = pressed_ms[pin]
            levels[pin] = level
            pressed_ms[pin] = now_ms if level else _NEVER
            if not level and began_ms != _NEVER and pin < key:
                lasted_ms = (now_ms - began_ms) & MASK if began_ms >= 0 else _KEY_LIFE_MS
                keyed = key_ms >= 0 and lasted_ms <= (now_ms - key_ms) & MASK <= _KEY_LIFE_MS
                self._waiting += ended[pin] == 0
                ended[pin] = lasted_ms << 1 | keyed

    def _decide(self, now_ms: int) -> None:
        """On the presses that have ended: a few each cycle, so that they cannot overrun it."""
        left = _DECISIONS_A_CYCLE
        for index in range(len(self._sections)):
            press = self._ended[index]
            if not press:
                continue
            self._ended[index] = 0
            lasted_ms = press >> 1
            outcome = reasons.RESET_BAD_PRESS
            if self._shortest_press_ms <= lasted_ms <= _LONGEST_PRESS_MS:
                lasted_ms += self._waited_ms
                stirred = self._sections[index].was_stirred(now_ms, lasted_ms + self._lead_ms)
                self.presses |= 1 << index if index < 2 and not stirred else 0
                outcome = self.reset(now_ms, index, lasted_ms, press & 1 == 1)
            self._events.add(outcome, index)
            self._waiting -= 1
            left -= 1
            if not left:
                break
        self._waited_ms = self._waited_ms + self._period_ms if self._waiting else 0

    def obey(self, now_ms: int, index: int, order: int, age_ms: int) -> None:
        self._events.add(self.decide(now_ms, index, order, age_ms), index)

    def decide(self, now_ms: int, index: int, order: int, age_ms: int) -> int:
        """An order comes from a computer that is not vital, and has no key."""
        section, sweeps = self._sections[index], self.sweeps
        outcome = reasons.NO_SWEEP
        if order == trackside.RESET:
            outcome = reasons.RESET_NOT_BY_ORDER
            if self.procedure != UNCONDITIONAL:
                outcome = (
                    reasons.SWEEP_PENDING
                    if section.held
                    else self.reset(now_ms, index, age_ms, False)
                )
        elif order == trackside.LIFT_RESTRICTION:
            outcome = self._objection(now_ms, section, age_ms) or reasons.RESTRICTION_LIFTED
            section.last_count_in = section.last_count_in and outcome != reasons.RESTRICTION_LIFTED
        elif sweeps is not None and section.held:
            outcome = sweeps.obey(now_ms, index, order, age_ms)
        return outcome

    def reset(self, now_ms: int, index: int, lasted_ms: int, keyed: bool) -> int:
        section, sweeps = self._sections[index], self.sweeps
        objection = self._objection(now_ms, section, lasted_ms)
        if objection:
            return objection
        if keyed:
            section.zero(now_ms)
            return reasons.RESET_WITH_KEY
        if sweeps is not None and section.held:
            return sweeps.acknowledge(index)
        objection = self._restriction(index, section)
        if objection:
            return objection
        section.zero(now_ms)
        return reasons.RESET_ACCEPTED if sweeps is None else sweeps.begin(index)

    def refuses(self, now_ms: int, index: int, age_ms: int) -> int:
        """Why a reset with no key would be refused now."""
        section = self._sections[index]
        return self._objection(now_ms, section, age_ms) or self._restriction(index, section)

    def _objection(self, now_ms: int, section: Section, lasted_ms: int) -> int:
        """What nothing overrides."""
        if section.state == CLEAR:
            return reasons.RESET_NOT_NEEDED
        if section.is_faulty():
            return reasons.RESET_POINT_FAULT
        if section.was_stirred(now_ms, lasted_ms + self._lead_ms):
            return reasons.RESET_WHEEL_SEEN
        return reasons.NONE

    def _restriction(self, index: int, section: Section) -> int:
        """What the key overrides."""
        occupied = section.state == OCCUPIED
        if occupied and section.axles == 0:
            return reasons.RESET_NOT_NEEDED  # Its clear delay is running.
        for row in self._guards:
            guarding = self._sections[row[0]].state == OCCUPIED or self._shown[row[0]] == OCCUPIED
            if guarding and index in row and index != row[0]:
                return reasons.RESET_SUPERVISOR_OCCUPIED
        minds_last_count = self.procedure == STRICT or (self.procedure == CONDITIONAL and occupied)
        if minds_last_count and section.last_count_in:
            return reasons.RESET_LAST_COUNT_IN
        return reasons.NONE
