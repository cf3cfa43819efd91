"""How far an authority's profiles run, and how a large fleet shares the time to write them."""

import pytest

from firmware.native import get_bits
from firmware.protocols.etcs import Bits
from firmware.protocols.radio import PACKETS_FLOOR, PACKETS_TOP
from firmware.protocols.reasons import FULL_REACH, ROUTE_END
from firmware.zone.profile import add_step
from hil_rigs.scenario.inline import entry
from tests.firmware.zone.box import Box, box_with
from tests.firmware.zone.lines import plain, route

_AFTER_END = PACKETS_TOP - 66  # packet 15
_LEVEL_TO = _AFTER_END - 69  # the second D_GRADIENT of packet 21


def described_m(cab):
    """On level track."""
    return get_bits(cab.authority.pointer, _LEVEL_TO, 15)


def speeds_of(cab):
    """Packet 27 of level track: each a start in metres, and km/h."""
    bits = Bits()
    bits.open(cab.authority.pointer, _AFTER_END - 78 - 25, PACKETS_FLOOR)
    rows = [(bits.take(15), 5 * (bits.take(13) >> 6))]
    for _ in range(bits.take(5) - 1):
        rows.append((rows[-1][0] + bits.take(15), 5 * (bits.take(13) >> 6)))
    return rows


def profiles(cab):
    return bytes(cab.authority.data[PACKETS_FLOOR // 8 : _AFTER_END // 8])


def queue(trains):
    return box_with(plain(700, 900, trains=trains), *(("line", 40 * n + 40) for n in range(trains)))


def served(box, cabs, number):
    """The trains that learn of a new restriction, in each cycle until it is accepted."""
    run, found = box.run, []

    def watch():
        before = [profiles(cab) for cab in cabs]
        run()
        found.append([n for n, cab in enumerate(cabs) if profiles(cab) != before[n]])

    box.run = watch
    box.restrict(number, "line", 0, 900, 50 - 5 * number)
    box.run = run
    return found


@pytest.mark.parametrize(
    ("trains", "counts"), [(4, [0, 3, 1, 0, 0]), (12, [0, 3, 3, 3, 3]), (13, [0, 4, 4, 4, 1])]
)
def test_every_train_has_a_restriction_when_it_is_accepted_but_few_in_any_cycle(trains, counts):
    box, *cabs = queue(trains)
    box.run(4)
    assert [len(each) for each in served(box, cabs, 0)] == counts


def test_each_train_in_turn_is_the_first_to_be_served():
    box, *cabs = queue(4)
    box.run()
    assert {n for number in range(4) for n in served(box, cabs, number)[2]} == {0, 1, 2, 3}


def test_a_train_is_sent_nothing_until_its_first_profiles_are_written():
    box = Box(plain(700, 900, trains=4), bare=True)
    cabs = box.stand(*(("line", 100 * n + 100) for n in range(4)))
    heard = sum(cab.heard for cab in cabs)
    box.confirm()
    assert (sum(cab.told("granted") for cab in cabs), sum(c.heard for c in cabs) - heard) == (3, 3)
    box.run()
    assert all(cab.told("granted") for cab in cabs)


def test_trains_that_have_their_profiles_leave_the_time_to_one_that_needs_more():
    for phase in range(4):
        box, *cabs = queue(4)
        box.run(phase)
        box.ask_route("T4", "on")
        assert cabs[3].end == (FULL_REACH, 652, "line")


def test_profiles_run_half_a_reach_beyond_the_authority_and_are_renewed_as_it_gets_there():
    box, t1 = box_with(plain(*range(700, 1700, 50)), ("line", 100))
    box.route("T1", "on")
    box.restrict(0, "line", 0, 10, 30)
    assert described_m(t1) == 900  # the end of the leg at 852 m
    box.move("T1", 407.999)
    assert described_m(t1) == 900
    box.move("T1", 408)
    assert (t1.end, described_m(t1)) == ((FULL_REACH, 900, "line"), 1200)


def test_an_authority_ends_where_its_sixteen_rows_of_speeds_do():
    site = plain(200, 900)
    for at_m in range(200, 400, 20):
        site += entry("speed_limit", track="line", start=at_m, end=at_m + 10, speed_km_h=30)
    box, t1 = box_with(site + route("near", 360), ("line", 100))
    box.route("T1", "near")
    assert t1.end == (ROUTE_END, 350, "line")
    box.route("T1", "on")
    assert t1.end == (FULL_REACH, 350, "line")


def test_on_a_long_leg_distances_run_from_the_last_whole_kilometre_behind_the_train():
    site = plain(2900, 3000) + route("calling", 3000, stops=[{"track": "line", "at": 2600}])
    box, t1 = box_with(site, ("line", 2300))
    box.route("T1", "calling")
    assert (t1.end, t1.told("station_dm")) == ((FULL_REACH, 2792, "line"), 6000)
    assert (t1.ahead_m("most"), t1.ahead_m("least")) == (490, 494)


@pytest.mark.parametrize(("from_m", "speeds"), [(100, [(0, 60)]), (2900, [(0, 60), (900, 30)])])
def test_a_restriction_is_described_only_where_it_lies_beyond_the_origin(from_m, speeds):
    box, t1 = box_with(plain(2900, 3000), ("line", 2500))
    box.route("T1", "on")
    box.restrict(0, "line", from_m, from_m + 100, 30)
    assert speeds_of(t1) == speeds


@pytest.mark.parametrize(
    ("changes", "steps"),
    [
        ([(10_500, 4), (20_500, 8)], [(0, 8), (10, 4), (21, 8)]),
        ([(10_200, 12), (10_700, 8)], [(0, 8)]),
        ([(10_200, 12), (10_700, 4)], [(0, 8), (10, 4)]),
        ([(500, 4)], [(0, 4)]),
    ],
)
def test_in_whole_metres_a_lower_value_starts_early_and_a_higher_one_late(changes, steps):
    found = [(0, 8)]
    for start_mm, value in changes:
        add_step(found, start_mm, value)
    assert found == steps
