"""The evaluator: turns detection points' counts into section states.

Input pin n is section n's reset button, and output pin n its clear relay.
"""

from firmware.axle_counter.reset import ResetButton
from firmware.axle_counter.section import Point, Section
from firmware.native import Block, put_bits
from firmware.protocols.message import Message
from firmware.protocols.trackside import CLEAR, SECTIONS_PER_GROUP, Count, Sections
from firmware.vital.controller import Controller
from firmware.vital.image import Image
from firmware.vital.pins import AgreedPins

_REPORT_EVERY_CYCLES = 6
_STATE_BITS = Sections.state.width


class Evaluator(Controller):
    PERIOD_MS = 30
    PATIENCE_MS = 100

    def __init__(self, image: Image) -> None:
        rows = image.table("sections")
        super().__init__(image, len(rows), len(rows), notices=2 * len(rows))
        timeout_ms = image.setting("point_timeout_ms")
        self.points = [
            Point(self.links.on_bus(address, timeout_ms, Count, Message))
            for address in image.table("points")[0]
        ]
        # A row numbers its points from 1, negative where rising chainage leads out.
        self.sections = [
            Section(tuple((self.points[abs(n) - 1], 1 if n > 0 else -1) for n in row))
            for row in rows
        ]
        self._buttons = [ResetButton(section) for section in self.sections]
        self._inputs = AgreedPins(len(rows), self.PERIOD_MS)
        self._groups = [
            self.links.on_bus(image.setting("zone"), 0, Message, Sections, group)
            for group in range((len(rows) + SECTIONS_PER_GROUP - 1) // SECTIONS_PER_GROUP)
        ]
        self._cycles_to_report = 0
        self._states = bytearray(len(rows))  # as in the outboxes

    def step(self, now_ms: int, a: Block, b: Block) -> None:
        self._inputs.agree(a, b)
        pressed = self._inputs.levels.data
        for point in self.points:
            point.update()
        states, pins = self._states, self.pins
        index = 0
        for section in self.sections:
            news = section.count(now_ms)
            button = self._buttons[index]
            if pressed[index] or button.pressed_ms:
                news = button.step(now_ms, self.PERIOD_MS, pressed[index]) or news
            if news:
                self.links.notify(news, index)
            state = section.state
            pins[index] = state == CLEAR
            if state != states[index]:
                states[index] = state
                outbox = self._groups[index // SECTIONS_PER_GROUP].outbox
                put_bits(outbox, index % SECTIONS_PER_GROUP * _STATE_BITS, _STATE_BITS, state)
                self._cycles_to_report = 0
            index += 1
        if self._cycles_to_report == 0:
            self._cycles_to_report = _REPORT_EVERY_CYCLES
            for link in self._groups:
                link.send()
        self._cycles_to_report -= 1
