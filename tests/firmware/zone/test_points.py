"""Points: what their contacts prove, and when they are driven."""

from functools import cache
from pathlib import Path

import pytest

from firmware.protocols import reasons
from firmware.protocols.trackside import CLEAR, DISTURBED, OCCUPIED
from firmware.zone.points import Points
from hil_rigs import search
from hil_rigs.scenario.inline import entry
from tests.firmware.zone.box import NORMAL, REVERSE, Box
from tests.firmware.zone.lines import (
    HEAD,
    THREE_UNITS,
    diamond,
    fleet,
    loop,
    point,
    section,
    slip_site,
    track,
    turnouts,
)

P1_NORMAL, P1_REVERSE, P2_NORMAL, P2_REVERSE = NEEDS = range(4)
LOOP = loop()
_box = cache(Box)


class Frame:
    """One unit's points, with the locks and sections that a test sets."""

    def __init__(self, text=LOOP, zone=None, lies=(NORMAL, NORMAL)):
        box = _box(text)
        self.site, self.layout = box.site, box.active(zone).layout
        self.points = Points(self.layout)
        self.states = bytearray([CLEAR] * len(self.site.sections))
        self.detect(*lies)

    def detect(self, *lies):
        self.points.detect(bytearray(lie == way for lie in lies for way in (NORMAL, REVERSE)))

    def show(self, name, state):
        self.states[self.site.sections[name].index] = state

    def key(self, need, *held):
        return self.points.key(need, [n in held for n in NEEDS], self.states)

    def drive(self, *held, frozen=()):
        """The pins that are energised."""
        pins = bytearray(2 * len(self.points.worked))
        self.points.drive([n in held for n in NEEDS], set(frozen), self.states, pins)
        return [pin for pin, level in enumerate(pins) if level]

    def driven(self, cycles, *held):
        """The cycles in which any is."""
        return [cycle for cycle in range(cycles) if self.drive(*held)]

    def leg(self, name, at_m, falling=0):
        on = self.site.tracks[name]
        return self.layout.find(on.index, round(1000 * (at_m - on.start_m)), falling)[0]


def two_zones():
    """P1 is in W, and P2 in E."""
    text = HEAD + fleet() + turnouts("P1", "P2") + track("line", 200, 1600, "P1.toe", "P2.toe")
    for way in ("normal", "reverse"):
        text += track(f"w-{way}", 0, 200, end_joins=f"P1.{way}")
        text += track(f"e-{way}", 1600, 1800, f"P2.{way}")
    text += "".join(point(f"D{n}", "line", at) for n, at in enumerate((300, 900, 1500)))
    text += section("S1", [], ["D0"], evaluator="EW") + section(
        "S2", ["D0"], ["D1"], evaluator="EW"
    )
    text += section("S3", ["D1"], ["D2"], evaluator="EE") + section("S4", ["D2"], evaluator="EE")
    return text + "".join(entry("zone", name=z, units=1, evaluators=[f"E{z}"]) for z in "WE")


@pytest.mark.parametrize("first", [P1_NORMAL, P2_NORMAL])
@pytest.mark.parametrize(
    ("contacts", "way"), [((1, 0), NORMAL), ((0, 1), REVERSE), ((0, 0), None), ((1, 1), None)]
)
def test_points_are_detected_only_while_just_one_contact_is_made(first, contacts, way):
    points, levels = Frame().points, bytearray(4)
    levels[first : first + 2] = contacts
    points.detect(levels)
    assert [n for n in NEEDS if points.lie_as((n,))] == ([] if way is None else [first + way])


def test_a_road_lies_right_only_if_all_its_points_do():
    points = Frame(lies=(NORMAL, REVERSE)).points
    assert points.lie_as(()) and points.lie_as((P1_NORMAL, P2_REVERSE))
    assert not points.lie_as((P1_NORMAL, P2_NORMAL))


def test_until_they_are_read_no_points_lie_either_way_but_a_crossing_lies_both():
    assert not any(Points(Frame().layout).lay(need) for need in NEEDS)
    crossing = Frame(diamond(), lies=()).points
    assert crossing.lie_as((0, 1))


def test_a_crossing_bars_neither_road():
    frame = Frame(diamond(), lies=())
    assert not any(frame.points.bar(frame.leg(road, 140)) for road in ("a1", "b1"))


@pytest.mark.parametrize(("lie", "barred"), [(NORMAL, "loop"), (REVERSE, "main"), (None, None)])
def test_points_bar_a_road_only_when_detected_for_the_other(lie, barred):
    frame = Frame(lies=(NORMAL, lie))
    for road in ("main", "loop"):
        assert frame.points.bar(frame.leg(road, 390)) == (road == barred)
        assert not frame.points.bar(frame.leg(road, 300))


@pytest.mark.parametrize(("lie", "road"), [(NORMAL, "main"), (REVERSE, "loop"), (None, None)])
def test_the_way_on_at_facing_points_is_the_one_detected(lie, road):
    frame = Frame(lies=(lie, lie))
    rising, falling = frame.leg("line", 199), frame.leg("end", 401, 1)
    assert frame.points.way_on(rising) == (frame.leg(road, 201) if road else -1)
    assert frame.points.way_on(falling) == (frame.leg(road, 399, 1) if road else -1)


def test_trailing_points_lead_on_however_they_lie_and_a_buffer_leads_nowhere():
    frame = Frame(lies=(None, None))
    assert frame.points.way_on(frame.leg("loop", 399)) == frame.leg("end", 401)
    assert frame.points.way_on(frame.leg("end", 599)) == -1


def test_the_way_over_a_slip_is_chosen_by_the_blades_that_face_the_train():
    ways = set()
    for lies in ((NORMAL, NORMAL), (NORMAL, REVERSE), (REVERSE, NORMAL), (REVERSE, REVERSE)):
        frame = Frame(slip_site(), lies=lies)
        for road in ("a1", "b1"):
            legs = [frame.leg(road, 149)]
            while (leg := frame.points.way_on(legs[-1])) >= 0:
                legs.append(leg)
            if not any(map(frame.points.bar, legs)):
                ways.add((road, list(frame.site.tracks)[frame.layout.tracks[legs[-1] >> 1]]))
    assert ways == {(road, onto) for road in ("a1", "b1") for onto in ("a2", "b2")}


def test_held_points_whose_detection_fails_are_recalled_until_they_are_released():
    frame = Frame(lies=(REVERSE, NORMAL))
    points, facing = frame.points, frame.leg("line", 199)
    frame.drive(P1_REVERSE)
    frame.detect(None, None)
    frame.drive(P1_REVERSE)
    assert [need for need in NEEDS if points.lay(need)] == [P1_REVERSE]
    assert (points.way_on(facing), points.way_on(facing, True)) == (-1, frame.leg("loop", 201))
    frame.drive()
    frame.drive(P1_REVERSE)
    assert not points.lay(P1_REVERSE)


def test_held_points_that_are_found_the_other_way_are_not_recalled():
    frame = Frame()
    frame.drive(P1_NORMAL)
    frame.detect(REVERSE, NORMAL)
    assert (frame.points.lay(P1_NORMAL), frame.points.lay(P1_REVERSE)) == (False, True)


def test_points_are_driven_the_way_that_they_are_held_until_they_are_detected():
    frame = Frame(lies=(NORMAL, REVERSE))
    assert frame.drive() == frame.drive(P1_NORMAL, P2_REVERSE) == []
    assert frame.drive(P1_REVERSE, P2_NORMAL) == [1, 2]
    frame.detect(None, NORMAL)
    assert frame.drive(P1_REVERSE, P2_NORMAL) == [1]


def test_points_that_are_held_both_ways_or_frozen_stay_still():
    frame = Frame(lies=(None, None))
    assert frame.drive(P1_NORMAL, P1_REVERSE) == []
    assert frame.drive(P1_REVERSE, P2_REVERSE, frozen=[1]) == [1]


@pytest.mark.parametrize("state", [OCCUPIED, DISTURBED])
def test_points_are_neither_driven_nor_keyed_unless_their_own_section_is_clear(state):
    frame = Frame()
    frame.show("S5", state)
    assert frame.drive(P1_REVERSE, P2_REVERSE) == [1]
    assert (frame.key(P1_REVERSE), frame.key(P2_REVERSE)) == (
        reasons.ACCEPTED,
        reasons.POINTS_LOCKED,
    )


def test_points_cannot_be_keyed_against_a_lock():
    frame = Frame()
    assert frame.key(P2_REVERSE, P2_NORMAL) == reasons.POINTS_LOCKED
    assert frame.drive() == []
    assert frame.key(P2_REVERSE, P2_REVERSE, P1_NORMAL) == reasons.ACCEPTED
    assert frame.drive() == [3]


def test_a_key_drives_points_that_never_arrive_for_32_s():
    frame = Frame()
    frame.key(P1_REVERSE)
    assert frame.driven(170) == list(range(160))


def test_a_key_turned_back_drives_only_the_new_way():
    frame = Frame(lies=(None, None))
    frame.key(P2_REVERSE)
    frame.key(P2_NORMAL)
    assert frame.drive() == [2]


def test_a_key_is_spent_once_the_points_arrive_or_a_route_takes_them():
    arrived, taken = Frame(), Frame()
    arrived.key(P1_REVERSE)
    arrived.detect(REVERSE, NORMAL)
    arrived.drive()
    arrived.detect(None, NORMAL)
    taken.key(P1_REVERSE)
    taken.drive(P1_NORMAL)
    assert arrived.drive() == taken.drive() == []


@pytest.mark.parametrize(("units", "cycles"), [("", 0), (THREE_UNITS, 10)], ids=["one", "three"])
def test_released_points_rest_for_2_s_where_a_standby_must_learn_of_it(units, cycles):
    routed, keyed = Frame(LOOP + units), Frame(LOOP + units)
    routed.drive(P2_NORMAL)
    assert routed.driven(12, P2_REVERSE)[0] == cycles
    keyed.drive(P2_NORMAL)
    keyed.key(P2_REVERSE)
    assert keyed.driven(12)[0] == cycles


def test_a_unit_that_takes_command_rests_its_points_and_forgets_its_old_keys_and_locks():
    frame = Frame(LOOP + THREE_UNITS)
    frame.drive(P1_NORMAL)
    frame.key(P2_REVERSE)
    frame.points.take_command()
    frame.detect(None, None)
    assert not frame.points.lay(P1_NORMAL)
    assert frame.driven(12) == []
    frame.points.take_command()
    assert frame.driven(12, P2_NORMAL) == [10, 11]


def test_a_zone_works_only_its_own_points_and_numbers_its_pins_from_them():
    east = Frame(two_zones(), "E", lies=[NORMAL])
    assert [need for need in NEEDS if east.points.lie_as((need,))] == [P2_NORMAL]
    assert east.key(P1_REVERSE) == reasons.OTHER_ZONE
    assert east.key(P2_REVERSE + 1) == reasons.UNKNOWN_COMMAND
    assert east.key(P2_REVERSE) == reasons.ACCEPTED
    assert east.drive(P1_REVERSE) == [1]
    assert Frame(two_zones(), "W", lies=[NORMAL]).key(P2_REVERSE) == reasons.OTHER_ZONE


def test_each_of_four_turnouts_has_its_own_pins_beside_a_crossing_that_has_none():
    scissors = (Path(search.__file__).parent / "crossover.toml").read_text()
    points = Frame(scissors, lies=(NORMAL, REVERSE, None, NORMAL)).points
    assert [need for need in range(10) if points.lie_as((need,))] == [0, 3, 6, 8, 9]
