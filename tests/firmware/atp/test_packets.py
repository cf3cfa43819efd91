"""Packets written by the host's encoder, and what the train then does."""

from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware.native import Block
from firmware.protocols import etcs
from firmware.protocols.etcs import Bits
from firmware.protocols.radio import PACKETS_FLOOR
from firmware.vital.link import ALIVE, NEWS
from firmware.zone.profile import add_step, write_end, write_profiles
from hil_rigs.budgets.lone_train import authority
from host_tools.balises.packets import Reader, packet
from tests.firmware.atp.lone import Lone, line
from tests.scenes import gradient


def fields(text):
    return [(name, int(value)) for name, value in (pair.split("=") for pair in text.split())]


def nominal(number, text):
    return packet(number, etcs.NOMINAL, fields(text))


LEVEL = nominal(21, "Q_SCALE=1 D_GRADIENT=0 Q_GDIR=1 G_A=0 N_ITER=0")
FAST = nominal(27, "Q_SCALE=1 D_STATIC=0 V_STATIC=24 Q_FRONT=0 N_ITER=0 N_ITER=0")


def restriction(name, start_m, length_m, km_h, front=0):
    text = f"NID_TSR={name} D_TSR={start_m} L_TSR={length_m} Q_FRONT={front} V_TSR={km_h // 5}"
    return nominal(65, f"Q_SCALE=1 {text}")


def told(*packets, site=None, driver="good", end=None):
    lone = Lone(site, driver, end_m=0)
    lone.grant([*(end or authority(5000)), *(field for each in packets for field in each)])
    lone.step()
    return lone


def limits_km_h(lone, *places_m):
    """For the front, at places that are surely so."""
    limits = lone.atp.supervision._profile.limits
    return [round(limits.values[limits.index(round(1000 * at))] * 0.0036) for at in places_m]


@pytest.mark.parametrize(("front", "ends_m"), [(0, 1220), (1, 1200)])
def test_a_restriction_holds_until_the_tail_clears_unless_it_says_not(front, ends_m):
    lone = told(LEVEL, FAST, restriction(1, 1000, 200, 40, front))
    assert limits_km_h(lone, 999.9, 1000, ends_m - 0.1, ends_m) == [120, 40, 40, 120]


def test_a_restriction_replaces_its_namesake_and_only_a_named_one_can_be_revoked():
    lone = told(LEVEL, FAST, *(restriction(n, at, 50, 40) for n, at in ((1, 500), (255, 700))))
    for packets, expected in (
        (restriction(1, 900, 50, 30) + restriction(255, 1100, 50, 20), [120, 40, 30, 20]),
        (nominal(66, "NID_TSR=1") + nominal(66, "NID_TSR=255"), [120, 40, 120, 20]),
    ):
        lone.grant(authority(5000) + LEVEL + FAST + packets)
        lone.step()
        assert limits_km_h(lone, 510, 710, 910, 1110) == expected


def test_more_restrictions_than_it_can_hold_are_all_still_obeyed():
    lone = told(LEVEL, FAST, *(restriction(n, 500 + 200 * n, 50, 100 - 10 * n) for n in range(9)))
    found = limits_km_h(lone, *(510 + 200 * n for n in range(9)))
    assert all(km_h <= 100 - 10 * n for n, km_h in enumerate(found))
    assert found[:5] == [100, 90, 80, 70, 60]


@pytest.mark.parametrize(
    ("cant_mm", "categories", "km_h"),
    [
        (None, "Q_DIFF=0 NC_CDDIFF=1 V_DIFF=20", 80),
        (130, "Q_DIFF=0 NC_CDDIFF=2 V_DIFF=22 Q_DIFF=0 NC_CDDIFF=1 V_DIFF=20", 110),
        (150, "Q_DIFF=0 NC_CDDIFF=1 V_DIFF=20 Q_DIFF=0 NC_CDDIFF=4 V_DIFF=24", 100),
        (100, "Q_DIFF=0 NC_CDDIFF=1 V_DIFF=20 Q_DIFF=2 NC_DIFF=2 V_DIFF=18", 90),
        (None, "Q_DIFF=2 NC_DIFF=2 V_DIFF=18", 80),
        (None, "Q_DIFF=1 NC_DIFF=2 V_DIFF=18", 90),
        (None, "Q_DIFF=1 NC_DIFF=0 V_DIFF=4", 80),
    ],
)
def test_a_static_speed_goes_by_the_trains_categories(cant_mm, categories, km_h):
    site = (
        line().replace("cars = 1", f"cars = 1\ncant_deficiency_mm = {cant_mm}") if cant_mm else None
    )
    count = categories.count("V_DIFF")
    text = f"Q_SCALE=1 D_STATIC=0 V_STATIC=16 Q_FRONT=0 N_ITER={count} {categories} N_ITER=0"
    assert limits_km_h(told(LEVEL, nominal(27, text), site=site), 500) == [km_h]


@pytest.mark.parametrize(
    "profiles",
    [
        FAST,
        LEVEL,
        FAST
        + nominal(
            21, "Q_SCALE=0 D_GRADIENT=0 Q_GDIR=1 G_A=0 N_ITER=1 D_GRADIENT=4000 Q_GDIR=1 G_A=255"
        ),
        FAST
        + nominal(
            21, "Q_SCALE=2 D_GRADIENT=0 Q_GDIR=1 G_A=0 N_ITER=1 D_GRADIENT=40 Q_GDIR=0 G_A=130"
        ),
        LEVEL + FAST + restriction(1, 400, 10, 0),
    ],
)
def test_it_stops_short_of_track_that_is_not_described_or_too_steep_or_closed(profiles):
    lone = told(profiles, driver="reckless")
    lone.run(70)
    described = len(profiles) > len(FAST)
    assert (385 if described else 99) < lone.train.front_m < (400 if described else 101)
    assert lone.shown.endswith("too steep for its brakes, closed or not described")


def end(text, opening="V_EMA=0 T_EMA=1023"):
    return nominal(15, f"Q_SCALE=1 {opening} {text}")


PLAIN = "N_ITER=0 L_ENDSECTION=900 Q_SECTIONTIMER=0 Q_ENDTIMER=0"


@pytest.mark.parametrize(
    ("text", "ends_m"),
    [
        (f"{PLAIN} Q_DANGERPOINT=1 D_DP=50 V_RELEASEDP=4 Q_OVERLAP=0", (900, 950, 20)),
        (f"{PLAIN} Q_DANGERPOINT=1 D_DP=50 V_RELEASEDP=127 Q_OVERLAP=0", (900, 950, 40)),
        (
            f"{PLAIN} Q_DANGERPOINT=0 Q_OVERLAP=1 D_STARTOL=9 T_OL=1023 D_OL=80 V_RELEASEOL=3",
            (900, 980, 15),
        ),
        (
            f"{PLAIN} Q_DANGERPOINT=0 Q_OVERLAP=1 D_STARTOL=9 T_OL=60 D_OL=80 V_RELEASEOL=3",
            (900, 900, 0),
        ),
        (
            f"{PLAIN[:-1]}1 T_ENDTIMER=30 D_ENDTIMERSTARTLOC=100 Q_DANGERPOINT=0 Q_OVERLAP=0",
            (800, 800, 0),
        ),
    ],
)
def test_the_ends_of_an_authority(text, ends_m):
    track = told(LEVEL, FAST, end=end(text)).atp.track
    assert (
        track.end_mm / 1000,
        track.danger_mm / 1000,
        round(track.release_mm_s * 0.0036),
    ) == ends_m


@pytest.mark.parametrize(("driver", "end_m"), [("waiting", 150), ("good", 1050)])
def test_a_section_timer_cuts_the_authority_unless_the_train_is_in_time(driver, end_m):
    text = "N_ITER=1 L_SECTION=150 Q_SECTIONTIMER=0 L_ENDSECTION=900 Q_SECTIONTIMER=1 "
    text += "T_SECTIONTIMER=20 D_SECTIONTIMERSTOPLOC=10 Q_ENDTIMER=0 Q_DANGERPOINT=0 Q_OVERLAP=0"
    lone = told(LEVEL, FAST, driver=driver, end=end(text))
    lone.run(20)
    assert lone.atp.track.end_mm == 1000 * end_m


def test_a_limit_of_authority_is_approached_at_its_speed_and_trips_when_passed():
    lone = told(LEVEL, FAST, end=end(f"{PLAIN} Q_DANGERPOINT=0 Q_OVERLAP=0", "V_EMA=8 T_EMA=1023"))
    lone.until(lambda: lone.brake != "released")
    assert (lone.mode, round(lone.km_h)) == ("trip", 37)
    assert 900 < lone.train.front_m < 925


@pytest.mark.parametrize(
    "wrong",
    [
        packet(80, etcs.NOMINAL, fields("Q_SCALE=1")),
        packet(65, 3, fields("Q_SCALE=1")),
        nominal(65, "Q_SCALE=3 NID_TSR=1 D_TSR=1 L_TSR=1 Q_FRONT=0 V_TSR=1"),
        nominal(65, "Q_SCALE=1 NID_TSR=1 D_TSR=1 L_TSR=1 Q_FRONT=0 V_TSR=121"),
        nominal(66, "NID_TSR=1 Q_FRONT=0"),
        fields("NID_PACKET=44 Q_DIR=1 L_PACKET=8000"),
        fields("NID_PACKET=44 Q_DIR=1 L_PACKET=0"),
    ],
)
def test_an_authority_with_a_packet_that_is_wrong_or_unknown_is_none(wrong):
    assert told(LEVEL, FAST, wrong).mode == "stand-by"


def test_packets_for_the_other_direction_or_for_other_systems_are_passed_over():
    other = packet(80, etcs.REVERSE, fields("Q_SCALE=1")) + nominal(44, "NID_LRBG=7")
    assert told(LEVEL, other, FAST).mode == "full supervision"


def test_no_bits_in_an_authority_can_halt_the_atp():
    rng, lone = Random(1), Lone(driver="waiting")
    sound = authority(5000) + LEVEL + FAST + restriction(1, 500, 50, 40)
    inbox = lone.radio.inbox
    for _ in range(3000):
        lone.grant(sound)
        for _ in range(rng.randrange(1, 5)):
            inbox[PACKETS_FLOOR // 8 + rng.randrange(94, 128)] = bytes([rng.randrange(256)])
        lone.status = ALIVE | NEWS
        lone.step()
    assert lone.km_h == 0


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.lists(st.tuples(st.integers(1, 2500), st.integers(0, 4)), min_size=1, max_size=14))
def test_the_zones_profile_is_never_above_the_tracks_and_reads_back(pieces):
    steps, true, at_mm = [], [], 0
    for length_mm, value in pieces:
        add_step(steps, at_mm, value)
        true += [(at, value) for at in (at_mm, at_mm + length_mm - 1)]
        at_mm += length_mm
    for place_mm, value in true:
        said = [v for at_m, v in steps if 1000 * at_m <= place_mm][-1]
        assert min(v for at, v in true if abs(at - place_mm) < 2000) <= said <= value
    block, bits = Block(128), Bits()
    bits.open(block.pointer, 1024, 0)
    write_end(bits, 7)
    write_profiles(bits, [(at_m, value - 2) for at_m, value in steps], steps, 99)
    reader = Reader(int.from_bytes(block.data, "little"), 1024)
    reader.packets()
    assert [v for name, v in reader.fields if name == "V_STATIC"] == [v for _, v in steps] + [127]
    assert sum(v for name, v in reader.fields if name == "D_GRADIENT") == 99
    assert ("L_ENDSECTION", 7) in reader.fields


def staircase(permilles, each_m=100):
    rows = [f"Q_GDIR={int(permille >= 0)} G_A={abs(permille)}" for permille in permilles]
    later = "".join(f" D_GRADIENT={each_m} {row}" for row in rows[1:])
    return nominal(21, f"Q_SCALE=1 D_GRADIENT=0 {rows[0]} N_ITER={len(rows) - 1}{later}")


def test_a_full_profile_that_falls_in_steps_is_all_kept():
    lone = told(staircase([*range(8, -8, -1), 255]), FAST, end=authority(1600))
    assert lone.atp.supervision._profile.barrier_mm() == 1_600_000


def test_no_earlier_curve_lets_it_move_where_all_the_track_is_too_steep():
    """With no authority it assumes the site's steepest, which beats a slippery rail."""
    site = line(gradient(-100, -50, 80))
    lone = told(staircase([0, 1] * 8, 30), FAST, site=site, driver="waiting", end=authority(500))
    lone.cab.switch("slippery", True)
    lone.atp.track.may_shunt = True
    lone.press("shunt")
    lone.train.driver = "reckless"
    lone.run(10)
    assert (lone.mode, lone.km_h) == ("shunting", 0)
