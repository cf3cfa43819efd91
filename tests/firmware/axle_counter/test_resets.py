"""The reset procedures, as the Az LM's table and the EULYNX section model have them."""

import pytest

from firmware.protocols import reasons
from tests.firmware.axle_counter.bench import SWEEP, Bench, section, site

PROCEDURES = ["unconditional", "conditional", "strict", "preparatory", "acknowledged"]


def bench_with(procedure, more="", keys=None, reset=True, **settings):
    text = site(more, keys=keys, **{"reset": f'"{procedure}"', "sweep": SWEEP} | settings)
    return Bench(text, reset=reset)


@pytest.mark.parametrize(
    ("press_s", "state"),
    [(0.46, "disturbed"), (0.54, "clear"), (5.96, "clear"), (6.04, "disturbed")],
)
def test_a_press_has_a_window(press_s, state):
    bench = Bench(reset=False)
    bench.press("S2", press_s)
    assert bench.states("S2") == state


@pytest.mark.parametrize("procedure", PROCEDURES)
@pytest.mark.parametrize("key", [False, True])
def test_nothing_resets_with_a_wheel_on_the_head(procedure, key):
    bench = bench_with(procedure, reset=False)
    bench._moves += [("DP1", -0.3, 0)] + [("DP1", 0, 0)] * 100
    bench.wait(0.5)
    assert bench.press("S2", key=key) == reasons.RESET_WHEEL_SEEN
    assert bench.order("S2", "lift-restriction") == reasons.RESET_WHEEL_SEEN
    assert bench.states("S2") == "disturbed"


def test_a_wheel_during_the_press_or_its_lead_time_refuses_it():
    bench = bench_with("unconditional", reset=False, reset_lead_ms=2000)
    bench.do("reset", section="S2")
    bench.wheels("DP1")
    bench.wait(1)
    assert bench.last_notice("S2") == reasons.RESET_WHEEL_SEEN
    assert bench.press("S2") == reasons.RESET_WHEEL_SEEN
    assert bench.press("S2") == reasons.RESET_ACCEPTED


@pytest.mark.parametrize(
    ("procedure", "wheels", "outcome"),
    [
        ("unconditional", ["DP1"], reasons.RESET_ACCEPTED),
        ("conditional", ["DP1"], reasons.RESET_LAST_COUNT_IN),
        ("conditional", ["DP1", "DP1", "DP2"], reasons.RESET_ACCEPTED),
        ("conditional", ["DP2", "DP1"], reasons.RESET_ACCEPTED),  # disturbed: not considered
        ("strict", ["DP2", "DP1"], reasons.RESET_LAST_COUNT_IN),
        ("strict", ["DP2"], reasons.RESET_ACCEPTED),
        ("conditional", [], reasons.RESET_NOT_NEEDED),
    ],
)
def test_what_the_last_count_allows(procedure, wheels, outcome):
    bench = bench_with(procedure)
    bench.wheels(*wheels)
    assert bench.press("S2") == outcome
    assert bench.relay("S2") == (outcome != reasons.RESET_LAST_COUNT_IN)


def test_a_strict_site_starts_unable_to_reset():
    assert bench_with("strict", reset=False).press("S2") == reasons.RESET_LAST_COUNT_IN


def test_the_key_or_an_order_lifts_the_restriction():
    bench = Bench()
    bench.wheels("DP1")
    assert bench.press("S2", key=True) == reasons.RESET_WITH_KEY
    assert bench.states("S2") == "clear"
    bench.wheels("DP1")
    assert bench.order("S2", "reset") == reasons.RESET_LAST_COUNT_IN
    assert bench.order("S2", "lift-restriction") == reasons.RESTRICTION_LIFTED
    assert bench.states("S2") == "occupied"
    assert bench.order("S2", "reset") == reasons.RESET_ACCEPTED
    assert bench.states("S2") == "clear"


@pytest.mark.parametrize("turned_s", [-61, 0.3])
def test_a_key_that_was_left_turned_or_is_turned_late_lifts_nothing(turned_s):
    bench = Bench()
    bench.wheels("DP1")
    inputs = bench.railway.nodes["evaluator"][0].board.pins.inputs
    bench.scheduler.at(
        bench.scheduler.now_us + int(max(turned_s, 0) * 1e6), lambda: inputs.__setitem__(4, 1)
    )
    bench.wait(max(-turned_s, 0))
    assert bench.press("S2") == reasons.RESET_LAST_COUNT_IN


def test_a_button_held_through_power_up_does_nothing():
    bench = Bench(reset=False)
    bench.do("reset", section="S2", for_s=2.5)
    bench.do("restart", "evaluator")
    bench.wait(4)
    assert (bench.states("S2"), bench.notices("S2")) == ("disturbed", [])


def test_an_unconditional_reset_cannot_be_ordered():
    bench = bench_with("unconditional", reset=False)
    assert bench.order("S2", "reset") == reasons.RESET_NOT_BY_ORDER


def test_an_order_is_carried_out_once_however_it_is_repeated():
    bench = Bench()
    bench.wheels("DP1")
    bench.do("repeat", "zone", link="can", delay_ms=3000, for_s=1.2)
    assert bench.order("S2", "lift-restriction") == reasons.RESTRICTION_LIFTED
    bench.wheels("DP1")
    bench.wait(3)
    assert bench.press("S2") == reasons.RESET_LAST_COUNT_IN


@pytest.mark.parametrize("order", ["reset", "lift-restriction"])
def test_a_wheel_that_overtakes_an_order_refuses_it(order):
    bench = Bench(reset=False)
    bench.do("delay", "zone", link="can", delay_ms=650, for_s=1)
    bench.do("order", section="S2", order=order)
    bench.wait(0.3)
    bench.wheels("DP1")
    bench.wait(1)
    assert (bench.notices("S2"), bench.states("S2")) == ([reasons.RESET_WHEEL_SEEN], "disturbed")


def prepared(procedure="preparatory", name="S2", **more):
    bench = bench_with(procedure, reset=False, **more)
    assert bench.order(name, "reset") == reasons.SWEEP_AWAITED
    return bench


@pytest.mark.parametrize(
    ("wheels", "state"),
    [
        ([], "occupied"),
        (["DP1", "DP1", "DP2", "DP2"], "clear"),
        (["-DP3", "-DP3", "-DP1", "-DP1"], "clear"),
        (["DP1", "DP1", "DP2"], "occupied"),
        (["DP1", "DP2"], "occupied"),  # One axle is not a train,
        (["DP1", "DP2", "DP1", "DP2"], "occupied"),  # nor is one axle twice,
        (["DP1", "DP1", "-DP1", "-DP1"], "occupied"),  # and this has swept nothing.
        (["DP1", "DP1", "-DP1", "-DP1", "DP1", "DP1", "DP3", "DP3"], "clear"),
        (["DP2"], "disturbed"),
    ],
)
def test_a_preparatory_reset_waits_for_a_train_to_pass(wheels, state):
    bench = prepared()
    bench.wheels(*wheels)
    bench.wait(1)
    assert bench.states("S2") == state


def test_a_dead_end_is_swept_in_and_out():
    bench = prepared(name="S3")
    bench.wheels("DP2", "DP2", "-DP2", "-DP2")
    assert bench.states("S3") == "clear"


@pytest.mark.parametrize(
    ("more", "wait_s", "reason"),
    [
        ({"sweep": "{ least_s = 5, most_s = 60 }"}, 0, reasons.SWEEP_TOO_QUICK),
        ({"sweep": "{ least_s = 0, most_s = 5 }"}, 5, reasons.SWEEP_TOO_SLOW),
        ({"keys": {"S2": {"sweep_not_via": ["DP2"]}}}, 0, reasons.SWEEP_WRONG_POINT),
    ],
)
def test_how_a_sweep_fails(more, wait_s, reason):
    bench = prepared(**more)
    bench.wheels("DP1", "DP1")
    bench.wait(wait_s)
    bench.wheels("DP2", "DP2")
    assert (bench.states("S2"), bench.last_notice("S2")) == ("disturbed", reason)


def test_a_doubt_fails_a_sweep_and_the_signaller_can_cancel_one():
    bench = prepared()
    bench.roll("DP2", -0.3, -0.12, -0.3)
    assert (bench.states("S2"), bench.last_notice("S2")) == ("disturbed", reasons.SWEEP_FAILED)
    assert bench.order("S2", "cancel-sweep") == reasons.NO_SWEEP
    assert bench.press("S2") == reasons.SWEEP_AWAITED
    assert bench.order("S2", "cancel-sweep") == reasons.SWEEP_CANCELLED
    assert bench.states("S2") == "disturbed"


def test_staff_with_the_key_can_stand_in_for_the_train():
    bench = prepared()
    assert bench.press("S2") == reasons.SWEEP_PENDING
    assert bench.press("S2", key=True) == reasons.RESET_WITH_KEY
    assert bench.states("S2") == "clear"


@pytest.mark.parametrize("then", ["order", "button", "wheel"])
def test_an_acknowledged_sweep_waits_for_the_signaller_too(then):
    bench = prepared("acknowledged")
    assert bench.order("S2", "acknowledge") == reasons.SWEEP_PENDING
    bench.wheels("DP1", "DP1", "DP2", "DP2")
    bench.wait(2)
    assert (bench.states("S2"), bench.last_notice("S2")) == ("occupied", reasons.SWEEP_PASSED)
    assert bench.order("S2", "reset") == reasons.SWEEP_PENDING
    if then == "wheel":
        bench.wheels("DP1")
        assert bench.states("S2") == "disturbed"
        return
    outcome = bench.order("S2", "acknowledge") if then == "order" else bench.press("S2")
    assert (outcome, bench.states("S2")) == (reasons.SWEEP_COMPLETE, "clear")


def supervised(kind):
    """It spans S2 and S3, and so is not bounded by DP2."""
    return Bench(site(section("both", ["DP1"], ["DP3"], supervises=kind)))


def test_a_clear_supervisor_resets_the_sections_inside_it():
    bench = supervised("resets")
    bench.roll("DP2", -0.3, -0.12, -0.3)
    assert bench.states("S2", "S3", "both") == "disturbed disturbed clear"
    bench.wait(1)
    assert bench.states("S2", "S3") == "clear clear"
    assert bench.last_notice("S3") == reasons.RESET_BY_SUPERVISOR


def test_but_not_while_it_holds_an_axle_or_a_point_is_faulty():
    bench = supervised("resets")
    bench.wheels("DP1")
    bench.do("sensor", point="DP2", fault="short", for_s=6)
    bench.wait(2)
    assert bench.states("S2", "S3") == "disturbed disturbed"
    bench.wheels("DP3")
    bench.wait(3)
    assert bench.states("S2", "S3", "both") == "disturbed disturbed clear"
    bench.wait(2)
    assert bench.states("S2", "S3") == "clear clear"


def test_nor_while_a_train_may_have_entered_it_unheard():
    bench = supervised("resets")
    bench.roll("DP2", -0.3, -0.12, -0.3)
    bench.do("unplug", "DP1", link="can")
    seen = len(bench.notices("S3"))
    bench.do("wheel", point="DP2", direction="rising")
    bench.wait(3)
    assert (bench.states("S3"), len(bench.notices("S3"))) == ("disturbed", seen)


def test_clear_sections_reset_their_supervisor():
    bench = supervised("resets")
    bench.do("restart", "evaluator")
    bench.wait(2)
    bench.press("S2")
    bench.wait(1)
    assert bench.states("both") == "disturbed"
    bench.press("S3")
    assert bench.states("both") == "clear"


def test_a_supervisor_that_guards_refuses_resets_while_it_is_occupied():
    bench = supervised("guards")
    bench.wheels("DP1")
    bench.roll("DP2", -0.3, -0.12, -0.3)
    assert bench.press("S3") == reasons.RESET_SUPERVISOR_OCCUPIED
    bench.wheels("DP3")
    bench.wait(2)
    assert bench.states("S3") == "disturbed"
    assert bench.press("S3") == reasons.RESET_ACCEPTED


def test_orders_that_follow_each_other_at_once_are_all_carried_out():
    bench = Bench(reset=False)
    for name in ("S1", "S2", "S3"):
        bench.do("order", section=name, order="reset")
    bench.wait(4)
    assert bench.states("S1", "S2", "S3", "S4") == "clear clear clear disturbed"


def test_a_strict_reset_takes_an_unheard_count_to_have_been_inward():
    bench = Bench(site(reset='"strict"'))
    bench.do("unplug", "DP1", link="can", for_s=2)
    bench.wait(1)
    bench.wheels("DP1")
    bench.wait(3)
    assert bench.press("S2") == reasons.RESET_LAST_COUNT_IN


def test_head_control_does_not_trust_a_section_whose_point_is_unheard():
    controlled = {"head_control": "{ most = 3, within_s = 60 }", "timeout_ms": 5000}
    bench = Bench(site(keys={"DP2": {"head_control": True}}, **controlled))
    bench.do("unplug", "DP1", link="can", for_s=2)
    bench.wheels("DP1")
    bench.roll("DP2", -0.3, -0.12, -0.3)
    assert bench.states("S3") == "disturbed"
