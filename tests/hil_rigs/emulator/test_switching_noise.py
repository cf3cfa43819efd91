"""Interference of the kind that stopped an inverter at Nishi-Kamakura (RA2009-6, 2.9.14).

It is injected as bytes and sample values. Nothing here is an electrical test.
"""

from random import Random

import numpy as np
import pytest

from tests.firmware.axle_counter.bench import Bench
from tests.scenes import SIDING, scenario, train


@pytest.mark.board
def test_bursts_on_idle_ports_as_the_train_lines_switch_change_nothing():
    from tests.boards import scene_with

    def run(noisy):
        rng, bursts = Random(1), []
        reckless = scenario(SIDING, train("T1", "line", 58, "to-siding", driver="reckless"))
        with scene_with(reckless, "T1.A") as scene:

            def burst():
                """A start of transmission that breaks off, on the console and on CAN."""
                junk = b'\x02vitalrail("' + rng.randbytes(8)
                scene.board.type(junk)
                scene.board.can.hear(rng.getrandbits(29), junk[-8:])
                bursts.append(junk)

            def switched(controller, before):
                for after_us in range(0, 100_000, 10_000) if controller == "T1" else ():
                    scene.scheduler.at(scene.scheduler.now_us + after_us, burst)

            scene.wait(1)
            if noisy:
                scene.railway.on_outputs.append(switched)
            scene.wait(13)
            assert (scene.violations, scene.observer.halted) == ([], {})
            assert (scene.board.watchdog_resets, len(bursts) >= 30) == (0, noisy)
            return scene.said("brake", "T1", "brake"), scene.said("brake", "T1", "reason")

    quiet = run(noisy=False)
    assert "service" in quiet[0]
    assert run(noisy=True) == quiet


@pytest.mark.matrix
@pytest.mark.parametrize("offset", [-2000, -900, -300, 300, 900])
def test_a_ground_offset_while_the_relays_switch_never_clears_an_occupied_section(offset):
    """Both contacts of the exit head jump together for 100 ms. A wheel's dip is 2,000."""
    bench, switched_us = Bench(), []
    head = bench.railway.plant.heads[bench.scenario.site.points["DP2"]]
    bench.railway.on_outputs.append(lambda name, _: switched_us.append(bench.scheduler.now_us))
    struck = []

    def waveform(first, pairs):
        levels = np.array(head.waveform(first, pairs), int)
        if any(0 <= 20 * first - at_us < 100_000 for at_us in switched_us):
            levels += offset
            struck.append(first)
        return levels.astype(np.uint16).data

    for node in bench.railway.nodes["DP2"]:
        node.board.samples.waveform = waveform
    seen = len(bench.said("section", "S2"))
    bench.wheels("DP1")
    bench.wait(1.5)
    assert struck and not bench.relay("S2")
    assert "clear" not in bench.said("section", "S2", "state")[seen:]
