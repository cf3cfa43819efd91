"""Detection points and evaluator together, with wheels moved by hand over the sensor model."""

from itertools import pairwise

import pytest

from firmware.protocols import reasons
from hil_rigs.plant.plant import STEP_US
from tests.scenes import SIDING, Scene, scenario, smoke


class Bench(Scene):
    """The siding with no train and no staff. DP1 leads into S2, and DP2 out of it into S3."""

    def __init__(self, seed=1, reset=True):
        self._moves = []
        super().__init__(scenario(SIDING, staff_reset_sections=False), seed)
        self.wait(1)
        for name in ("S1", "S2", "S3", "S4") if reset else ():
            self.do("reset", section=name)
        self.wait(1.5)

    def _step_plant(self):
        super()._step_plant()
        if self._moves:
            point, from_m, to_m = self._moves.pop(0)
            head = self.railway.plant.heads[self.scenario.site.points[point]]
            head.pass_wheel(self.scheduler.now_us // STEP_US, from_m, to_m, 860)

    def roll(self, point, *places_m):
        """A wheel goes from each offset to the next in 50 ms."""
        self._moves += [(point, *pair) for pair in pairwise(places_m)]
        self.wait(0.05 * len(places_m) + 0.4)

    def relay(self, name):
        return self.railway.energised("evaluator", self.scenario.site.sections[name].index)

    def last_notice(self, name):
        return self.said("notice", name, "reason")[-1]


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


@pytest.mark.parametrize(
    ("press_s", "state"), [(0.4, "disturbed"), (0.6, "clear"), (5.9, "clear"), (6.1, "disturbed")]
)
def test_a_reset_press_has_a_window(press_s, state):
    bench = Bench(reset=False)
    bench.do("reset", section="S2", for_s=press_s)
    bench.wait(press_s + 0.5)
    assert bench.section("S2") == state


def test_a_reset_is_refused_after_a_count_in_or_with_a_wheel_passing():
    bench = Bench()
    bench.roll("DP1", -0.3, 0.3)
    bench.do("reset", section="S2")
    bench.wait(1.5)
    assert bench.last_notice("S2") == reasons.RESET_LAST_COUNT_IN
    bench.do("reset", section="S1")
    bench.roll("DP1", -0.3, 0.3)
    bench.wait(1)
    assert (bench.section("S1"), bench.last_notice("S1")) == ("disturbed", reasons.RESET_WHEEL_SEEN)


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
