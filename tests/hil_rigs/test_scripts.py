"""Scripted drivers, events by place, stand-ins, wrecks and margins. Expected values are worked out
from the siding's figures: a 20 m railcar that pulls and brakes at 1.2 m/s2."""

import pytest

from firmware.atp.controller import Atp
from firmware.native.trains import FAR
from hil_rigs.rigs.load import load_rig
from hil_rigs.run import Run
from host_tools.errors import InputError
from tests.scenes import SECOND_TRAIN, SIDING, Scene, long_line, scenario, smoke, toml, train

UNSUPERVISED = '[[variant]]\nname = "bare"\nstand_ins = { T1 = "no-supervision" }\n'
GO = {"at_s": 3, "do": "handle", "train": "T1", "notch": 1}


def script(*events, site=SIDING, front=30, routes=("to-main",), others=(), head=UNSUPERVISED):
    more = head + "".join("[[event]]\n" + toml(event) for event in events)
    first = train("T1", "line", front, *routes, driver="waiting", must_arrive=False)
    return scenario(site, first, *others, more=more, duration_s=22)


def at(place, **keys):
    return {"passing": {"train": "T1", "track": "line", "at": place}, "train": "T1"} | keys


def play(made):
    scene = Scene(made)
    scene.run_to_end()
    result = scene.finish()
    return scene, result, {m.what: m.value for m in result.margins if m.subject == "T1"}


def test_a_driver_brakes_at_a_place_and_the_margins_show_what_was_left():
    waits = train("T2", "main", 150, driver="waiting")
    made = script(GO, at(60, do="handle", notch=-1), site=SIDING + SECOND_TRAIN, others=[waits])
    scene, _, margins = play(made)
    # It brakes over as far as it pulled, from at most a step beyond the place.
    assert scene.trains["T1"].front_m == pytest.approx(10 + 80, abs=1)
    assert margins["short of another train"] == pytest.approx(130 - 90, abs=1)
    assert margins["over the limit"] == pytest.approx(3.6 * 72**0.5 - 60, abs=0.3)
    traced = {e["what"]: e["value"] for e in scene.events if e["kind"] == "margin"}
    assert traced == margins


def test_a_speed_is_held_and_the_emergency_brake_follows_a_place_by_a_time():
    brake = at(60, at_s=2, do="switch", switch="emergency", on=True)
    scene, result, margins = play(script(GO | {"hold_km_h": 18}, brake))
    stands_m = 60 + 5 * (2 + 0.5) + 5**2 / (2 * 1.5)
    assert scene.trains["T1"].front_m == pytest.approx(stands_m, abs=0.5)
    assert result.verdict == "pass"
    assert margins["over the limit"] == pytest.approx(18 - 60, abs=0.1)


@pytest.mark.parametrize("switch", ["emergency", "reverser"])
def test_a_brake_that_a_good_driver_asks_for_is_not_needless(switch):
    scene = Scene(smoke())
    scene.wait_for(lambda: scene.trains["T1"].speed_m_s > 2)
    before = len(scene.said("brake", "T1"))
    scene.do("switch", train="T1", switch=switch, on=True)
    scene.wait(1)
    assert len(scene.said("brake", "T1")) > before
    assert scene.violations == []


def test_unset_points_and_the_end_of_authority_have_margins():
    made = scenario(
        SIDING,
        train("T1", "siding", 150, direction="falling", driver="waiting"),
        more=UNSUPERVISED
        + "[[event]]\n"
        + toml(GO)
        + "[[event]]\n"
        + toml(GO | {"at_s": 8, "notch": -1}),
        duration_s=15,
    )
    _, _, margins = play(made)
    assert margins["short of unset points"] == pytest.approx(150 - 30 - 80, abs=0.5)
    assert margins["short of the end of authority"] == pytest.approx(-30, abs=1)


def test_a_collision_gives_both_speeds_and_ends_the_run():
    waits = train("T2", "main", 110, driver="waiting")
    scene, result, margins = play(script(GO, site=SIDING + SECOND_TRAIN, others=[waits]))
    (collision,) = (found for found in result.violations if found.invariant == "collision")
    # 60 m at 1.2 m/s2 take 10 s, and give 12 m/s.
    assert collision.detail.endswith("at 43 and 0 km/h")
    assert result.simulated_s == pytest.approx(3 + 10 + 1, abs=0.1)
    assert scene.trains["T1"].front_m == pytest.approx(90, abs=0.7)
    assert (scene.trains["T1"].speed_m_s, margins["short of another train"]) == (0, 0)


@pytest.mark.parametrize(("transition_m", "overturns_m"), [(0, -200), (100, -200 + 47.4)])
def test_a_curve_sharpens_along_its_transition(transition_m, overturns_m):
    """With no cant, v2 = R (9.81 x 1.488 / 3 - 0.887): at 50 km/h, R is 48.5 m."""
    curve = {"track": "line", "start": -200, "end": 0, "transitions_m": [transition_m, 0]}
    curve |= {"radius_m": 23, "cant_mm": 0, "speed_km_h": 15}
    site = long_line() + "[[curve]]\n" + toml(curve)
    scene, result, _ = play(script(GO | {"hold_km_h": 50}, site=site, front=-330))
    assert result.violations[-1].invariant == "overturn"
    assert scene.trains["T1"].front_m - 1000 == pytest.approx(overturns_m, abs=1)


@pytest.mark.parametrize(
    ("head", "broken"), [(UNSUPERVISED, {"overrun"}), ("", set())], ids=["bare", "ours"]
)
def test_a_stopping_mark_must_not_be_passed(head, broken):
    site = long_line().replace("to = 190", 'to = 190\nstops = [{ track = "line", at = -400 }]', 1)
    scene, _, margins = play(script(GO, site=site, front=-470, head=head))
    assert scene.broken & {"overrun"} == broken
    assert (margins["short of the stopping mark"] < -5) == bool(broken)


class SkipsStations(Atp):
    def _supervise(self):
        self.track.station_mm = FAR
        super()._supervise()


@pytest.mark.parametrize(
    ("atp", "broken"), [(SkipsStations, {"overrun"}), (Atp, set())], ids=["flawed", "ours"]
)
def test_a_stand_far_short_of_a_mark_is_not_a_call(atp, broken):
    site = long_line().replace("to = 190", 'to = 190\nstops = [{ track = "line", at = -400 }]', 1)
    halt = (GO | {"at_s": 5, "notch": -1}, GO | {"at_s": 8})
    scene = Scene(script(GO, *halt, site=site, front=-500, head=""), T1=atp)
    scene.wait(7.9)
    assert (scene.trains["T1"].run_m > 4, scene.trains["T1"].speed_m_s) == (True, 0)
    scene.wait(16)
    assert scene.broken == broken


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        ({"do": "handle", "train": "T1", "notch": 1}, "at_s: missing, and an event needs it or"),
        (at(500, do="handle", notch=1), "is not on 'line'"),
        (GO | {"passing": {"train": "T9", "track": "line", "at": 5}}, "no train on the line"),
        (GO | {"passing": {"train": "T1", "track": "lime", "at": 5}}, "did you mean 'line'"),
        (GO | {"notch": -1, "hold_km_h": 20}, "must be a power notch"),
        (GO | {"notch": 2}, "less than or equal to 1"),
    ],
)
def test_a_wrong_script_is_refused(event, cause):
    with pytest.raises(InputError, match=cause):
        script(event)


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ('T1 = "no-supervison"', "did you mean 'no-supervision'"),
        ('zone = "no-supervision"', "no stand-in for zone is called"),
        ('DP1 = "no-limiter"', "no zone unit, equipped train or limiter is called 'DP1'"),
    ],
)
def test_a_wrong_stand_in_is_refused_in_any_variant(entry, cause):
    head = f'[[variant]]\nname = "a"\n[[variant]]\nname = "b"\nstand_ins = {{ {entry} }}\n'
    with pytest.raises(InputError, match=f"scene.toml:9: .*{cause}"):
        script(head=head)


@pytest.mark.parametrize("rig", ["host", "qemu"])
def test_only_the_simulator_runs_a_stand_in(rig):
    made = script()
    with pytest.raises(InputError, match="stand-in for T1, which only the simulator can run"):
        Run(made, rig=load_rig(rig, made))


def test_a_fault_that_takes_anothers_place_lasts_its_own_time():
    scene = Scene(smoke())
    scene.do("train-fault", train="T1", fault="low-air", for_s=0.2)
    scene.do("train-fault", train="T1", fault="low-air", for_s=0.6)
    scene.wait(0.4)
    assert "low-air" in scene.trains["T1"].faults
    scene.wait(0.4)
    assert "low-air" not in scene.trains["T1"].faults
