"""The flashed firmware on emulated boards, among simulated ones."""

import json
from contextlib import ExitStack
from dataclasses import replace
from random import Random

import pytest

from firmware.protocols import reasons
from hil_rigs.emulator.processor import Event
from hil_rigs.plant.plant import STEP_US
from hil_rigs.rigs.load import Rig
from hil_rigs.rigs.remote import RemoteNode
from hil_rigs.scenario.load import load_scenario
from host_tools.flashing import bundle
from host_tools.site.images import compile_images
from tests.boards import installed, scene_with, status
from tests.firmware.zone.lines import braked, plain
from tests.hil_rigs.test_host_rig import story
from tests.scenes import SIDING, Scene, scenario, smoke, train

pytestmark = pytest.mark.board

ATP_WATCHDOG_S = 0.19


def moving(scene):
    scene.wait_for(lambda: scene.trains["T1"].speed_m_s > 0.5, 10)
    assert all(scene.railway.outputs["T1"])


@pytest.mark.timeout(600)
def test_smoke_passes_with_the_simulators_story(vitalrail, tmp_path):
    done = vitalrail("run", "smoke", "--rig", "qemu", "--json")
    assert done.returncode == 0, done.stdout + done.stderr
    emulated, simulated = (
        json.loads(done.stdout),
        json.loads(vitalrail("run", "smoke", "--json").stdout),
    )
    assert story(tmp_path / emulated["trace"]) == story(tmp_path / simulated["trace"])


def test_a_run_repeats_to_the_instruction():
    def run():
        with scene_with(smoke(), "evaluator.A") as scene:
            scene.wait(3)
            return scene.trace.sha256, scene.board.meter.cycles

    first = run()
    assert len(first[1]) > 60
    assert run() == first


@pytest.mark.parametrize("channel", ["DP1.A", "evaluator.B"])
def test_a_board_with_no_can_controller_sends_its_frames_over_a_uart(channel):
    with scene_with(smoke(), channel, install=lambda p: installed(replace(p, can="link"))) as scene:
        scene.wait(10)
        assert scene.said("section", "S2", "state")[-2:] == ["clear", "occupied"]
        assert status(scene.board, scene.scheduler)["can"] == "link"
        assert scene.violations == []


def test_a_board_with_nothing_wired_is_fed_and_switched_by_its_plant_link():
    plan = {"io": "link", "can": "link"}
    with scene_with(smoke(), "DP1.A", install=lambda p: installed(replace(p, **plan))) as scene:
        node = scene.nodes[0]
        remote = RemoteNode(node, scene.railway, node.link, "its plant link")
        node.board.samples.waveform = None
        scene.scheduler.every(STEP_US, remote.feed)
        scene.wait(1.5)
        assert remote.answered and status(scene.board, scene.scheduler)["state"] == "off"
        scene.railway.nodes["DP1"][0] = remote
        for _ in range(2):
            scene.do("restart", "DP1")
            scene.wait(1)
            scene.wait_for(lambda: scene.section("S2") == "clear", 8)
        scene.wait_for(lambda: scene.section("S2") == "occupied", 15)
        assert scene.violations == []


@pytest.mark.parametrize("channel", ["DP1.B", "evaluator.A", "T1.A", "zone.B"])
def test_a_flipped_bit_is_safe_in_time_and_its_reason_outlives_the_watchdog(channel):
    with scene_with(smoke(), channel) as scene:
        scene.wait(4)
        scene.do("corrupt-memory", channel)
        scene.wait(2.5)
        facts = status(scene.board, scene.scheduler)
        assert scene.board.watchdog_resets == 1
        assert facts["state"] == "halted"
        assert int(facts["reason"]) in (reasons.CHANNELS_DIFFER, reasons.PEER_HALTED)
        assert scene.violations == []
        scene.do("restart", channel[:-2])
        scene.wait(3)  # The power is off for 0.5 s, and a zone takes nearly 2 s to boot.
        assert status(scene.board, scene.scheduler)["state"] == "running"


@pytest.mark.timeout(600)
def test_boards_take_over_warm_and_hand_a_train_over():
    """Channel B is simulated, so each cycle also shows that MicroPython and CPython agree."""
    site = plain(100, 400, 600, 800, 1100, 1400, border=600, units=3)
    rig = Rig(emulated=(("W-C", 0), ("E-B", 0)))
    scene = Scene(scenario(site, train("T1", "line", 60, "on")), rig=rig)
    with ExitStack() as stack:
        stack.push(scene)
        scene.wait(8)
        scene.do("restrict", number=1, track="line", start=590, end=620, speed_km_h=30)
        for unit in ("W-A", "W-B", "E-A"):
            scene.do("kill", unit)
        scene.wait_for(lambda: scene.said("notice", "T1"), 20)
        scene.wait(4)
        assert scene.observer.authorities["T1"].source == scene.scenario.site.addresses["E-B"]
        assert (scene.observer.halted, braked(scene), scene.violations) == ({}, [], [])


def stop_the_timers(board):
    board.timers_dead = True


def hang_with_interrupts_masked(board):
    board.run_script("import machine\nmachine.disable_irq()\nwhile True: pass")


def raise_a_stray_interrupt(board):
    board.interrupt(Event.STRAY)


@pytest.mark.parametrize(
    "harm", [stop_the_timers, hang_with_interrupts_masked, raise_a_stray_interrupt]
)
def test_the_watchdog_cuts_traction_when_both_channels_lose_their_cycle(harm):
    """Nishi-Kamakura, R1 to R3. With both gone, no timer and no peer is left to do it."""
    with scene_with(smoke(), "T1.A", "T1.B") as scene:
        moving(scene)
        boards = [node.emulated for node in scene.nodes]
        fed = len(boards[0].meter.cycles)
        for board in boards:
            harm(board)
        scene.wait(0.1)
        assert len(boards[0].meter.cycles) <= fed + 1  # One may have been under way.
        assert all(scene.railway.outputs["T1"])
        scene.wait(ATP_WATCHDOG_S - 0.1)
        assert [board.watchdog_resets for board in boards] == [1, 1]
        assert not any(any(node.board.pins.outputs) for node in scene.nodes)
        scene.wait(3)
        assert scene.trains["T1"].speed_m_s == 0
        assert scene.said("halt", key="reason") == [reasons.WATCHDOG] * 2


def test_with_its_clock_dead_the_main_loop_is_alive_and_still_does_not_feed_the_watchdog():
    with scene_with(smoke(), "T1.A") as scene:
        moving(scene)
        scene.board.timers_dead = True
        scene.board.type(b'vitalrail("status")')
        scene.wait(0.05)
        assert b"state=running" in scene.nodes[0].printed
        scene.wait(ATP_WATCHDOG_S - 0.05)
        assert scene.board.watchdog_resets == 1
        assert not any(scene.railway.outputs["T1"])


def test_a_stalled_cycle_loses_its_outputs_to_the_timer_before_the_watchdog():
    with scene_with(smoke(), "T1.A") as scene:
        moving(scene)
        scene.board.run_script("while True: pass")
        while any(scene.nodes[0].board.pins.outputs):
            scene.wait(0.005)
        assert scene.board.watchdog_resets == 0


def test_an_overrunning_cycle_halts():
    with scene_with(smoke(), "T1.A") as scene:
        moving(scene)
        scene.board.instructions_per_us = 3
        scene.wait(0.3)
        assert not any(scene.railway.outputs["T1"])
        assert scene.board.watchdog_resets == 1


def test_a_cycle_that_never_starts_energises_nothing():
    with scene_with(smoke(), "T1.A") as scene:
        scene.do("kill", "T1.B")
        scene.wait(5)
        assert status(scene.board, scene.scheduler)["state"] == "waiting"
        assert not any(scene.nodes[0].board.pins.outputs)


@pytest.mark.parametrize("channel", ["DP1.A", "T1.A"])
def test_noise_on_unused_ports_changes_nothing(channel):
    """R4. The console gets Ctrl-C, Ctrl-D and requests that break off, among random bytes."""

    def run(noisy):
        rng = Random(1)
        with scene_with(smoke(), channel) as scene:
            node = scene.nodes[0]

            def make_noise():
                junk = b'\r\x03\x04\x01vitalrail("sto' + rng.randbytes(5)
                scene.board.type(junk)
                if channel == "DP1.A":
                    scene.board.uarts[2].port.other.transmit(junk * 20)
                    node.board.pins.inputs = bytearray(rng.randbytes(32))
                else:
                    scene.board.can.hear(rng.getrandbits(29), junk[:8])

            scene.wait(1)
            if noisy:
                scene.scheduler.every(20_000, make_noise)
            scene.wait(9)
            assert (scene.violations, scene.board.watchdog_resets, node.printed) == ([], 0, b"")
            return [(e["subject"], e.get("text")) for e in scene.events if e.get("text")]

    quiet = run(noisy=False)
    assert ("S2", "occupied") in quiet
    assert sorted(run(noisy=True)) == sorted(quiet)


def test_a_gap_in_the_samples_disturbs_the_points_sections():
    with scene_with(smoke(), "DP2.A") as scene:
        scene.wait(3)
        assert scene.section("S3") == "clear"
        at_start = int(status(scene.board, scene.scheduler).get("sample gaps", 0))
        scene.board.plant_side.adc_failed = True
        scene.wait(0.15)
        assert scene.section("S3") == scene.section("S2") == "disturbed"
        assert int(status(scene.board, scene.scheduler)["sample gaps"]) == at_start + 1


def other_site(plan):
    site = scenario(SIDING.replace("margin_m = 10", "margin_m = 11")).site
    return installed(replace(plan, site=site, image=compile_images(site)[plan.controller]))


def other_software(plan):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(bundle.firmware_files, "software_record", lambda: bytes(32))
        return installed(plan)


@pytest.mark.parametrize("install", [other_site, other_software])
def test_channels_that_differ_both_halt_with_that_reason(install):
    with scene_with(smoke(), "T1.A", install=install) as scene:
        scene.wait(4)
        assert int(status(scene.board, scene.scheduler)["reason"]) == reasons.PEER_MISMATCH
        assert scene.channel("T1", 1).reason == reasons.PEER_MISMATCH
        assert not any(any(node.board.pins.outputs) for node in scene.railway.nodes["T1"])


@pytest.mark.parametrize(
    "path", ["records/image", "firmware/role.mpy", "firmware/native/_mpy.mpy", "manifest"]
)
def test_a_damaged_file_is_a_refusal_to_start_that_names_it(path):
    def damaged(plan):
        memory = installed(plan)
        content = bytearray(memory.files[f"vitalrail/{path}"])
        content[40] ^= 1
        memory.put(f"vitalrail/{path}", bytes(content))
        return memory

    with scene_with(smoke(), "T1.A", install=damaged) as scene:
        scene.wait(4)
        facts = status(scene.board, scene.scheduler)
        assert facts["state"] == "prompt" and path in facts["why"] and "damaged" in facts["why"]
        assert not any(scene.railway.outputs["T1"])


def test_too_small_a_heap_is_a_refusal_too():
    with scene_with(smoke(), "DP1.A") as scene:
        scene.board.heap_bytes = 70_000
        scene.wait(3)
        assert "too little memory" in status(scene.board, scene.scheduler)["why"]


def test_an_atp_reads_balises_slides_and_trips_with_its_heap_locked():
    with scene_with(load_scenario("balises"), "T1.A") as scene:
        scene.board.heap_bytes = 96 * 1048
        scene.wait_for(lambda: "full supervision" in scene.said("mode", "T1"))
        scene.do("train-fault", train="T1", fault="slide", share=0.3, for_s=5)
        scene.wait_for(lambda: "post trip" in scene.said("mode", "T1"))
        assert scene.said("halt") == scene.violations == []
