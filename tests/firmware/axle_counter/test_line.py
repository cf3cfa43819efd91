"""The first of a line's two points, with the other's telegrams made by hand."""

from types import SimpleNamespace

import pytest

from firmware.axle_counter import wheels
from firmware.axle_counter.single_section import SingleSectionPoint
from firmware.native import Block, pointer
from firmware.protocols import reasons
from firmware.vital.frames import Frames
from firmware.vital.image import SINGLE_SECTION_POINT
from host_tools.site.counter_images import PROCEDURES
from host_tools.wheel_settings import wheel_settings
from tests.firmware.axle_counter.lone import KEY, TABLES, image_of, take_events

SESSION = 5
LINE_TABLES = TABLES | {
    "sections": [(1, -2), (-1, 2)],
    "reset_shifts": [(0, 2)],
    "reset": PROCEDURES["preparatory"],
    "line": 0,
    "points": 2,
    "place": 0,
    "levels": [tuple(wheel_settings(3000, 1000))],
}


class Wire(bytearray):
    def write(self, data, length):
        self.extend(data[:length])

    def read_into(self, data):
        length = min(len(data), len(self))
        data[:length], self[:length] = self[:length], b""
        return length


class Listener:
    """It has spoken once, and heard the other's telegram number 10."""

    def __init__(self):
        image, wire = image_of(SINGLE_SECTION_POINT, LINE_TABLES), Wire()
        idle = SimpleNamespace(read_into=lambda _: 0)
        hal = SimpleNamespace(side=0, line=wire, pins=idle, samples=idle)
        self.point = SingleSectionPoint(image)
        self.now_ms = 1000
        self._inputs = Block(self.point.input_bytes)
        self._sensors = self.point.SENSORS(hal, image, self._inputs, self.point.input_bytes)
        self._other = Frames(wire, 16, KEY, KEY)
        self.next_turn_ms()
        self.hear(10)

    def cycle(self):
        self.now_ms += 50
        self._sensors.read()
        self._inputs.data[wheels.FLAGS] = 0  # Its own head is free and sound.
        self.point.step(self.now_ms, self._inputs, self._inputs)
        return take_events(self.point.events)

    def next_turn_ms(self):
        for _ in range(100):
            self.cycle()
            if self.point.line.speaking == 0:
                return self.now_ms
        raise AssertionError("it never spoke")

    def hear(self, number, axles=0, presses=0, place=1, more=b""):
        """Returns the events of that cycle."""
        body = bytes((self.point.line.outbox.data[0], number, axles, 0, 0, presses)) + more
        self._other.send(SESSION << 3 | place, pointer(body), len(body))
        return self.cycle()

    @property
    def axles_heard(self):
        return self.point.line.heard[1].payload.data[0]


@pytest.mark.parametrize(
    ("number", "taken"), [(11, True), (137, True), (138, False), (10, False), (9, False)]
)
def test_only_a_telegram_with_a_later_number_is_taken(number, taken):
    listener = Listener()
    listener.hear(number, axles=1)
    assert listener.axles_heard == taken


@pytest.mark.parametrize("wrong", [{"place": 2}, {"place": 7}, {"more": b"\0"}])
def test_a_telegram_from_no_place_on_the_line_or_of_another_length_is_not_taken(wrong):
    listener = Listener()
    listener.hear(11, axles=1, **wrong)
    assert listener.axles_heard == 0
    listener.hear(11, axles=1)
    assert listener.axles_heard == 1


def test_it_answers_at_once_unless_the_telegram_came_in_its_own_turn():
    listener = Listener()
    spoke_ms = listener.next_turn_ms()
    listener.hear(11)
    assert listener.next_turn_ms() == spoke_ms + 2 * 400
    for _ in range(5):
        listener.cycle()
    listener.hear(12)
    assert listener.point.line.speaking == 0


def test_anothers_press_prepares_the_section_that_it_names_and_no_sweep_begins_again():
    listener = Listener()
    for number in (11, 12):
        listener.next_turn_ms()
        listener.hear(number)
    assert listener.hear(13, presses=1 << 2) == [
        (reasons.SWEEP_AWAITED, 1),
        (reasons.SHOWS_OCCUPIED, 1),
    ]
    assert listener.hear(14, presses=2 << 2) == []
