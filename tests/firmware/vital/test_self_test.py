"""Faults that the comparison cannot see until it is too late."""

import pytest

from firmware.axle_counter.reset import Resets
from firmware.native import put_bits
from firmware.protocols import reasons
from firmware.vital import self_test
from tests.scenes import Scene, smoke


def two_passes_s():
    """On a host, a pass takes in the code of every role that has been loaded."""
    return 2 * 0.03 * len(self_test._firmware_functions()) + 1


@pytest.fixture
def scene():
    scene = Scene(smoke())
    scene.wait(1)
    return scene


def halts_with(scene):
    scene.wait_for(lambda: scene.observer.halted, two_passes_s())
    scene.wait(0.1)
    return scene.said("halt", "evaluator.A", "reason")


def test_a_sound_channel_passes(scene):
    scene.wait_for(lambda: scene.channel("evaluator").duty.self_test.passes, two_passes_s())
    assert scene.said("halt") == []


def test_code_that_has_never_run_is_checked(scene, monkeypatch):
    monkeypatch.setattr(Resets.decide, "__code__", Resets.reset.__code__)
    halts_with(scene)
    assert reasons.CODE_CHANGED in scene.said("halt", key="reason")


def test_site_data_that_no_train_has_met_is_checked(scene):
    section = scene.channel("evaluator").controller.sections[2]
    section.bounds = tuple((point, -inward) for point, inward in section.bounds)
    assert halts_with(scene) == [reasons.SITE_DATA_CHANGED]


def test_a_bit_stuck_at_its_present_value_is_found(scene, monkeypatch):
    def put_with_a_stuck_bit(cells, bit, width, value):
        put_bits(cells, bit, width, value & ~0x10 if len(cells) == 1 else value)

    monkeypatch.setattr(self_test, "put_bits", put_with_a_stuck_bit)
    halts_with(scene)
    assert reasons.MEMORY_FAILED in scene.said("halt", key="reason")


def test_a_processor_that_works_wrongly_is_found(scene, monkeypatch):
    monkeypatch.setattr(self_test, "root", lambda square: int(square**0.5) | 1)
    halts_with(scene)
    assert reasons.PROCESSOR_FAILED in scene.said("halt", key="reason")


FLIP = """
from machine import mem32
from firmware.axle_counter.reset import Resets
from firmware.native import crc24
from firmware.native.code import code_crc
start = mem32[id(Resets.decide) + 12]
code = bytes(mem32[start + at & ~3] >> 8 * (at & 3) & 0xFF for at in range(400))
length = [crc24(code, n, 0) for n in range(400)].index(code_crc(Resets.decide, 0))
print("ends", hex(code[length - 1]), length > 100)
mem32[start + length - 4 & ~3] ^= 1
"""


@pytest.mark.board
def test_on_a_board_a_flipped_bit_of_bytecode_is_found(tmp_path):
    from tests.boards import installed, scene_with

    (flip := tmp_path / "flip.py").write_text(FLIP)
    with scene_with(smoke(), "evaluator.A", install=lambda plan: installed(plan, flip)) as scene:
        scene.wait(8)
        assert scene.said("halt") == []
        scene.board.instructions_per_us = 2000  # so that the script does not make a cycle late
        scene.board.run_script("import flip")
        assert halts_with(scene) == [reasons.CODE_CHANGED]
        assert scene.nodes[0].printed == b"ends 0x63 True\r\n"  # on a return
