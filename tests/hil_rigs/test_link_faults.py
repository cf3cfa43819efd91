"""Each link fault does what it says, and the railway stays safe through it."""

import pytest

from hil_rigs.link_faults import LinkFaults
from hil_rigs.scenario.schema import Event
from tests.scenes import SIDING, Scene, scenario, smoke, train

SMOKE = smoke()
WITH_A_STRANGER = scenario(
    SIDING + '[[train]]\nname = "T2"\ntype = "railcar"\n',
    train("T1", "line", 58, "to-siding"),
    train("T2", "line", 25),
)
TO_EVALUATOR, TO_ZONE = 64 << 1, 1 << 1


def on_the_bus(do, **keys):
    """Times in ms, destinations and data of frames numbered 0 to 19, sent 10 ms apart."""
    scene = Scene(SMOKE)
    for name in scene.railway.nodes:
        scene.do("kill", name)
    node, heard = scene.railway.nodes["DP1"][0], []
    scene.railway.bus.taps.append(lambda us, to, data: heard.append((us // 1000, to, data)))
    LinkFaults(scene.railway, scene._rng).begin(node, Event(at_s=0, do=do, link="can", **keys))
    for number in range(20):
        node.board.can.send(TO_EVALUATOR, bytes([number] * 8))
        scene.wait(0.01)
    scene.wait(0.5)
    return heard


def test_each_fault_does_what_it_says():
    sent = [(10 * n, TO_EVALUATOR, bytes([n] * 8)) for n in range(20)]
    assert on_the_bus("drop") == on_the_bus("unplug") == on_the_bus("bus-off") == []
    assert on_the_bus("partition", other="evaluator") == []
    assert on_the_bus("partition", other="zone") == sent
    assert 0 < len(on_the_bus("drop", share=0.5)) < 20
    assert on_the_bus("delay", delay_ms=70) == [(ms + 70, *rest) for ms, *rest in sent]
    assert on_the_bus("repeat", delay_ms=300) == sent + [(ms + 300, *rest) for ms, *rest in sent]
    assert on_the_bus("misroute", other="zone") == [(ms, TO_ZONE, data) for ms, _, data in sent]
    order = [data[0] for _, _, data in on_the_bus("reorder")]
    assert order != sorted(order) == list(range(20))
    flips = [
        (int.from_bytes(found[2]) ^ int.from_bytes(wanted[2])).bit_count()
        for found, wanted in zip(on_the_bus("corrupt"), sent, strict=True)
    ]
    assert flips == [1] * 20
    # 160 bits a frame at 500 kbit/s, for 0.7 s
    assert len(on_the_bus("babble", share=0.5)) == pytest.approx(20 + 0.7 * 3125 / 2, abs=3)


SEVERE = [
    ("drop", {}),
    ("delay", {"delay_ms": 4000}),
    ("corrupt", {}),
    ("misroute", {"other": None}),
    ("partition", {"other": None}),
    ("unplug", {}),
]
MILD = [
    ("drop", {"share": 0.05}),
    ("delay", {"delay_ms": 20}),
    ("repeat", {"delay_ms": 900}),
    ("reorder", {"delay_ms": 60}),
    ("corrupt", {"share": 0.05}),
    ("babble", {"share": 0.05}),
]


@pytest.mark.matrix
@pytest.mark.parametrize(("do", "keys"), SEVERE, ids=[do for do, _ in SEVERE])
@pytest.mark.parametrize(
    ("node", "link", "peer", "stranger"),
    [("DP2.A", "can", "evaluator", "zone"), ("zone.B", "network", "T1", "T2")],
)
def test_a_severe_fault_restricts_and_traffic_recovers(do, keys, node, link, peer, stranger):
    scene = Scene(WITH_A_STRANGER)
    scene.wait(4.5)
    keys = keys | ({"other": peer if do == "partition" else stranger} if "other" in keys else {})
    scene.do(do, node, link=link, for_s=3.8, **keys)
    scene.wait(3.5)
    if link == "can":
        assert scene.section("S3") == "disturbed"
    else:
        assert not scene.trains["T1"].emergency_brake.energised
    scene.wait_for(lambda: scene.judge.progress.arrived, 60)
    assert scene.finish().verdict == "pass"


@pytest.mark.matrix
@pytest.mark.parametrize(("do", "keys"), MILD, ids=[do for do, _ in MILD])
@pytest.mark.parametrize(
    ("node", "link"), [("DP1.A", "can"), ("T1.B", "network"), ("zone.A", "cross")]
)
def test_a_mild_fault_is_ridden_out(do, keys, node, link):
    scene = Scene(SMOKE)
    scene.wait(4)
    scene.do(do, node, link=link, **keys)
    scene.wait(19)
    assert scene.judge.progress.arrived
    assert (scene.violations, scene.observer.halted, scene.section("S2")) == ([], {}, "clear")
    assert scene.said("brake", key="brake") == ["emergency", "released"]


def test_a_babbler_that_fills_the_bus_disturbs_every_section():
    scene = Scene(SMOKE)
    scene.wait(3)
    scene.do("babble", "DP3.B", link="can", for_s=2)
    scene.wait(1.5)
    assert not any(scene.railway.outputs["evaluator"])
    scene.wait_for(lambda: scene.judge.progress.arrived, 60)
    result = scene.finish()
    assert result.verdict == "pass"
    assert result.counters["evaluator.A"]["telegrams foreign"] > 0


def test_bus_off_ends_by_itself_and_replug_ends_every_fault_of_a_link():
    scene = Scene(SMOKE)
    scene.wait(3)
    port = scene.railway.nodes["DP1"][0].board.can
    scene.do("bus-off", "DP1.A")
    assert not port.connected
    scene.wait(1)
    assert port.connected
    scene.do("unplug", "DP1.A", link="can")
    scene.do("drop", "DP1.A", link="can")
    scene.wait(0.1)
    scene.do("replug", "DP1.A", link="can")
    scene.wait(2)
    assert scene.section("S2") == "clear"
