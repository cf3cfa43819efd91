"""A train passes to another zone or unit, and things go wrong. Zones W and E meet at 600 m."""

import struct

import pytest

from firmware.protocols import reasons, signaller
from firmware.protocols.signaller import ABSENT, ELSEWHERE, REBUILDING, TRACKED, UNKNOWN
from firmware.zone.record import LEAVING
from tests.firmware.zone.box import Box, box_with
from tests.firmware.zone.lines import THREE_UNITS, fork, plain, route

CUTS = (100, 400, 600, 800, 1100, 1400)
LINE = plain(*CUTS, border=600) + route("to-590", 590)
WITH_STANDBYS = plain(*CUTS, border=600, units=2, trains=1)


def bordered(*fronts_m, site=LINE, zone="W"):
    """Its trains are registered in one zone, and are absent from the other."""
    box = Box(site)
    for name, front_m in zip(box.cabs, fronts_m, strict=False):
        box.put(name, "line", front_m)
    for other in sorted("WE", key=zone.__eq__):
        for name, cab in box.cabs.items():
            if cab.road and other == zone:
                assert box.register(name, zone=zone) == reasons.ACCEPTED
            else:
                box.do(signaller.DECLARE_ABSENT, name, zone=other)
    box.run(2)
    return box, *box.cabs.values()


def tracking(box):
    return tuple(box.status("tracking", "T1", zone) for zone in "WE")


def handovers(box):
    return [unit for unit, reason in box.events if reason == reasons.HANDED_OVER]


def alter_first_row(box, sender, receiver, leg=None, flags=0):
    """Of the telegram that is on its way between two zones."""
    (sender,), (receiver,) = (box.site.zones[name].units for name in (sender, receiver))
    data, at = box.mail[sender, receiver, 0].data, box.units[sender].borders.neighbours[0].rows_at
    index, old_leg, old_flags = struct.unpack_from("<HHi", data, at)
    struct.pack_into("<HHi", data, at, index, leg or old_leg, old_flags | flags)


def test_a_route_is_locked_as_far_as_the_zone_sees_and_the_rest_waits():
    site = plain(100, 400, 600, 800, 1100, 1200, 1400, border=600)
    site += route("far", 1200, overlap_m=50)
    box, _, _ = bordered(50, site=site)
    box.route("T1", "far")
    box.run(3)
    train = box.active("W").trains[0]
    assert (box.waiting("T1"), train.limit_mm, train.overlap_mm) == ("far", 1_100_000, 0)


def test_an_authority_ends_short_of_the_border_while_the_neighbour_serves_no_train():
    box, t1, _ = bordered(90)
    box.route("T1", "on")
    box.run(3)
    box.move("T1", 120)
    box.do(signaller.STOP_ALL, zone="E", value=1)
    assert t1.end == (reasons.NEIGHBOUR_UNKNOWN, 590, "line")


def test_a_handover_waits_2_s_for_the_standbys_and_meanwhile_the_train_takes_no_new_order():
    box, _ = bordered(500, site=WITH_STANDBYS)
    box.route("T1", "on")
    box.run_until(lambda: box.active("W").trains[0].leaving)
    assert box.ask(signaller.CANCEL_ROUTE, "T1") == box.register("T1") == reasons.TRAIN_ELSEWHERE
    assert box.run_until(lambda: tracking(box)[0] == ELSEWHERE) == 10 - 2
    box.run(2)
    assert (tracking(box), handovers(box)) == ((ELSEWHERE, TRACKED), ["E-A"])


def test_a_standby_takes_over_the_watch_on_a_neighbours_train_but_not_the_train():
    box, _ = bordered(500, site=WITH_STANDBYS)
    del box.units["E-A"]
    box.run_until(lambda: box.active("E"))
    assert ("E-B", reasons.TOOK_OVER_HOT) in box.events
    assert tracking(box) == (TRACKED, ELSEWHERE)


def offered():
    box, *_ = bordered(500)
    box.ask_route("T1", "on")
    box.run_until(lambda: tracking(box)[0] == ELSEWHERE)
    return box


@pytest.mark.parametrize(("cycles", "takers"), [(20, ["E"]), (27, [])])
def test_an_offer_that_is_not_heard_within_5_s_is_not_taken(cycles, takers):
    box = offered()
    box.cut.add(("W", "E"))
    box.run(cycles)
    box.cut.clear()
    box.run(3)
    assert handovers(box) == takers


def test_a_train_that_nobody_took_is_left_to_its_sections_once_it_must_have_stopped():
    box = offered()
    box.cut.add(("W", "E"))
    cycles = box.run_until(lambda: tracking(box)[0] == ABSENT, 300)
    assert cycles == box.active("W").layout.lapse_cycles
    behind = box.put("T2", "line", 50)
    box.register("T2")
    box.route("T2", "to-590")
    assert behind.end == (reasons.SECTION_BLOCKED, 390, "line")


def test_a_zone_does_not_take_back_a_train_that_it_is_still_offering():
    box = offered()
    box.run()
    alter_first_row(box, "E", "W", flags=LEAVING)
    box.run()
    assert (tracking(box), handovers(box)) == ((ELSEWHERE, TRACKED), ["E"])


@pytest.mark.parametrize("flags", [0, LEAVING])
def test_a_neighbours_train_on_track_that_does_not_exist_is_unaccounted_for(flags):
    box, *_ = bordered(500)
    alter_first_row(box, "W", "E", leg=12_000, flags=flags)
    box.run()
    assert (tracking(box), box.active("E").fleet_is_known()) == ((TRACKED, UNKNOWN), False)


def test_a_list_with_no_room_for_every_train_at_the_border_is_not_trusted():
    box, *_ = bordered(500, 300)
    (east,), (west,) = (box.active(zone).borders.neighbours for zone in "WE")
    assert west.is_trusted()
    east.most_rows = 1
    box.run(2)
    assert not west.is_trusted()


def test_a_train_is_not_lost_for_a_neighbours_section_that_its_front_is_just_leaving():
    box, *_ = bordered(601, zone="E")
    box.run(3)
    assert tracking(box) == (ELSEWHERE, TRACKED)


def test_a_train_that_a_zone_holds_is_not_registered_again_while_it_has_an_authority():
    box, *_ = bordered(500)
    assert box.register("T1") == reasons.TRAIN_NOT_HELD


def test_a_warm_standby_learns_the_next_stop_from_the_train():
    site = plain(200, 900, trains=1) + route("calling", 900, stops=[{"track": "line", "at": 300}])
    box, t1 = box_with(site + THREE_UNITS, ("line", 100))
    box.route("T1", "calling")
    box.run_until(lambda: t1.told("station_dm"))
    t1.says["station_mm"] = t1.odometer_mm(300 - 2)
    del box.units["ZC-A"], box.units["ZC-B"]
    box.run_until(box.active)
    heard = t1.heard
    box.run_until(lambda: t1.heard > heard, 2)
    assert (box.locked("T1"), t1.told("station_dm")) == (None, 3000)


def test_a_unit_that_cannot_rebuild_a_path_starts_cold_once_every_train_must_have_stopped():
    box, t1 = box_with(fork(1) + THREE_UNITS, ("line", 100))
    box.lies["P1"], t1.speaks = None, False
    del box.units["ZC-A"], box.units["ZC-C"]
    unit = box.units["ZC-B"]
    box.run_until(lambda: unit.role == REBUILDING)
    assert box.run_until(box.active, 300) == unit.layout.lapse_cycles
    told = [reason for name, reason in box.events if name == "ZC-B"]
    assert (told.count(reasons.REBUILD_INCOMPLETE), told[-1]) == (1, reasons.TOOK_OVER_COLD)
    assert box.status("tracking", "T1") == UNKNOWN


def test_a_rebuilt_path_must_be_joined_up_and_lie_as_its_facing_points_do():
    box, _ = box_with(fork(), ("line", 100))
    box.route("T1", "to-main")
    zone = box.active()
    legs = zone.trains[0].path.legs
    assert zone.takeover.is_complete()
    legs[1] ^= 1
    assert not zone.takeover.is_complete()
    legs[1] ^= 1
    zone.points.detect(bytearray((0, 1)))
    assert not zone.takeover.is_complete()
