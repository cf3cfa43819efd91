"""2oo2 in the closed loop: a fault in either channel is safe in time, and health never trips."""

from random import Random

import pytest

from firmware.boot import Refusal
from firmware.protocols import reasons
from firmware.vital.image import Image
from host_tools.site.images import encode_image
from tests.scenes import Scene, smoke

BUDGETS_MS = {"DP2": 200, "evaluator": 200, "T1": 200, "zone": 500}
FAULTS = {
    "corrupt": ("corrupt-memory", {}),
    "stall": ("freeze", {}),
    "cut-off": ("unplug", {"link": "cross"}),
    "power-loss": ("kill", {}),
}
SMOKE = smoke()


@pytest.mark.matrix
@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("side", "AB")
@pytest.mark.parametrize("controller", BUDGETS_MS)
def test_a_fault_in_one_channel_is_safe_within_the_budget(controller, side, fault):
    action, keys = FAULTS[fault]
    for seed in range(4):
        scene = Scene(SMOKE, seed)
        scene.wait(4.5 + Random(seed).uniform(0, 0.2))
        assert scene.trains["T1"].speed_m_s > 0
        scene.do(action, f"{controller}.{side}", **keys)
        scene.wait(1.5)
        assert scene.violations == []
        reaction = scene.judge.record.reactions[f"{controller} fault to safe"]
        assert reaction.time_ms <= BUDGETS_MS[controller]
        assert not any(scene.railway.outputs[controller])
        assert f"{controller}.{'B' if side == 'A' else 'A'}" in scene.observer.halted
        if controller in ("T1", "zone"):
            assert not scene.trains["T1"].emergency_brake.energised
        else:
            assert scene.section("S2") == scene.section("S3") == "disturbed"


@pytest.mark.parametrize("controller", BUDGETS_MS)
def test_both_channels_stalled_lets_the_permission_expire(controller):
    scene = Scene(SMOKE)
    scene.wait(4.5)
    scene.do("freeze", controller)
    scene.wait(4)
    assert not any(scene.railway.outputs[controller])
    assert scene.observer.halted == {f"{controller}.{side}": reasons.WATCHDOG for side in "AB"}


@pytest.mark.matrix
@pytest.mark.parametrize("controller", BUDGETS_MS)
def test_the_safe_state_latches_until_both_channels_restart(controller):
    scene = Scene(SMOKE)
    scene.wait(4.5)
    scene.do("unplug", f"{controller}.A", link="cross", for_s=1)
    scene.wait(5)
    assert {scene.channel(controller, side).reason for side in (0, 1)} <= {
        reasons.PEER_SILENT,
        reasons.CYCLE_OVERRUN,
    }
    scene.do("restart", f"{controller}.A")
    scene.wait(3)
    assert not any(scene.railway.outputs[controller])
    scene.do("restart", f"{controller}.B")
    scene.wait_for(lambda: scene.judge.progress.arrived, 60)
    assert scene.finish().verdict == "pass"


@pytest.mark.matrix
@pytest.mark.parametrize(("skew_ppm", "jitter_ms"), [(100, 1), (5000, 0), (0, 15), (5000, 10)])
@pytest.mark.parametrize("seed", range(3))
def test_skew_and_jitter_trip_nothing(skew_ppm, jitter_ms, seed):
    scene = Scene(smoke(more=f"[clocks]\nskew_ppm = {skew_ppm}\njitter_ms = {jitter_ms}\n"), seed)
    scene.wait(25)
    assert scene.observer.halted == {}
    assert scene.judge.progress.arrived
    assert "disturbed" not in scene.said("section", key="state")[4:]
    assert scene.said("brake", key="brake") == ["emergency", "released"]


def outputs_after_flip(controller, flip):
    """What reaches the world in the second after a flip, and whether the channels halted."""
    scene = Scene(SMOKE)
    scene.wait(2)
    flip(scene.channel(controller, 1).state)
    seen = []
    scene.railway.on_outputs.append(lambda name, _: seen.append(scene.railway.outputs[name]))
    scene.wait(0.6)
    return seen, bool(scene.observer.halted)


@pytest.mark.matrix
@pytest.mark.parametrize("controller", BUDGETS_MS)
def test_any_word_that_flips_halts_the_pair_or_heals_unseen(controller):
    scene = Scene(SMOKE)
    scene.wait(1)
    state = scene.channel(controller).state
    words = [(n, name) for n, names in enumerate(state.names) for name in names]
    healthy, _ = outputs_after_flip(controller, lambda state: None)
    halts = 0
    for n, name in Random(1).sample(words, min(len(words), 25)):

        def flip(state, n=n, name=name):
            part = state.parts[n]
            setattr(part, name, getattr(part, name) ^ 1)

        seen, halted = outputs_after_flip(controller, flip)
        assert halted or seen == healthy, name
        halts += halted
    assert halts >= 5


@pytest.mark.parametrize("controller", BUDGETS_MS)
def test_every_word_and_buffer_is_in_the_digest(controller):
    scene = Scene(SMOKE)
    scene.wait(2)
    state = scene.channel(controller).state
    before = state.digest()
    for part, names in zip(state.parts, state.names, strict=True):
        for name in names:
            value = getattr(part, name)
            setattr(part, name, value ^ 1)
            assert state.digest() != before, name
            setattr(part, name, value)
    for buffer in filter(len, state.buffers):
        buffer[-1] ^= 1
        assert state.digest() != before
        buffer[-1] ^= 1
    assert state.digest() == before


def test_an_exception_in_a_cycle_is_a_safe_state():
    scene = Scene(SMOKE)
    scene.wait(4.5)
    channel = scene.channel("T1", 1)
    channel.controller.supervision = None
    scene.wait(0.2)
    assert scene.observer.halted == {"T1.B": reasons.SOFTWARE_FAULT, "T1.A": reasons.PEER_HALTED}
    assert isinstance(channel.error, AttributeError)


def test_a_damaged_image_energises_nothing():
    scene = Scene(SMOKE)
    records = scene.railway.nodes["evaluator"][0].board.storage.records
    records["image"] = records["image"][:-1] + bytes([records["image"][-1] ^ 1])
    scene.wait(3)
    assert isinstance(scene.channel("evaluator"), Refusal)
    assert scene.channel("evaluator").reason == reasons.IMAGE_DAMAGED
    assert not any(scene.railway.outputs["evaluator"])


def test_channels_with_different_site_data_do_not_start():
    scene = Scene(SMOKE)
    node = scene.railway.nodes["DP1"][1]
    image = Image(node.image)
    tables = {name: image.table(name) for name in ("evaluators", "levels", "plug")}
    tables["idle_cycles"] = 1
    node.board.storage.records["image"] = encode_image(image.role, image.address, image.key, tables)
    scene.wait(3)
    assert scene.observer.halted == {f"DP1.{side}": reasons.PEER_MISMATCH for side in "AB"}


def test_an_input_stuck_in_one_channel_is_found():
    scene = Scene(SMOKE)
    scene.wait(4.5)
    scene.railway.nodes["zone"][0].board.pins.inputs = bytearray(b"\1\1")
    scene.wait(1.6)
    assert reasons.PINS_DIFFER in scene.observer.halted.values()


def test_noise_on_the_cross_link_is_survived():
    scene = Scene(SMOKE)
    rng = Random(3)
    for nodes in scene.railway.nodes.values():
        for node in nodes:
            node.board.cross_link.tamper = lambda data: [
                (0, data if rng.random() > 0.01 else data[:2] + b"?" + data[3:])
            ]
    scene.wait(10)
    assert scene.observer.halted == {}
    assert scene.channel("evaluator").peer.frames.damaged > 0
