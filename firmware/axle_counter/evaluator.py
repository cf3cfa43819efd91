"""The evaluator: turns detection points' counts into section states.

Output pin n is section n's clear relay. The inputs are each section's reset button, then the key,
then three for each track circuit. A board holds the code of just the features that its site uses.
"""

from firmware.axle_counter.reset import Resets
from firmware.axle_counter.section import Point, sections_of
from firmware.native import Block, put_bits
from firmware.protocols import reasons
from firmware.protocols.message import Message
from firmware.protocols.trackside import CLEAR, SECTIONS_PER_GROUP, Count, Order, Sections
from firmware.vital.controller import Controller, Duty
from firmware.vital.image import Image
from firmware.vital.link import BROKEN, NEWS, STATUS
from firmware.vital.pins import AgreedPins
from firmware.vital.wrap import since

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.axle_counter.head_control import HeadControl
    from firmware.axle_counter.interlocking import Interlocking
    from firmware.axle_counter.supervisor import Supervisors
    from firmware.axle_counter.track_circuit import TrackCircuit
    from firmware.vital.channel import Channel
    from hal.ports import Hal

_REPORT_EVERY_CYCLES = 6
_ORDER_TIMEOUT_MS = 1000
_ORDER_REPEAT_MS = 200  # The zone sends each order again a cycle later, and this may be that copy.
_STATE_BITS = Sections.state.width
_CIRCUIT_PINS = 3


class Evaluator(Controller):
    PERIOD_MS = 30
    PATIENCE_MS = 100
    LINE_BAUD = 115_200

    def __init__(self, image: Image) -> None:
        rows = image.table("sections")
        inputs = len(rows) + 1 + _CIRCUIT_PINS * len(image.table("track_circuits")[0])
        super().__init__(image, inputs, len(rows), events=2 * len(rows) + 8)
        timeout_ms = image.setting("point_timeout_ms")
        self.input_pins = inputs
        self.points = [
            Point(self.links.on_bus(address, timeout_ms, Count, Message))
            for address in image.table("points")[0]
        ]
        self.sections = sections_of(rows, self.points)
        self.shown = bytearray(len(rows))  # each section's state, as the outputs give it
        self._clear_delay_ms = image.setting("clear_delay_ms")
        self._inputs = AgreedPins(inputs, self.PERIOD_MS)
        self._interlocking: Interlocking | None = None
        if image.table("interface_unit"):
            from firmware.axle_counter import interlocking

            self.events = causes = interlocking.Causes(image, len(self.events.words), self.sections)
            self._resets = Resets(image, self.sections, self.shown, causes, self.PERIOD_MS)
            self._interlocking = interlocking.Interlocking(
                image, self.links, self.sections, self.shown, self._resets, causes
            )
        else:
            self._resets = Resets(image, self.sections, self.shown, self.events, self.PERIOD_MS)
        self._groups = [
            self.links.on_bus(image.setting("zone"), _ORDER_TIMEOUT_MS, Order, Sections, group)
            for group in range((len(rows) + SECTIONS_PER_GROUP - 1) // SECTIONS_PER_GROUP)
        ]
        self._last_orders = bytearray(len(self._groups))
        self._cycles_to_report = 0
        self._add_features(image)

    def _add_features(self, image: Image) -> None:
        self._heads: list[HeadControl] = []
        self._circuits: list[TrackCircuit | None] = [None] * len(self.sections)
        self._supervisors: Supervisors | None = None
        for row in image.table("head_control"):
            from firmware.axle_counter import head_control

            self._heads.append(
                head_control.HeadControl(row, self.points, self.sections, self.shown, self.events)
            )
        pin = len(self.sections) + 1
        for index in image.table("track_circuits")[0]:
            from firmware.axle_counter import track_circuit

            self._circuits[index] = track_circuit.TrackCircuit(index, pin, self.events)
            pin += _CIRCUIT_PINS
        if image.table("supervisors"):
            from firmware.axle_counter import supervisor

            self._supervisors = supervisor.Supervisors(
                image, self.sections, self.shown, self.events
            )

    def duty(self, hal: "Hal", image: Image, channel: "Channel") -> Duty:
        from firmware.axle_counter.diagnostics import Diagnostics

        return Diagnostics(hal, self, channel)

    def step(self, now_ms: int, a: Block, b: Block) -> None:
        self._inputs.agree(a, b)
        for point in self.points:
            point.update()
        for head in self._heads:
            head.step(now_ms)
        self._count(now_ms)
        # These come after the counting, so that they see this cycle's wheels.
        if self._interlocking is not None:
            self._interlocking.step(now_ms)
        self._resets.watch(now_ms, self._inputs.levels)
        self._take_orders(now_ms)
        if self._supervisors is not None:
            self._supervisors.step(now_ms)
        if self._cycles_to_report == 0:
            self._cycles_to_report = _REPORT_EVERY_CYCLES
            for link in self._groups:
                link.send()
        self._cycles_to_report -= 1

    def _count(self, now_ms: int) -> None:
        shown, pins, circuits = self.shown, self.pins, self._circuits
        clear_delay_ms, sweeps = self._clear_delay_ms, self._resets.sweeps
        index = 0
        for section in self.sections:
            news = section.count(now_ms, clear_delay_ms)
            if sweeps is not None and section.held:
                news = sweeps.follow(now_ms, index, section)
            if news:
                self.events.add(news, index)
            state = section.state
            circuit = circuits[index]
            if circuit is not None:
                state = circuit.combine(state, self._inputs.levels.data)
            pins[index] = state == CLEAR
            if state != shown[index]:
                shown[index] = state
                outbox = self._groups[index // SECTIONS_PER_GROUP].outbox
                put_bits(outbox, index % SECTIONS_PER_GROUP * _STATE_BITS, _STATE_BITS, state)
                self._cycles_to_report = 0
                if not news:
                    self.events.add(reasons.SHOWS_DISTURBED + state, index)
            index += 1

    def _take_orders(self, now_ms: int) -> None:
        for group in range(len(self._groups)):
            link = self._groups[group]
            if link.words[STATUS] & BROKEN:
                self._last_orders[group] = 0
            elif link.words[STATUS] & NEWS:
                number = Order.number.get(link.inbox)
                index = group * SECTIONS_PER_GROUP + Order.row.get(link.inbox)
                if number != self._last_orders[group] and index < len(self.sections):
                    self._last_orders[group] = number
                    age_ms = max(since(now_ms, link.stamp_ms), 0) + _ORDER_REPEAT_MS
                    self._resets.obey(now_ms, index, Order.order.get(link.inbox), age_ms)
