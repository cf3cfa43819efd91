"""Points that work out their own section, over a slow half-duplex line."""

import pytest

from hil_rigs.budgets.reference import single_section
from hil_rigs.scenario.load import load_scenario
from tests.scenes import Scene


class Line(Scene):
    def __init__(self, points=2, seed=1, swept=True, **more):
        super().__init__(single_section(points), seed, **more)
        self.names = [f"LX{n + 1}" for n in range(points)]
        self.wait(7)
        if swept:
            self.sweep()
            assert all(self.relays())

    def sweep(self, press_s=2):
        self.do("reset", section="X", for_s=press_s)
        self.wait(press_s + 2)
        self.wheels("LX1", "LX1", "LX2", "LX2")
        self.wait(3)

    def wheels(self, *points):
        for point in points:
            self.do("wheel", point=point, direction="rising")
            self.wait(1.5)

    def relays(self):
        return [self.railway.energised(name, 0) for name in self.names]


@pytest.mark.long
def test_the_level_crossing_is_swept_by_one_train_and_worked_by_the_next():
    scene = Scene(load_scenario("level-crossing"))
    scene.wait(130)
    at_the_road = [e for e in scene.events if e["kind"] == "section" and e.get("at") == "LX2"]
    assert [(e["subject"], e["state"]) for e in at_the_road] == [
        ("approach", "clear"),
        ("road", "clear"),
        ("approach", "occupied"),
        ("road", "occupied"),
        ("approach", "clear"),
        ("road", "clear"),
    ]
    assert scene.violations == []
    assert scene.railway.trackside.lines["crossing"].collisions == 0


@pytest.mark.parametrize("points", [2, 3])
def test_one_press_and_a_train_clear_it_at_every_point(points):
    line = Line(points, swept=False)
    line.wheels("LX1", "LX1", "LX2", "LX2")
    line.do("reset", section="X")
    line.wait(8)
    assert not any(line.relays())
    line.wheels("LX1", "LX1", f"LX{points}")
    assert not any(line.relays())
    line.wheels(f"LX{points}")
    line.wait(2)
    assert all(line.relays())


@pytest.mark.parametrize(
    ("press_s", "taken"), [(1.4, False), (1.6, True), (5.9, True), (6.1, False)]
)
def test_a_press_has_its_own_window(press_s, taken):
    line = Line(swept=False)
    line.sweep(press_s)
    assert line.relays() == [taken, taken]


@pytest.mark.matrix
@pytest.mark.parametrize("wheels_at_s", [0.3, 2, 3.9, 4.1, 4.3])
@pytest.mark.parametrize(
    ("entry", "leave", "direction"), [("LX1", "LX2", "rising"), ("LX2", "LX1", "falling")]
)
def test_a_wheel_during_the_press_is_forgotten_at_no_point(wheels_at_s, entry, leave, direction):
    line = Line(swept=False)
    line.do("reset", section="X", for_s=4.6)
    line.wait(wheels_at_s)
    for point, wait_s in [(entry, 7), (entry, 1), (entry, 2), (leave, 1), (leave, 4)]:
        line.do("wheel", point=point, direction=direction)
        line.wait(wait_s)
    assert not any(line.relays())


@pytest.mark.matrix
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("fault", ["unplug", "corrupt", "drop"])
def test_a_fifth_of_a_second_of_trouble_loses_no_axle(fault, seed):
    line = Line(3, seed)
    for n in range(6):
        line.do(fault, line.names[n % 3], link="line", for_s=0.2)
        line.wait(4.13)
        assert all(line.relays())
    line.do(fault, "LX1", link="line", for_s=0.2)
    line.wheels("LX1", "LX1", "LX3")
    assert not any(line.relays())
    line.wheels("LX3")
    line.wait(2)
    assert all(line.relays())


@pytest.mark.matrix
@pytest.mark.parametrize(
    ("action", "node", "keys"),
    [
        ("unplug", "LX1.A", {"link": "line", "for_s": 4}),
        ("delay", "LX1", {"link": "line", "delay_ms": 4000, "for_s": 8}),
        ("babble", "LX1.B", {"link": "line", "for_s": 4}),
        ("restart", "LX1", {}),
        ("sensor", None, {"point": "LX1", "fault": "short", "for_s": 1.5}),
    ],
)
def test_longer_trouble_drops_the_relays_until_another_sweep(action, node, keys):
    line = Line()
    line.do(action, node, **keys)
    line.wait(3.2)
    assert not line.relays()[1]
    line.wait(20)
    assert not line.relays()[1]
    line.sweep()
    assert all(line.relays())


def test_a_halted_point_drops_its_own_relay_at_once_and_the_others_by_silence():
    line = Line()
    line.do("corrupt-memory", "LX1.B")
    line.wait(0.2)
    assert not line.relays()[0]
    line.wait(3)
    assert not any(line.relays())


@pytest.mark.board
def test_it_runs_on_the_emulated_board():
    from tests.boards import scene_with

    with scene_with(single_section(2), "LX2.A") as scene:
        scene.wait(8)
        scene.do("reset", section="X")
        scene.wait(4)
        for point in ("LX1", "LX1", "LX2", "LX2"):
            scene.do("wheel", point=point, direction="rising")
            scene.wait(1.2)
        scene.wait(2)
        assert scene.railway.energised("LX2", 0)
