"""Every build of the wheel counter agrees with the reference, however its input is split."""

import ast
import subprocess
from array import array
from collections import Counter
from itertools import accumulate
from pathlib import Path
from random import Random
from typing import NamedTuple

import pytest

import firmware.native
from firmware.axle_counter import wheels
from firmware.native._cffi import ffi
from host_tools.wheel_settings import wheel_settings
from tests.firmware.native import wheel_blocks, wheel_reference

NATIVE = Path(firmware.native.__file__).parent
CASES = 90
PAIRS = 1500


class Case(NamedTuple):
    settings: tuple
    levels: array
    phases: array
    blocks: list


def wheel(rng, depth):
    """Each contact's share of a dip, for something that wanders over the head."""
    reach, place = rng.choice((1, 1.4, 2, 6)), rng.choice((-1, 1))
    step = -place * rng.choice((0.003, 0.01, 0.02, 0.05)) / reach
    turns = rng.choice((0, 0, 0.005, 0.02))
    backs_off = rng.random() < 0.3
    while abs(place) <= 1:
        if rng.random() < turns or (backs_off and place * step > 0):
            step, backs_off = -step, False
        place += step
        along = place * (reach + 0.6)
        yield [depth * max(1 - ((along - at) / reach) ** 2, 0) for at in (-0.5, 0.5)]


def shares(rng):
    """Endless pairs of dips and of phase shifts: wheels, and all that is not one."""
    while True:
        kind, pairs = rng.randrange(10), rng.choice((1, 2, 3, 8, 40, 150))
        if kind < 5:
            shift = rng.choice((1, 1, 1, 0))
            for dips in wheel(rng, rng.choice((1, 1, 1, 0.45))):
                yield dips, [shift * dip for dip in dips]
        elif kind == 5:
            for _ in range(pairs):
                yield [[rng.uniform(-0.6, 1.6) for _ in range(2)] for _ in range(2)]
        else:
            edges = (
                (0, 0, 0, 0.05, -0.15, 0.2, 0.3, -0.3, 0.4, 0.5, 1, 9, -99) if kind < 8 else (0,)
            )
            yield from [(rng.choices(edges, k=2), rng.choices(edges, k=2))] * pairs


def make_case(seed):
    rng = Random(seed)
    rest, dip = rng.choice(((3000, 2000), (65535, 65535), (40000, 9000), (100, 20)))
    phases = rng.choice((None, None, (100, 1100), (300, 64836)))
    settings = wheel_settings(
        rest,
        rest - dip,
        rng.choice((100, 2000, 10_000, 25_000, 50_000)),
        check_stuck=rng.random() < 0.5,
        check_length=rng.random() < 0.8,
        phases=phases,
    )
    if rng.random() < 0.5:  # so that the slow checks come within a short case
        settings = settings._replace(
            tick_pairs=rng.choice((1, 7, 45)), drift_step=rng.choice((0, dip // 2, 8 * dip))
        )
    noise = rng.choice((0, 1, dip // 30))
    slope = rng.choice((0, 0, 0.25, -0.25)) / PAIRS
    case = Case(settings, array("H"), array("H"), [])
    for pair, (dips, shifts) in zip(range(PAIRS), shares(rng), strict=False):
        for share, shift in zip(dips, shifts, strict=True):
            level = round(rest - dip * (share + slope * pair)) + rng.randint(-noise, noise)
            case.levels.append(min(max(level, 0), 0xFFFF))
            swing = 0 if phases is None else (phases[1] - phases[0] + 0x8000) % 0x10000 - 0x8000
            case.phases.append(round((phases or (0,))[0] + swing * shift) % 0x10000)
    while (left := PAIRS - sum(case.blocks)) > 0:
        case.blocks.append(min(rng.choice((0, 1, 7, 31, 32, 33, 200, 900)), left))
    return case


@pytest.fixture(scope="module")
def cases():
    return [make_case(seed) for seed in range(CASES)]


@pytest.fixture(scope="module")
def truths(cases):
    return [wheel_reference.detect(*case[:3]) for case in cases]


@pytest.fixture(scope="module")
def wanted(cases, truths):
    return [
        (events, [[0, *flags][end] for end in accumulate(case.blocks)])
        for case, (events, flags) in zip(cases, truths, strict=True)
    ]


def packed(cases):
    return b"".join(
        bytes(array("i", [*case.settings, len(case.blocks), *case.blocks]))
        + bytes(case.levels + case.phases)
        for case in cases
    )


def test_the_cases_reach_every_event_and_flag(truths):
    kinds = Counter(kind for events, _ in truths for kind, _, _ in events)
    assert min(kinds[kind] for kind in range(1, 6)) >= 5
    assert {flag for _, flags in truths for flag in flags} == {0, 1, 4, 8, 9, 12}


@pytest.mark.parametrize("portable", [False, True])
def test_the_host_builds(cases, truths, wanted, portable):
    for case, (events, flags), in_blocks in zip(cases, truths, wanted, strict=True):
        assert wheel_blocks.detect(*case, portable) == in_blocks
        assert wheel_blocks.detect(*case[:3], [PAIRS], portable) == (events, flags[-1:])
    for case, truth in zip(cases[:20], truths, strict=False):
        assert wheel_blocks.detect(*case[:3], [1] * PAIRS, portable) == truth


def test_python_and_c_lay_the_counter_out_alike():
    settings = wheel_settings(3000, 1000, phases=(0, 1000))
    state = wheels.WheelCounter(settings, 1, portable=True)._state
    assert 4 * len(state) == ffi.sizeof("vr_wheel_counter")
    counter = ffi.from_buffer("vr_wheel_counter *", state)
    assert {
        name: getattr(counter.settings, name) for name in settings._fields
    } == settings._asdict()
    assert counter.portable == 1


def test_the_sanitizers_find_nothing(tmp_path, cases, wanted):
    flags = "-O1 -Wall -Wextra -Werror -DVR_VECTOR -fsanitize=address,undefined"
    units = [
        Path(__file__).with_name("wheel_driver.c"),
        NATIVE / "wheel.c",
        NATIVE / "wheel_vector.c",
    ]
    driver = tmp_path / "driver"
    subprocess.run(["cc", *flags.split(), f"-I{NATIVE}", *units, "-o", driver], check=True)
    for portable, capacity in (("0", "1000"), ("1", "1000"), ("0", "1")):
        done = subprocess.run(
            [driver, portable, capacity], input=packed(cases), capture_output=True
        )
        assert (done.returncode, done.stderr) == (0, b"")
        lines = [tuple(map(int, line.split())) for line in done.stdout.splitlines()]
        assert [line[0] for line in lines if len(line) == 1] == [f for w in wanted for f in w[1]]
        if capacity != "1":
            assert [line for line in lines if len(line) == 3] == [e for w in wanted for e in w[0]]


@pytest.mark.micropython
def test_the_native_module(micropython, target, cases, wanted):
    (target / "cases.bin").write_bytes(packed(cases))
    result = micropython("import wheel_blocks as w; print(w.replay('cases.bin'))", wheel_blocks)
    assert result.returncode == 0, result.stdout + result.stderr
    assert ast.literal_eval(result.stdout) == wanted


@pytest.mark.board
@pytest.mark.parametrize("arch", ["armv7emsp", "armv6m"])
def test_the_arm_builds_on_the_emulated_board(arch, cases, wanted):
    from hil_rigs.emulator.console import lone_board
    from hil_rigs.emulator.memory import FlashMemory
    from host_tools.flashing.bundle import compiled_modules
    from tests.boards import listen

    memory = FlashMemory()
    for path, data in compiled_modules([wheels.__name__], arch).items():
        memory.put(path, data)
    memory.put("cases.bin", packed(cases[:40]))
    # What is flashed has its constants folded away.
    script = Path(wheel_blocks.__file__).read_text().replace("EVENT_WORDS, ", "")
    script = f"EVENT_WORDS = {wheels.EVENT_WORDS}\n{script}print(replay('cases.bin'))"
    memory.put("main.py", script.encode())
    with lone_board(memory) as (board, scheduler):
        board.heap_bytes = 1 << 20
        printed = listen(board, scheduler, b"\n", 60)
    assert ast.literal_eval(printed.splitlines()[0]) == wanted[:40]


@pytest.mark.micropython
def test_only_code_that_counts_wheels_is_flashed_with_the_module():
    from host_tools.flashing.bundle import compiled_modules

    for module, needed in (("detection_point", True), ("evaluator", False)):
        files = compiled_modules([f"firmware.axle_counter.{module}"], "x64")
        assert ("firmware/native/_wheel_mpy.mpy" in files) == needed
