"""A single-section point: counts wheels, and works out its own sections with no evaluator.

Output pin n is the clear relay of its nth section, and input pin n that section's reset button.
The reset is preparatory, and a press at any one of a section's points is enough.
"""

from firmware.axle_counter import line, wheels
from firmware.axle_counter.counting import Counting
from firmware.axle_counter.reset import Resets
from firmware.axle_counter.section import Point, sections_of
from firmware.native import Block, copy, put_bits
from firmware.protocols import reasons
from firmware.protocols.trackside import CLEAR
from firmware.vital.controller import Controller, Duty, Sensors
from firmware.vital.frames import Frames
from firmware.vital.image import Image
from firmware.vital.link import ALIVE, BROKEN, NEWS, STATUS
from firmware.vital.pins import AgreedPins
from firmware.vital.wrap import since

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.vital.channel import Channel
    from hal.ports import Hal

_SIDE_KEY = 0x5A5A5A
_RESETS = line.COUNT_BYTES  # in a payload: 2 bits for each section of the line, counting presses


class _Inputs(Sensors):
    """Its wheel count, its buttons, and the last telegram that it heard from each point."""

    def __init__(self, hal: "Hal", image: Image, inputs: Block, size: int) -> None:
        self._wheels = wheels.WheelSensor(hal, image, inputs, wheels.INPUT_BYTES)
        self._points = image.setting("points")
        self._heard_at = wheels.INPUT_BYTES + len(image.table("sections")) + 1
        self._pins = hal.pins
        self._levels = memoryview(inputs.data)[wheels.INPUT_BYTES : self._heard_at - 1]
        self._inputs = inputs
        key = image.key ^ image.setting("line") ^ hal.side * _SIDE_KEY
        self.frames = Frames(hal.line, line.body_bytes(self._points), key, key)

    def read(self) -> None:
        self._wheels.read()
        self._pins.read_into(self._levels)
        frames, size = self.frames, line.body_bytes(self._points)
        tag = frames.take() if frames.fill() else -1
        while tag >= 0:
            place = tag & (1 << line.PLACE_BITS) - 1
            if place < self._points and frames.length == size:
                at = self._heard_at + place * (line.TAG_BYTES + size)
                put_bits(self._inputs.pointer, 8 * at, 16, tag)
                copy(self._inputs.pointer, at + line.TAG_BYTES, frames.body.pointer, 0, size)
            tag = frames.take()


class _Speaker(Duty):
    def __init__(self, side: int, point: "SingleSectionPoint", frames: Frames) -> None:
        self._side = side
        self._point = point
        self._frames = frames

    def after_cycle(self) -> None:
        turns = self._point.line
        if turns.speaking == self._side:
            tag = (self._point.links.session << line.PLACE_BITS | turns.place) & 0xFFFF
            self._frames.send(tag, turns.outbox.pointer, len(turns.outbox.data))


class SingleSectionPoint(Controller):
    PERIOD_MS = 50
    PATIENCE_MS = 80
    SENSORS = _Inputs
    LINE_BAUD = line.BAUD

    def __init__(self, image: Image) -> None:
        rows, points = image.table("sections"), image.setting("points")
        self._heard_at = wheels.INPUT_BYTES + len(rows) + 1
        heard_bytes = points * (line.TAG_BYTES + line.body_bytes(points))
        super().__init__(image, self._heard_at + heard_bytes, len(rows), events=8)
        self.input_pins = len(rows)
        self.line = line.Line(image.setting("place"), points)
        self._counting = Counting()
        self._points = [Point(heard) for heard in self.line.heard]
        self.sections = sections_of(rows, self._points)
        self._shifts = image.table("reset_shifts")[0]  # of each section's bits
        self._resets_heard = bytearray(points)
        self._inputs = AgreedPins(len(rows) + 1, self.PERIOD_MS, wheels.INPUT_BYTES)  # with no key
        self._shown = bytearray(len(rows))
        self._resets = Resets(image, self.sections, self._shown, self.events, self.PERIOD_MS)
        self._clear_delay_ms = image.setting("clear_delay_ms")

    def duty(self, hal: "Hal", image: Image, channel: "Channel") -> Duty:
        return _Speaker(hal.side, self, channel.sensors.frames)  # type: ignore[attr-defined]

    def step(self, now_ms: int, a: Block, b: Block) -> None:
        self._inputs.agree(a, b)
        self.line.listen(now_ms, a, b, self._heard_at)
        own = self.line.heard[self.line.place]
        if self._counting.step(a, b):
            self._counting.write(own.inbox)
        own.stamp_ms = now_ms
        own.words[STATUS] = ALIVE | NEWS
        for place in range(len(self._points)):
            self._take_resets(now_ms, place)
            self._points[place].update()
        for index in range(len(self.sections)):
            self._count(now_ms, index)
        self._watch_buttons(now_ms, own.payload.data)
        self.line.speak(now_ms)

    def _take_resets(self, now_ms: int, place: int) -> None:
        """Before that telegram's count, which may already hold the sweeping train."""
        heard = self.line.heard[place]
        pressed = heard.payload.data[_RESETS] ^ self._resets_heard[place]
        self._resets_heard[place] = heard.payload.data[_RESETS]
        was_heard = self._points[place].count >= 0 and not heard.words[STATUS] & BROKEN
        if pressed and was_heard and place != self.line.place:
            # The point that was pressed has looked for wheels, but may not have heard of these.
            unheard_ms = since(now_ms, heard.stamp_before_ms)
            for index in range(len(self.sections)):
                if pressed >> self._shifts[index] & 3 and not self.sections[index].held:
                    self.events.add(self._resets.reset(now_ms, index, unheard_ms, False), index)

    def _count(self, now_ms: int, index: int) -> None:
        section, sweeps = self.sections[index], self._resets.sweeps
        news = section.count(now_ms, self._clear_delay_ms)
        if sweeps is not None and section.held:
            news = sweeps.follow(now_ms, index, section)
        if news or section.state != self._shown[index]:
            self.events.add(news or reasons.SHOWS_DISTURBED + section.state, index)
        self._shown[index] = section.state
        self.pins[index] = section.state == CLEAR

    def _watch_buttons(self, now_ms: int, payload: bytearray) -> None:
        """A press with no wheel or fault is passed on even if only another point needs it."""
        self._resets.presses = 0
        self._resets.watch(now_ms, self._inputs.levels)
        for index in range(len(self.sections)):
            if self._resets.presses >> index & 1:
                shift = self._shifts[index]
                presses = (payload[_RESETS] >> shift) + 1 & 3
                payload[_RESETS] = payload[_RESETS] & ~(3 << shift) | presses << shift
