"""Each row of SUBSET-026 3.13.10's tables, by its own name. The limits are the reference's."""

import pytest

from firmware.atp import onboard
from firmware.atp.controller import Atp
from firmware.atp.track import CALCULATED
from firmware.native.trains import FAR
from firmware.protocols import radio
from firmware.vital.image import Image
from host_tools.site.images import compile_images
from host_tools.telegrams import BRAKES, STATUSES
from tests.firmware.atp.reference import Reference, case
from tests.scenes import scenario, siding, with_atp

TARGET_M = 5000
# The siding's railcar as its ATP takes it: with 150 ms of reaction, and 400 ms more to settle
RAILCAR = {
    "length_m": 20,
    "a_brake_emergency": [[0, 1.2]],
    "a_brake_service": [[0, 1.2]],
    "t_traction_cut_off_s": 0.45,
    "t_brake_emergency_s": 0.65,
    "t_brake_service_s": 1.05,
}
MONITORING = ("CSM", "TSM", "RSM")


class Table:
    """The ceiling is 100 km/h: warning at 104, service brake at 105.5 and emergency at 107.5."""

    def __init__(self, target=None, danger_m=0, release_km_h=0, **settings):
        """`target` is a speed in km/h, or "end"."""
        site = scenario(with_atp(siding(top_speed_km_h=300), **settings)).site
        self.atp = Atp(Image(compile_images(site)["T1"]))
        self.atp.mode, self.atp.modes.ceiling_mm_s = radio.FULL_SUPERVISION, FAR
        self.atp.cab.levels[-1] = 1
        self.atp.integrity.held = True  # Whatever speed comes next, the brakes had time to act.
        self.track = track = self.atp.track
        track.start_afresh(0, 0, 20, 0)
        track.set_end(FAR, FAR, 0, 0)
        served = {"service_brake_interface": settings.get("service_brake_to_targets", True)}
        if target == "end":
            release = release_km_h if release_km_h == CALCULATED else int(release_km_h / 0.0036)
            track.set_end(1000 * TARGET_M, 1000 * (TARGET_M + danger_m), 0, release)
            self.reference = Reference(case("eoa" if danger_m else "svl", **RAILCAR, **served))
        elif target is not None:
            track.speeds.set_from(1000 * TARGET_M, 2 * target // 5)
            self.reference = Reference(case("speed", target / 3.6, **RAILCAR, **served))

    def at(self, km_h, past=None, place_m=0):
        """Half a metre past a limit for that speed, or with "-I" short of it."""
        if past:
            limits = self.reference.limits(km_h / 3.6, pull=1.2, drift=0)
            limits["SBI"] = limits.get("SBI2") or limits["SBI1"]
            place_m = TARGET_M - limits[past.lstrip("-")] + (-5 if past[0] == "-" else 0.5)
        atp = self.atp
        self.track.least_mm = self.track.most_mm = round(1000 * place_m)
        atp.odometry.speed_mm_s, atp.odometry.standing = int(km_h / 0.0036), not km_h
        atp.orders.begin_cycle(not km_h, False)
        atp._supervise()
        return f"{STATUSES[atp.commands.status]}, {BRAKES[atp.orders.brake]}"

    @property
    def monitoring(self):
        return MONITORING[self.atp.commands.monitoring]


@pytest.mark.parametrize(
    ("row", "km_h", "outcome"),
    [
        ("t1", 100, "normal, released"),
        ("t2", 100.1, "overspeed, released"),
        ("t2", 103.9, "overspeed, released"),
        ("t3", 104.1, "warning, released"),
        ("t3", 105.4, "warning, released"),
        ("t4", 105.6, "intervention, service"),
        ("t4", 107.4, "intervention, service"),
        ("t5", 107.6, "intervention, emergency"),
    ],
)
def test_ceiling_triggers(row, km_h, outcome):
    table = Table()
    assert (table.at(km_h), table.monitoring) == (outcome, "CSM")


@pytest.mark.parametrize(
    ("row", "early", "speeds_km_h", "outcome"),
    [
        ("latched", False, (104.5, 101), "warning, released"),
        ("latched", False, (106, 100.1), "intervention, service"),
        ("latched", True, (108, 100.1), "intervention, emergency"),
        ("r0", False, (108, 0), "normal, released"),
        ("r1", False, (104.5, 100), "normal, released"),
        ("r1", False, (106, 100), "normal, released"),
        ("r1", False, (108, 1), "intervention, emergency"),
        ("r1", True, (108, 100), "normal, released"),
    ],
)
def test_ceiling_revocations(row, early, speeds_km_h, outcome):
    table = Table(release_emergency_early=early)
    assert [table.at(km_h) for km_h in speeds_km_h][-1] == outcome


@pytest.mark.parametrize(
    ("limit", "warning", "service", "emergency"),
    [(110, 4, 5.5, 7.5), (125, 4.5, 6.175, 8.625), (160, 5, 7.75, 11.25), (250, 5, 10, 15)],
)
def test_margins_grow_with_the_limit(limit, warning, service, emergency):
    for margin, status in ((warning, "warning"), (service, "service"), (emergency, "emergency")):
        table = Table()
        table.track.speeds.set_from(-FAR, 2 * limit // 5)
        assert status not in table.at(limit + margin - 0.02)
        assert status in table.at(limit + margin + 0.02)


TRIGGERS = [
    ("none", 90, "-I", "normal, released"),
    ("t3", 90, "I", "indication, released"),
    ("t3", 90, "-P", "indication, released"),
    ("t4", 90, "P", "overspeed, released"),
    ("t6", 102, "P", "overspeed, released"),
    ("t7", 90, "W", "warning, traction cut"),
    ("t7", 102, "W", "warning, traction cut"),
    ("t9", 105, "I", "warning, traction cut"),
    ("t10", 90, "SBI", "intervention, service"),
    ("t10", 105, "SBI", "intervention, service"),
    ("t12", 107, "I", "intervention, service"),
    ("t13", 90, "EBI", "intervention, emergency"),
    ("t13", 107, "EBI", "intervention, emergency"),
    ("t15", 108, "I", "intervention, emergency"),
]


@pytest.mark.parametrize("target", [50, "end"])
@pytest.mark.parametrize(("row", "km_h", "past", "outcome"), TRIGGERS)
def test_target_triggers(target, row, km_h, past, outcome):
    table = Table(target)
    assert table.at(km_h, past) == outcome
    assert table.monitoring == ("CSM" if row == "none" else "TSM")


@pytest.mark.parametrize(
    ("row", "km_h", "outcome"),
    [
        ("t4", 53, "overspeed, released"),
        ("t7", 55, "warning, traction cut"),
        ("t10", 57, "intervention, service"),
        ("t13", 58, "intervention, emergency"),
    ],
)
def test_near_a_targets_speed_its_own_margins_decide(row, km_h, outcome):
    assert Table(50).at(km_h, place_m=TARGET_M - 0.1) == outcome


def test_the_end_of_authority_has_no_emergency_limit_of_its_own():
    assert Table("end", danger_m=2000).at(90, place_m=TARGET_M - 1) == "intervention, service"


@pytest.mark.parametrize(
    ("row", "past", "outcome"),
    [
        ("t0", "I", "indication, released"),
        ("t1", "P", "overspeed, released"),
        ("t2", "W", "warning, traction cut"),
    ],
)
def test_at_exactly_the_release_speed(row, past, outcome):
    table = Table("end", danger_m=500, release_km_h=36)
    assert (table.at(36, past), table.monitoring) == (outcome, "TSM")


@pytest.mark.parametrize(
    ("row", "early", "first", "then", "outcome"),
    [
        ("latched", False, "W", (89, "P"), "warning, traction cut"),
        ("latched", False, "SBI", (80, "P"), "intervention, service"),
        ("r0", False, "EBI", (0, None, TARGET_M - 20), "indication, released"),
        ("r1", False, "SBI", (50, None, TARGET_M - 1), "indication, released"),
        ("r1", False, "EBI", (50, None, TARGET_M - 1), "intervention, emergency"),
        ("r1", True, "EBI", (50, None, TARGET_M - 1), "indication, released"),
        ("r3", False, "W", (70, "-P"), "indication, released"),
        ("r3", False, "SBI", (70, "-P"), "indication, released"),
        ("r3", False, "EBI", (70, "-P"), "intervention, emergency"),
        ("r3", True, "EBI", (70, "-P"), "indication, released"),
    ],
)
def test_target_revocations(row, early, first, then, outcome):
    table = Table(50, release_emergency_early=early)
    table.at(90, first)
    assert table.at(*then) == outcome


def test_one_target_is_enough_to_trigger_and_all_must_allow_a_release():
    table = Table(50)
    table.track.set_end(1000 * (TARGET_M + 35), 1000 * (TARGET_M + 35), 0, 0)
    assert table.at(90, "W") == "intervention, service"
    assert table.at(45, place_m=TARGET_M - 100) == "intervention, service"
    assert table.at(20, place_m=TARGET_M - 30) == "indication, released"


def test_more_targets_than_curves_are_still_all_obeyed():
    table = Table(90)
    for step in range(1, 8):
        table.track.speeds.set_from(1000 * TARGET_M + 1000 * step, 2 * (18 - 2 * step))
    table.reference = Reference(case("speed", 20 / 3.6, **RAILCAR))
    assert table.at(90, "-W") in ("overspeed, released", "indication, released")
    limit_m = TARGET_M + 7 - table.reference.limits(25, pull=1.2, drift=0)["EBI"]
    assert table.at(90, place_m=limit_m) == "intervention, emergency"


def test_with_no_service_brake_the_emergency_brake_stands_in_and_is_released_like_it():
    table = Table(50, service_brake_to_targets=False)
    assert table.at(57, place_m=TARGET_M - 0.1) == "intervention, emergency"
    assert table.at(50, place_m=TARGET_M - 0.1) == "indication, released"


def test_release_speed_monitoring():
    table = Table("end", danger_m=500, release_km_h=30, release_emergency_early=True)
    assert (table.at(31, "W"), table.monitoring) == ("warning, traction cut", "TSM")
    assert (table.at(29.9, place_m=TARGET_M - 5), table.monitoring) == (
        "indication, released",
        "RSM",
    )
    assert table.at(30.1, place_m=TARGET_M - 4) == "intervention, emergency"
    assert table.at(5, place_m=TARGET_M - 3) == "intervention, emergency"
    assert table.at(0, place_m=TARGET_M - 3) == "indication, released"


def test_a_calculated_release_speed_stops_a_tripped_train_short_of_the_danger_point():
    """From d_trip, 512 m past the end: 1 s to read the balise, then the delays, then the brake."""
    table = Table("end", danger_m=600, release_km_h=CALCULATED)
    table.at(1, place_m=TARGET_M - 1)

    def stops_m(v):
        true = v + (2 + 10 * max(v * 3.6 - 30, 0) / 470) / 3.6
        return 512 + true + Reference(case(**RAILCAR)).limits(true, pull=1.2, drift=0)["EBI"]

    release_m_s = table.atp.supervision.permitted_mm_s / 1000
    assert stops_m(release_m_s) <= 600 < stops_m(release_m_s + 1 / 3.6)


def test_switching_between_the_kinds_of_monitoring():
    table = Table(50)
    assert table.at(90, "W") == "warning, traction cut"
    assert (table.at(20, place_m=4700), table.monitoring) == ("indication, released", "TSM")
    table.at(55, place_m=TARGET_M - 0.1)
    assert (table.at(55, place_m=TARGET_M), table.monitoring) == ("warning, released", "CSM")

    table = Table("end", danger_m=500, release_km_h=30)
    assert table.at(60, "SBI") == "intervention, service"
    assert (table.at(29, place_m=TARGET_M - 5), table.monitoring) == ("indication, released", "RSM")
    table.track.set_end(1000 * (TARGET_M + 150), 1000 * (TARGET_M + 650), 0, 8333)
    assert (table.at(40, place_m=TARGET_M), table.monitoring) == ("indication, released", "TSM")
    table.track.set_end(FAR, FAR, 0, 0)
    assert (table.at(40, place_m=TARGET_M), table.monitoring) == ("normal, released", "CSM")

    table = Table("end", danger_m=500, release_km_h=30)
    assert (table.at(20, place_m=4000), table.monitoring) == ("normal, released", "CSM")
    assert (table.at(20, place_m=4990), table.monitoring) == ("indication, released", "RSM")


def test_the_taiwan_railways_margins_and_buttons():
    table = Table(profile="taiwan-railways")
    assert table.at(102.9) == "overspeed, released"
    assert table.at(103.1) == table.at(99) == "intervention, service"
    table.atp.cab.pressed = onboard.cab.ACKNOWLEDGE
    assert table.at(99) == "normal, released"
    assert table.at(105.1) == table.at(1) == "intervention, emergency"
    table.atp.cab.pressed = 0
    assert table.at(0) == "intervention, emergency"
    table.atp.cab.pressed = onboard.cab.ACKNOWLEDGE
    assert table.at(0) == "normal, released"


def test_a_calculated_release_speed_allows_for_the_antenna_and_for_doubt_that_then_grows():
    """The trip comes when the antenna, 2 m back, has surely passed (3.13.9.4.8.2)."""
    table = Table("end", 600, CALCULATED)
    limits, track = table.atp.supervision, table.track
    track.most_mm = 1000 * TARGET_M
    for doubt_m in (540, 544.9):
        track.least_mm = track.most_mm - round(1000 * doubt_m)
        limits.update(0, 0, FAR, False)
    speed_m_s = limits._release_mm_s / 1000 + 2 / 3.6
    cut_m_s = speed_m_s + 1.2 * 0.45
    run_m = speed_m_s * 1 + (speed_m_s + cut_m_s) / 2 * 0.45 + cut_m_s * 0.2 + cut_m_s**2 / 2.4
    assert 596 < 2 + doubt_m + run_m <= 600
