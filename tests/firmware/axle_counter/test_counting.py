"""Counting, from the wheel to the section."""

import numpy as np
import pytest

from firmware.protocols import reasons
from hil_rigs.budgets import reactions
from hil_rigs.budgets.reference import plain_line
from tests.firmware.axle_counter.bench import Bench, section, site
from tests.scenes import Scene, smoke


def test_sections_are_disturbed_from_power_up_until_reset():
    assert {Bench(reset=False).section(name) for name in ("S1", "S2", "S3")} == {"disturbed"}
    bench = Bench()
    assert bench.section("S2") == "clear"
    assert bench.relay("S2")


@pytest.mark.parametrize("km_h", [10, 80, 250, 500])
def test_a_section_is_clear_only_when_every_axle_has_left(km_h):
    bench = Bench()
    half_step_m = km_h / 3.6 * 0.025
    places_m = [half_step_m * n for n in range(-7, 8, 2)]
    for _ in range(3):
        bench.roll("DP1", *places_m)
    for _ in range(3):
        assert (bench.section("S2"), bench.relay("S2")) == ("occupied", False)
        bench.roll("DP2", *places_m)
    assert (bench.section("S2"), bench.section("S3")) == ("clear", "occupied")


def test_a_wheel_on_the_head_occupies_both_sides_and_may_back_off():
    bench = Bench()
    bench._moves += [("DP2", -0.3, 0)] + [("DP2", 0, 0)] * 20 + [("DP2", 0, -0.3)]
    bench.wait(0.5)
    assert bench.section("S2") == bench.section("S3") == "occupied"
    bench.wait(1.5)
    assert bench.section("S2") == bench.section("S3") == "clear"


def test_an_axle_that_leaves_an_empty_section_disturbs_it():
    bench = Bench()
    bench.roll("DP2", -0.3, 0.3)
    assert (bench.section("S2"), bench.last_notice("S2")) == ("disturbed", reasons.NEGATIVE_COUNT)


def test_a_touch_of_one_contact_disturbs():
    bench = Bench()
    bench.roll("DP2", -0.3, -0.12, -0.3)
    assert (bench.section("S3"), bench.last_notice("S3")) == ("disturbed", reasons.WHEEL_DOUBT)


def test_a_short_silence_loses_no_axle_and_a_long_one_disturbs():
    bench = Bench()
    bench.do("unplug", "DP1", link="can", for_s=0.2)
    bench.roll("DP1", -0.3, 0.3)
    assert bench.section("S2") == "occupied"
    bench.do("unplug", "DP1.B", link="can", for_s=0.8)
    bench.wait(2)
    assert (bench.section("S2"), bench.last_notice("S2")) == ("disturbed", reasons.POINT_SILENT)


def test_a_sensor_that_stops_sampling_disturbs_and_blocks_a_reset():
    bench = Bench()
    bench.railway.nodes["DP3"][0].board.samples.waveform = None
    bench.wait(0.5)
    assert (bench.section("S4"), bench.last_notice("S4")) == ("disturbed", reasons.POINT_FAILED)
    bench.do("reset", section="S4")
    bench.wait(1.5)
    assert bench.last_notice("S4") == reasons.RESET_POINT_FAULT


def test_a_wheel_that_one_channel_misses_halts_the_point():
    bench = Bench()
    free = bytes(bench.railway.nodes["DP1"][0].board.samples.waveform(0, 4000))
    deaf = bench.railway.nodes["DP1"][1].board.samples
    deaf.waveform = lambda first, pairs: memoryview(free).cast("H")[: 2 * pairs]
    bench.roll("DP1", -0.3, 0.3)
    assert reasons.COUNTS_DIFFER in bench.observer.halted.values()
    assert bench.section("S2") == "disturbed"


@pytest.mark.parametrize("action", ["kill", "restart"])
def test_a_detection_point_may_lose_the_power_of_both_channels(action):
    scene = Scene(smoke())
    scene.wait(3)
    scene.do(action, "DP2")
    scene.wait(0.7)
    assert scene.section("S3") == "disturbed"
    scene.wait(1)
    assert scene.violations == []


def test_a_repeated_sync_of_a_former_life_does_not_break_the_link():
    scene = Scene(smoke())
    scene.wait(3)
    scene.do("repeat", "DP2.A", link="can", delay_ms=8000, for_s=1.2)
    scene.wait(1.2)
    scene.do("kill", "DP2.B")
    scene.wait(0.5)
    scene.do("restart", "DP2")
    scene.wait_for(lambda: scene.section("S3") == "clear")
    seen = len(scene.said("section", "S3"))
    scene.wait(6)
    assert len(scene.said("section", "S3")) == seen


def pass_train(bench, point, axles):
    """At 180 axles a second."""
    covered = np.repeat([[1, 0], [1, 1], [0, 1], [0, 0]], [60, 100, 60, 60], axis=0)
    wheels = np.tile(3000 - 2000 * covered, (40, 1)).astype(np.uint16)
    head = bench.railway.plant.heads[bench.scenario.site.points[point]]
    start = bench.scheduler.now_us // 20 + 5000

    def waveform(first, pairs):
        levels = np.array(head.waveform(first, pairs)).reshape(-1, 2)
        low, high = max(start - first, 0), min(start + 280 * axles - first, pairs)
        if high > low:
            levels[low:high] += wheels[(first + low - start) % 280 :][: high - low] - np.uint16(
                3000
            )
        return levels.reshape(-1).data

    for node in bench.railway.nodes[point]:
        node.board.samples.waveform = waveform
    bench.wait(0.6 + axles * 280 / 50_000)


@pytest.mark.parametrize("axles", [255, 256, 257, 65_536])
def test_no_number_of_axles_comes_round_to_clear(axles):
    bench = Bench()
    seen = len(bench.said("section", "S2"))
    pass_train(bench, "DP1", axles)
    assert bench.channel("evaluator").controller.sections[1].axles == axles
    if axles < 1000:
        pass_train(bench, "DP2", axles - 1)
    assert bench.said("section", "S2", "state")[seen:] == ["occupied"]
    bench.wheels("DP2")
    assert bench.relay("S2") == (axles < 1000)


@pytest.mark.parametrize("swapped", [["DP1"], ["DP2"], ["DP1", "DP2"]])
def test_swapped_contacts_never_clear_a_section_that_a_train_has_entered(swapped):
    bench = Bench()
    for point in swapped:
        bench.do("sensor", point=point, fault="swapped")
    seen = len(bench.said("section", "S2"))
    bench.wheels("DP1", "DP1", "DP2")
    assert "clear" not in bench.said("section", "S2", "state")[seen:]
    bench.wheels("DP2")
    assert not bench.relay("S2")


@pytest.mark.parametrize("fault", ["open", "short"])
def test_a_dead_contact_disturbs_until_it_is_mended_and_reset(fault):
    bench = Bench()
    bench.do("sensor", point="DP3", fault=fault, for_s=2)
    bench.wait(0.15)
    assert bench.states("S2", "S3", "S4") == "disturbed clear disturbed"
    assert bench.press("S4", key=True) == reasons.RESET_POINT_FAULT
    bench.wait(2)
    assert bench.states("S4") == "disturbed"
    assert bench.press("S4") == reasons.RESET_ACCEPTED


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("node", ["DP1", "DP1.A", "evaluator"])
def test_a_break_of_a_fifth_of_a_second_disturbs_nothing(node, seed):
    bench = Bench(site(timeout_ms=500), seed)
    seen = len(bench.said("section"))
    for _ in range(8):
        bench.do("unplug", node, link="can", for_s=0.2)
        bench.wait(0.77)
    assert len(bench.said("section")) == seen


@pytest.mark.parametrize("timeout_ms", [250, 1000, 5000])
def test_the_time_out_is_a_setting(timeout_ms):
    bench = Bench(site(timeout_ms=timeout_ms))
    bench.wait(12)
    assert bench.states("S2") == "clear" and bench.violations == []
    bench.do("unplug", "DP1", link="can")
    bench.wait(timeout_ms / 1000 * 0.2)
    assert bench.relay("S2")
    bench.wait(timeout_ms / 1000 * 0.8 + 0.06)
    assert not bench.relay("S2")


def test_doubts_cannot_come_round_unseen_in_the_longest_time_out():
    for doubts in (31, 32, 33, 64):
        bench = Bench(site(timeout_ms=5000))
        bench.do("unplug", "DP3", link="can", for_s=0.05 * doubts + 0.5)
        for node in bench.railway.nodes["DP3"]:
            node.board.samples.read_into = Gaps(node.board.samples.read_into, doubts)
        bench.wait(0.05 * doubts + 1.5)
        assert bench.states("S4") == "disturbed"


class Gaps:
    """One in each of the next so many cycles."""

    def __init__(self, read_into, count):
        self._read_into, self._left, self._gap = read_into, count, True

    def __call__(self, levels):
        if self._gap and self._left:
            self._gap, self._left = False, self._left - 1
            return -1
        pairs = self._read_into(levels)
        self._gap = pairs < len(levels) // 2
        return pairs


def test_clear_waits_out_its_delay_and_a_wheel_meanwhile_counts():
    bench = Bench(site(clear_delay_ms=2000))
    bench.wait(2)
    bench.wheels("DP1", "DP2")
    bench.wait(1.4)
    assert bench.states("S2") == "occupied"
    bench.wait(0.4)
    assert bench.states("S2") == "clear"
    bench.wheels("DP1", "DP2", "DP1")
    bench.wait(3)
    assert bench.states("S2") == "occupied"
    bench.wheels("DP2", "DP2")
    assert bench.states("S2") == "disturbed"


def test_a_point_serves_four_sections_that_overlap():
    more = section("near", [], ["DP2", "DP3"], overlaps=True)
    bench = Bench(site(more + section("far", ["DP1"], ["DP3"], overlaps=True)))
    bench.wheels("-DP3", "DP3")
    assert bench.states("S2", "S4", "near", "far") == "clear disturbed clear clear"
    bench.wheels("-DP3", "DP2")
    assert bench.states("S2", "S3", "near", "far") == "clear occupied clear occupied"


def test_neighbour_evaluators_share_a_point_and_outlive_each_other():
    text = site(keys={"S3": {"evaluator": "east"}, "S4": {"evaluator": "east"}})
    bench = Bench(text)
    bench.wheels("DP1", "DP2")
    assert bench.states("S2", "S3", "S4") == "clear occupied clear"
    bench.wait(0.3)
    assert bytes(bench.channel("zone").controller.occupancy.states) == bytes([0, 2, 1, 2])
    bench.do("kill", "evaluator")
    bench.wheels("-DP2")
    bench.wait(1)
    assert bytes(bench.channel("zone").controller.occupancy.states) == bytes([0, 0, 2, 2])
    bench.wheels("DP3")
    assert bench.order("S4", "lift-restriction") == reasons.RESTRICTION_LIFTED


def test_a_point_with_anothers_image_halts_at_its_plug():
    bench = Bench(site(id_plugs="true"))
    assert bench.states("S3", "S4") == "clear clear"
    nodes = bench.railway.nodes
    for name, other in (("DP2", "DP3"), ("DP3", "DP2")):
        for node in nodes[name]:
            node.board.storage.records["image"] = nodes[other][0].image
        bench.do("restart", name)
    bench.wait(2)
    assert reasons.WRONG_PLACE in (bench.channel("DP2", side).reason for side in (0, 1))
    assert bench.press("S3", key=True) == reasons.RESET_POINT_FAULT


def test_one_evaluator_carries_128_points_and_sections():
    scene = Scene(plain_line(128, timeout_ms=1000, can_bit_s=1_000_000))
    scene.wait(1.5)
    for name in scene.scenario.site.sections:
        scene.do("reset", section=name, for_s=0.6)
    scene.wait(2.2)
    assert scene.railway.outputs["evaluator"] == bytes([1] * 129)
    scene.do("wheel", point="DP128", direction="rising")
    scene.wait(0.2)
    assert scene.railway.outputs["evaluator"] == bytes([1] * 127 + [0, 0])


def test_every_reaction_beats_the_az_lm_and_az_ls():
    assert [row for row in reactions.measure(seeds=2) if not row.within_budget] == []
