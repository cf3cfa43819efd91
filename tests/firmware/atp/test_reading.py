"""Groups that are incomplete, unannounced or misplaced (SUBSET-026 3.16.2), and changing ends."""

from functools import cache

import pytest

from firmware.atp import cab
from firmware.atp.controller import Atp
from firmware.atp.tachometer import SLIDING
from firmware.native import copy, get_bits, pointer
from firmware.protocols import etcs, reasons
from firmware.protocols.balise import SHAPED_BYTES, Balise
from firmware.protocols.radio import (
    EMERGENCY,
    FULL_SUPERVISION,
    POSITION_FLOOR,
    POSITION_TOP,
    RELEASED,
    SERVICE,
    STAFF_RESPONSIBLE,
    STAND_BY,
    TRIP,
    Report,
)
from firmware.vital.link import ALIVE, NEWS, STATUS
from firmware.vital.wrap import MASK
from host_tools.balises.packets import Reader, packed, packet
from host_tools.balises.shaping import SHORT, shaped
from tests.firmware.atp.round_train import image
from tests.firmware.atp.test_groups import clear_signal
from tests.firmware.atp.test_packets import LEVEL, fields, nominal, restriction

FREE = (RELEASED, reasons.NONE)
UNREADABLE = (SERVICE, reasons.BALISE_UNREADABLE)
NOISE = bytes(SHAPED_BYTES)


def telegram(group, place, packets=(), **changed):
    text = f"Q_UPDOWN=1 M_VERSION=48 Q_MEDIA=0 N_PIG={place} N_TOTAL=1 M_DUP=0 M_MCOUNT=7"
    header = dict(fields(f"{text} NID_C=0 NID_BG={group} Q_LINK=1")) | changed
    return on_air(packed([*header.items(), *packets, ("NID_PACKET", etcs.END)], SHORT.user_bits))


@cache
def on_air(user):
    return shaped(user, SHORT).to_bytes(SHAPED_BYTES, "little")


def announcing(*groups, reaction=etcs.REACT_BY_BRAKE):
    """Each is 100 m after the last, to within a metre, and is passed in its nominal direction."""
    terms = f"Q_LINKORIENTATION=1 Q_LINKREACTION={reaction} Q_LOCACC=1"
    first, *rest = (f"D_LINK=100 Q_NEWCOUNTRY=0 NID_BG={group} {terms}" for group in groups)
    return nominal(etcs.LINKING, " ".join(["Q_SCALE=1", first, f"N_ITER={len(rest)}", *rest]))


class Train:
    """In staff responsible, with wheels that roll true. Its antenna starts at 0 m."""

    def __init__(self, by_radio=False, reader=True, pins=cab.PINS, rolling=False):
        tables = {
            "cab": [(pins, 0, 0)],
            "sources": [(5 * by_radio, 1500, 0, 6 * reader, 0)],
            "antenna": [(2000, 0 if by_radio else etcs.LEVEL_1_AUTHORITY, 12_000)],
            "modes": [(100_000_000, 0, 0 if by_radio else 2000, 0)],
            "options": [(1, 0)],
            "category": [(0, -1, 10_000)],
        }
        self.atp = Atp(image(**tables))
        self.atp.links.lay_out()
        self.link, self.levels = self.atp.links.all[-1], self.atp.cab.levels
        self.link.words[STATUS] = ALIVE | (NEWS if reader else 0)
        self.levels[cab.AIR_GOOD :] = b"\1" * (pins - cab.AIR_GOOD)
        if pins != cab.PINS:
            self.levels[-1] = 0
        self.at_m = 0
        self.cycle(1 if rolling else None, cab.START)

    def cycle(self, to_m=None, button=0):
        """It stands unless it is given a place."""
        atp, odometry = self.atp, self.atp.odometry
        odometry.standing, atp.cab.pressed = to_m is None, button
        if to_m is not None:
            run_mm, self.at_m = round(1000 * (to_m - self.at_m)), to_m
            odometry.least_mm = odometry.most_mm = odometry.least_mm + run_mm & MASK
            for axle in odometry.axles:
                axle.pulses += run_mm // 10
        atp.orders.begin_cycle(odometry.standing, button == cab.ACKNOWLEDGE)
        atp.protect(0)
        return atp.orders.brake, atp.orders.cause

    def hear(self, at_m, bits, late_m=0):
        inbox = self.link.inbox
        copy(inbox, 0, pointer(bits), 0, SHAPED_BYTES)
        Balise.number.put(inbox, Balise.number.get(inbox) + 1)
        for side in (0, 1):
            Balise.pulses.put(inbox, round(100 * at_m) & 0xFFFF, side)
        self.cycle(at_m + late_m)
        return self.cycle(at_m + late_m)

    def pass_group(self, at_m, group, packets=(), places=(0, 1), **header):
        self.hear(at_m, telegram(group, places[0], packets, **header))
        return self.hear(at_m + 3, telegram(group, places[1], **header))

    def position(self):
        """Packet 0, as the host reads it."""
        self.atp.report(True)
        bits = range(POSITION_FLOOR, POSITION_TOP)
        number = sum(get_bits(self.link.outbox, at, 1) << n for n, at in enumerate(bits))
        reader = Reader(number, len(bits))
        reader.position_report()
        return dict(reader.fields)

    @property
    def last_group(self):
        return self.position()["NID_LRBG"]


def expecting(*groups, **terms):
    train = Train()
    assert train.pass_group(100, 1, announcing(*groups, **terms)) == FREE
    return train


def test_a_reader_that_is_silent_at_a_stand_holds_the_train_but_does_not_trip_it():
    train = Train()
    train.link.words[STATUS] = 0
    assert train.cycle() == (EMERGENCY, reasons.READER_SILENT)
    train.link.words[STATUS] = ALIVE
    assert (train.cycle(), train.atp.mode) == (FREE, STAFF_RESPONSIBLE)


@pytest.mark.parametrize(
    "header",
    [
        {"Q_UPDOWN": 0},
        {"M_VERSION": 64},
        {"N_PIG": 2},
        {"N_PIG": 0},
        {"N_TOTAL": 2},
        {"M_MCOUNT": 8},
        {"M_MCOUNT": 254},
        {"NID_BG": 2},
    ],
    ids=str,
)
def test_a_second_balise_that_does_not_fit_the_first_spoils_the_group(header):
    train = Train()
    assert train.hear(100, telegram(1, 0)) == FREE
    assert train.hear(103, telegram(1, 1, **header)) == UNREADABLE
    assert train.last_group == etcs.UNKNOWN_GROUP


def test_a_group_is_incomplete_once_its_next_balise_is_more_than_12_m_overdue():
    train = Train()
    train.hear(100, telegram(1, 0))
    assert train.hear(103, NOISE) == train.cycle(112) == FREE
    assert train.cycle(112.01) == UNREADABLE


@pytest.mark.parametrize(("by_radio", "packets"), [(True, LEVEL), (False, packet(99, 1, []))])
def test_a_packet_that_a_balise_may_not_bring_spoils_its_group(by_radio, packets):
    train = Train(by_radio)
    assert train.pass_group(100, 1, packets) == UNREADABLE
    assert train.last_group == etcs.UNKNOWN_GROUP


def test_a_train_that_is_stopped_for_an_unread_group_has_lost_its_authority():
    train = Train()
    train.pass_group(100, 1, clear_signal(etcs.NOMINAL))
    assert (train.hear(200, NOISE), train.atp.mode) == (UNREADABLE, FULL_SUPERVISION)
    train.cycle()
    assert train.atp.mode == STAND_BY


def test_a_group_that_was_not_announced_is_a_fault_and_is_not_taken():
    train = expecting(2, 3)
    assert train.pass_group(150, 9) == (SERVICE, reasons.BALISE_MISPLACED)
    assert train.last_group == 1


def test_an_unlinked_group_needs_no_announcing_and_is_no_reference():
    train = expecting(2, 3)
    assert train.pass_group(150, 9, restriction(1, 0, 50, 20), Q_LINK=0) == FREE
    assert (train.last_group, train.atp.permitted_mm_s) == (1, 5555)
    assert (train.pass_group(200, 2), train.last_group) == (FREE, 2)


@pytest.mark.parametrize(
    ("reaction", "brake"),
    [(etcs.NO_REACTION, RELEASED), (etcs.REACT_BY_BRAKE, SERVICE), (etcs.REACT_BY_TRIP, EMERGENCY)],
)
def test_a_group_that_is_skipped_gets_its_reaction_and_the_next_is_taken(reaction, brake):
    train = expecting(2, 3, reaction=reaction)
    cause = reasons.BALISE_MISSED if brake else reasons.NONE
    assert (train.pass_group(300, 3), train.last_group) == ((brake, cause), 3)


def test_a_group_that_is_passed_the_wrong_way_trips_whatever_its_reaction():
    train = expecting(2, 3, reaction=etcs.NO_REACTION)
    assert train.pass_group(197, 2, places=(1, 0)) == (EMERGENCY, reasons.BALISE_MISPLACED)
    assert (train.atp.mode, train.last_group) == (TRIP, 1)


def test_a_sliding_axle_does_not_help_to_place_a_group():
    """It is heard 5 m late, in which that axle has turned only 1 m."""
    train = Train()
    train.atp.odometry.most_mm_s = 10_000
    sliding = train.atp.odometry.axles[0]
    sliding.astray, sliding.pulses = SLIDING, -400
    train.hear(100, telegram(1, 0), late_m=5)
    train.hear(105, telegram(1, 1))
    said = train.position()
    assert (said["D_LRBG"], said["L_DOUBTOVER"]) == (50 + 20, 120 + 5)


@pytest.mark.parametrize(("run_m", "scale", "distance"), [(3180, 0, 31_820), (3190, 1, 3192)])
def test_a_position_report_takes_a_coarser_scale_before_its_distance_overflows(
    run_m, scale, distance
):
    train = Train()
    train.pass_group(100, 1)
    train.cycle(100 + run_m)
    said = train.position()
    assert (said["Q_SCALE"], said["D_LRBG"]) == (scale, distance)


def with_two_cabs(**keys):
    """In cab 1, which it took up at its first stand."""
    train = Train(pins=cab.PINS + cab.CAB_PINS, **keys)
    train.cycle(1)
    assert train.atp.mode == STAFF_RESPONSIBLE
    return train


@pytest.mark.parametrize("cabs", [b"\0\1", b"\0\0", b"\1\1"])
@pytest.mark.parametrize(("to_m", "mode"), [(None, STAND_BY), (110, TRIP)])
def test_leaving_a_cab_voids_the_authority_and_the_last_group_and_on_the_move_trips(
    cabs, to_m, mode
):
    train = with_two_cabs()
    train.pass_group(100, 1, clear_signal(etcs.NOMINAL))
    assert (train.atp.mode, train.last_group) == (FULL_SUPERVISION, 1)
    train.levels[-2:] = cabs
    cause = reasons.CAB_IN_DOUBT if to_m else reasons.NO_AUTHORITY
    assert train.cycle(to_m) == (EMERGENCY, cause)
    assert (train.atp.mode, train.last_group) == (mode, etcs.UNKNOWN_GROUP)


def test_the_first_cab_after_power_up_is_no_change_of_ends_even_before_a_stand_is_measured():
    assert Train(pins=cab.PINS + cab.CAB_PINS, rolling=True).atp.mode == STAND_BY


def test_the_zone_is_told_of_a_new_cab_only_once_that_alone_is_in_use():
    train, told = with_two_cabs(by_radio=True, reader=False), []
    for cabs in (b"\1\0", b"\1\1", b"\0\1", b"\0\0"):
        train.levels[-2:] = cabs
        train.cycle()
        train.atp.report(True)
        told.append(Report.cab.get(train.link.outbox))
    assert told == [0, 0, 1, 1]
