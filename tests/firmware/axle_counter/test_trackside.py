"""Counting head control, and series working with a track circuit."""

import pytest

from firmware.protocols import reasons
from tests.firmware.axle_counter.bench import Bench, section, site
from tests.scenes import Scene, scenario, train

CONTROLLED = site(keys={"DP2": {"head_control": True}}, head_control="{ most = 2, within_s = 20 }")
IN_SERIES = site(keys={"S2": {"track_circuit": True}})


def damp(bench, for_s=0.5):
    bench.do("sensor", point="DP2", fault="damped", for_s=for_s)
    bench.wait(for_s + 1)


def test_a_damped_head_leaves_clear_sections_clear_so_many_times():
    bench = Bench(CONTROLLED)
    seen = len(bench.said("section"))
    damp(bench)
    damp(bench, 3)
    bench.wait(20)
    damp(bench)
    damp(bench)
    assert len(bench.said("section")) == seen
    assert bench.notices("S2").count(reasons.DAMPING_IGNORED) == 4
    damp(bench)
    assert bench.states("S2", "S3") == "disturbed disturbed"


def test_without_it_one_damping_disturbs():
    bench = Bench()
    damp(bench)
    assert bench.states("S2", "S3") == "disturbed disturbed"


def test_a_real_wheel_a_train_nearby_or_a_failure_makes_the_head_active():
    bench = Bench(CONTROLLED)
    bench.wheels("DP2")
    assert bench.states("S2", "S3") == "disturbed occupied"
    bench = Bench(CONTROLLED)
    bench.do("sensor", point="DP2", fault="damped")
    bench.wheels("DP1")
    assert bench.states("S3") == "occupied"
    bench = Bench(CONTROLLED)
    bench.do("sensor", point="DP2", fault="short")
    bench.wait(0.2)
    assert bench.states("S3") == "disturbed"


def test_in_series_either_system_makes_it_occupied():
    bench = Bench(IN_SERIES)
    bench.do("fail-circuit", section="S2", for_s=1)
    bench.wait(0.15)
    assert bench.states("S2") == "occupied"
    bench.wait(1)
    assert bench.states("S2") == "clear"
    bench.wheels("DP1")
    assert bench.states("S2") == "occupied"


def occupied_by_circuit(name, text):
    """And then a doubtful wheel passes DP2."""
    bench = Bench(text)
    bench.do("fail-circuit", section=name)
    bench.wait(0.3)
    bench.roll("DP2", -0.3, -0.12, -0.3)
    bench.wait(2)
    return bench


@pytest.mark.parametrize("kind", ["resets", "guards"])
def test_a_supervisor_is_occupied_by_its_circuit_too(kind):
    text = site(section("both", ["DP1"], ["DP3"], supervises=kind, track_circuit=True))
    bench = occupied_by_circuit("both", text)
    if kind == "guards":
        assert bench.press("S3") == reasons.RESET_SUPERVISOR_OCCUPIED
    assert bench.states("both", "S3") == "occupied disturbed"


def test_a_section_that_its_circuit_occupies_does_not_reset_its_supervisor():
    both = section("both", ["DP1"], ["DP3"], supervises="resets")
    bench = Bench(site(both, keys={"S2": {"track_circuit": True}}), reset=False)
    bench.do("fail-circuit", section="S2")
    bench.press("S2")
    bench.press("S3")
    bench.wait(1)
    assert bench.states("S2", "S3", "both") == "occupied clear disturbed"


def test_an_occupied_circuit_makes_the_head_active():
    bench = occupied_by_circuit("S2", site(text=CONTROLLED, keys={"S2": {"track_circuit": True}}))
    assert bench.states("S3") == "disturbed"


def turn(bench, to):
    bench.do("changeover", section="S2", to=to)
    bench.wait(0.3)
    return bench.last_notice("S2"), bench.states("S2")


def test_the_key_goes_only_to_a_system_that_shows_clear():
    bench = Bench(IN_SERIES)
    bench.do("fail-circuit", section="S2", for_s=1)
    bench.wait(0.2)
    assert turn(bench, "circuit") == (reasons.CHANGEOVER_REFUSED, "occupied")
    assert turn(bench, "counter") == (reasons.COUNTER_ALONE, "clear")
    bench.wheels("DP2")
    assert bench.states("S2") == "disturbed"
    assert turn(bench, "circuit") == (reasons.CIRCUIT_ALONE, "clear")
    assert turn(bench, "both") == (reasons.BOTH_SYSTEMS, "disturbed")


def test_a_restart_goes_back_to_series_wherever_the_key_stands():
    bench = Bench(IN_SERIES)
    turn(bench, "circuit")
    bench.do("restart", "evaluator")
    bench.wait(2)
    assert bench.states("S2") == "disturbed"


@pytest.mark.parametrize("to", ["both", "counter", "circuit"])
def test_a_train_is_seen_by_whichever_is_heeded(to):
    scene = Scene(scenario(IN_SERIES, train("T1", "line", 58, "to-siding")))
    scene.wait(3)
    scene.do("changeover", section="S2", to=to)
    scene.wait(21)
    assert scene.said("section", "S2", "state")[-3:] == ["clear", "occupied", "clear"]
    assert scene.violations == []
