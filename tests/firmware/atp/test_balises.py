"""Trains that run by balises alone, and balises on a line with radio."""

import pytest

from firmware.protocols import reasons
from firmware.protocols.radio import POSITION_FLOOR, POSITION_TOP
from hil_rigs.balises import readers
from host_tools.balises.packets import Reader
from tests.scenes import BRANCH_LINE, Scene, long_line, scenario, toml, train, with_atp

# Half as long, so that the tests are.
SHORT_LINE = (
    BRANCH_LINE.replace("at = 1010", "at = 510")
    .replace("at = 1000", "at = 500")
    .replace("at = 1810", "at = 810")
    .replace("at = 1800", "at = 800")
    .replace("start = 1300, end = 1500", "start = 650, end = 700")
    .replace("2600", "1300")
    .replace("margin_m = 150", "margin_m = 100")
)
AHEAD = train("T2", "line", 1200, driver="waiting")


def branch(*others, site=SHORT_LINE, driver="good"):
    first = train("T1", "line", 185, "down", driver=driver, depart_s=2, must_arrive=not others)
    scene = Scene(scenario(site, first, *others))
    scene.moving = scene.trains["T1"]
    return scene


def causes(scene):
    return scene.said("brake", "T1", "reason")[1:]


def test_a_good_driver_runs_the_line_by_balises_with_the_zone_dead():
    scene = branch()
    scene.wait(3)
    scene.do("kill", "zone")
    scene.wait_for(lambda: scene.moving.front_m > 720)
    assert scene.moving.speed_m_s * 3.6 < 60
    scene.wait_for(lambda: scene.judge.progress.arrived)
    assert scene.said("mode") == ["stand-by", "staff responsible", "full supervision"]
    assert (causes(scene), scene.violations) == ([reasons.NONE], [])


def test_it_waits_at_a_signal_at_danger_and_creeps_up_to_it_at_the_release_speed():
    scene = branch(AHEAD)
    scene.wait_for(lambda: scene.moving.front_m > 400 and not scene.moving.speed_m_s)
    assert 480 < scene.moving.front_m < 500
    assert 10 < scene.moving.permitted_m_s * 3.6 < 40
    assert (causes(scene), scene.violations) == ([reasons.NONE], [])


def test_a_signal_at_danger_trips_within_a_second_and_the_overlap_holds_the_train():
    scene = branch(AHEAD, driver="reckless")
    scene.wait_for(lambda: scene.moving.front_m > 505)
    scene.wait(1)
    assert (scene.said("mode")[-1], causes(scene)[-1]) == ("trip", reasons.PASSED_SIGNAL)
    scene.wait(20)
    assert (scene.moving.front_m < 600, scene.violations) == (True, [])


def test_a_driver_who_asks_to_may_pass_one_signal_at_danger():
    scene = branch(AHEAD)
    scene.wait_for(lambda: scene.moving.front_m > 400 and not scene.moving.speed_m_s)
    scene.do("press", train="T1", button="start")
    scene.wait(3)
    scene.readers._look_ahead = lambda train: setattr(train, "sighted_m_s", 99)
    scene.wait_for(lambda: scene.said("mode", "T1")[-1] == "trip")
    assert 800 < scene.moving.front_m < 815


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("missing", reasons.BALISE_MISSED),
        ("one-missing", reasons.BALISE_UNREADABLE),
        ("garbled", reasons.BALISE_UNREADABLE),
    ],
)
def test_a_signals_group_that_cannot_be_read_trips(fault, cause):
    scene = branch()
    scene.do("balise-fault", group="B", fault=fault)
    scene.wait_for(lambda: "trip" in scene.said("mode"))
    assert causes(scene)[1] == cause
    assert scene.moving.front_m < 560


def test_a_group_that_has_been_moved_is_not_believed():
    scene = branch()
    scene.wait_for(lambda: scene.moving.front_m > 250)
    scene.scenario.site.tracks["line"].balises[1].offset_m -= 22
    scene.wait_for(lambda: "trip" in scene.said("mode"))
    assert causes(scene)[1] == reasons.BALISE_MISPLACED


def test_a_reader_that_falls_silent_trips_a_moving_train():
    scene = branch()
    scene.wait_for(lambda: scene.moving.front_m > 250)
    scene.readers.step = lambda: None
    scene.wait(1.7)
    assert not scene.moving.emergency_brake.energised


@pytest.mark.parametrize(
    ("axle", "share", "fails"), [("A", 0.03, True), ("B", 0.03, True), ("B", 0.001, False)]
)
def test_each_wheels_size_is_checked_between_balises(axle, share, fails):
    """Amagasaki's mix-up of 786 and 811 mm was 3 %."""
    scene = branch()
    scene.do("train-fault", train="T1", fault="worn-wheel", axle=axle, share=share)
    scene.wait_for(lambda: scene.moving.front_m > 830 or scene.observer.halted)
    assert (reasons.WRONG_WHEEL_SIZE in scene.observer.halted.values()) == fails


def test_each_axle_may_have_its_own_wheel_size():
    sizes = '{ name = "T1", type = "railcar", wheels_mm = [786, 811] }'
    scene = branch(site=SHORT_LINE.replace('{ name = "T1", type = "railcar" }', sizes))
    scene.wait_for(lambda: scene.moving.front_m > 830)
    assert (scene.said("halt"), causes(scene)) == ([], [reasons.NONE])


def group(name, at, more=""):
    return (
        "[[balise_group]]\n"
        + toml({"name": name, "track": "line", "at": at, "accuracy_m": 1})
        + more
    )


def by_radio(groups, front=-900, direction="rising", **keys):
    route = '[[route]]\nname = "back"\ntracks = ["line"]\ndirection = "falling"\nto = -990\n'
    name = "to-main" if direction == "rising" else "back"
    site = long_line(**keys) + route + groups
    scene = Scene(scenario(site, train("T1", "line", front, name, direction=direction)))
    scene.moving = scene.trains["T1"]
    return scene


@pytest.mark.parametrize(("front", "direction"), [(-900, "rising"), (-300, "falling")])
def test_the_position_report_lets_the_zone_shed_the_odometers_doubt(front, direction):
    groups = group("G1", -800) + group("G2", -600) + group("G3", -400)
    scene = by_radio(groups, front, direction, wheel_tolerance_percent=4)
    start_m = scene.moving.front_m
    scene.wait_for(lambda: scene.moving.front_m > start_m + 330)
    known = scene.channel("zone").controller.trains[0]
    assert known.most_front_mm - known.least_front_mm < 8000  # and 30 m without

    scene.do("drive", train="T1", driver="waiting")
    scene.wait(16)
    bits = POSITION_TOP - POSITION_FLOOR
    reader = Reader(scene.observer.reports["T1"].bits >> POSITION_FLOOR, bits)
    reader.position_report()
    said = dict(reader.fields)
    way = int(direction == "rising")
    assert (said["L_PACKET"], said["NID_LRBG"], said["Q_SCALE"]) == (bits - reader.left, 2, 0)
    assert [said[name] for name in ("Q_DIRLRBG", "Q_DLRBG", "M_MODE", "M_LEVEL")] == [
        way,
        way,
        0,
        3,
    ]
    beyond_dm = 10 * (scene.moving.front_m - start_m - 300)
    assert -said["L_DOUBTOVER"] <= beyond_dm - said["D_LRBG"] <= said["L_DOUBTUNDER"]
    assert scene.violations == []


@pytest.mark.parametrize(("revoked", "km_h"), [(False, 17.5), (True, 57)])
def test_a_temporary_restriction_from_a_balise_is_obeyed_until_it_is_revoked(revoked, km_h):
    text = 'restriction = { number = 7, direction = "rising", after_m = 300, '
    text += "length_m = 50, speed_km_h = 20 }\n"
    scene = by_radio(group("G1", -880, text) + group("G2", -840, "revokes = 7\n" * revoked))
    scene.wait_for(lambda: scene.moving.place[1] > 430)
    assert scene.moving.speed_m_s * 3.6 == pytest.approx(km_h, abs=0.7)
    assert scene.violations == []


def test_the_train_reads_telegrams_that_arrive_inverted(monkeypatch):
    says = readers.group_says

    def inverted(*arguments):
        telegrams, danger = says(*arguments)
        return [(bits ^ (1 << kind.bits) - 1, kind) for bits, kind in telegrams], danger

    monkeypatch.setattr(readers, "group_says", inverted)
    scene = branch(site=with_atp(SHORT_LINE, release_km_h=15))
    scene.wait_for(lambda: "full supervision" in scene.said("mode"), 15)
    assert causes(scene) == [reasons.NONE]


def test_after_a_trip_it_may_set_back_only_so_far():
    scene = branch(site=with_atp(SHORT_LINE, post_trip_m=20))
    scene.wait_for(lambda: scene.moving.speed_m_s > 1)
    for side in (0, 1):
        scene.channel("T1", side).controller.modes.trip(reasons.PASSED_END)
    scene.wait_for(lambda: "post trip" in scene.said("mode"))
    stood_m = scene.moving.front_m
    scene.do("switch", train="T1", switch="reverser", on=True)
    scene.wait(25)
    assert (20 < stood_m - scene.moving.front_m < 60, scene.moving.speed_m_s) == (True, 0)
