"""The C core as a native module, under MicroPython."""

import ast
from pathlib import Path

import pytest

from tests.firmware.native import answers


@pytest.mark.micropython
def test_both_builds_give_the_same_answers(micropython):
    result = micropython("import answers; print(answers.everything())", answers)
    assert result.returncode == 0, result.stdout + result.stderr
    assert ast.literal_eval(result.stdout) == answers.everything()


@pytest.mark.board
@pytest.mark.parametrize("arch", ["armv7emsp", "armv6m"])
def test_and_so_do_the_arm_builds_on_the_emulated_board(arch):
    from hil_rigs.emulator.console import lone_board
    from hil_rigs.emulator.memory import FlashMemory
    from host_tools.flashing.bundle import compiled_modules
    from tests.boards import listen

    memory = FlashMemory()
    for path, data in compiled_modules(
        ["firmware.native.trains", "firmware.protocols.balise"], arch
    ).items():
        memory.put(path, data)
    memory.put("main.py", Path(answers.__file__).read_bytes() + b"print(everything())")
    with lone_board(memory) as (board, scheduler):
        printed = listen(board, scheduler, b"\n")
    assert ast.literal_eval(printed.splitlines()[0]) == answers.everything()


@pytest.mark.micropython
@pytest.mark.parametrize(
    ("call", "fits", "does_not_fit"),
    [
        ("crc24(b(8), n, 0)", 8, [9, -1, 2**32 + 1]),
        ("crc32(b(8), n)", 8, [9, -1]),
        ("safety_code(b(8), n, 5, 0, 0, 0, 0)", 3, [4, -1]),
        ("copy(b(8), n, b(4), 0, 4)", 4, [5, -1]),
        ("copy(b(4), 0, b(8), n, 4)", 4, [5, -1]),
        ("equal(b(8), n, b(4), 0, 4)", 4, [5, -1]),
        ("equal(b(4), 0, b(8), n, 4)", 4, [5, -1]),
        ("get_bits(b(8), n, 30)", 34, [35, -1]),
        ("put_bits(b(8), n, 30, 0)", 34, [35, -1]),
        ("get_bits(b(8), 0, n)", 30, [31, 0, -1]),
        ("put_bits(b(8), 0, n, 0)", 30, [31, 0, -1]),
        ("frame(b(20), 0, b(8), n, 0)", 4, [5, -1]),
        ("frame(b(40), 0, b(8), n, 0)", 8, [9]),
        ("deframe(b(n), b(8), 8, b(8), 5, 0)", 20, [19]),
        ("deframe(b(20), b(8), n, b(8), 5, 0)", 8, [9, -1]),
        ("deframe(b(20), b(8), 8, b(8), n, 0)", 5, [6, -1]),
        ("links_post(b(14), n, 0, b(8), 0, 8)", 0, [1, -1]),
        ("links_post(b(14), 0, 0, b(8), n, 8)", 0, [1, -1]),
        ("links_begin_cycle(b(24), n, 0)", 24, [25, 19]),
        ("links_expire(b(24), n, 0)", 24, [25, 19]),
        ("links_open_mail(b(24), n, 0, 0, 0, b(8), 0, 8)", 24, [25, 19]),
        ("links_open_mail(b(24), 24, 0, 0, 0, b(8), 0, n)", 8, [9, -1]),
        ("link_send(b(n))", 64, [63]),
        ("link_write(b(24) + b'@' + b(n), 8, 0, 0, 0, b(8))", 39, [38, 40]),
        ("link_write(b(24) + b'@' + b(39), 8, 0, 0, 0, b(n))", 8, [7]),
        ("count_wheels(b(n), b(8), b(8), 2, b(12), 1)", 216, [215]),
        ("count_wheels(b(216), b(8), b(12), n, b(12), 1)", 2, [3, -1, 2**30]),
        ("count_wheels(b(216), b(8), b(n), 2, b(12), 1)", 8, [7]),
        ("count_wheels(b(216), b(8), b(8), 2, b(12), n)", 1, [2, 0, 2**29]),
    ],
)
def test_a_span_must_lie_inside_its_buffer(micropython, call, fits, does_not_fit):
    result = micropython(
        "from firmware.native import *\n"
        "from firmware.native.wheels import count_wheels\n"
        "b = bytearray\n"
        f"for n in {[fits, *does_not_fit]}:\n"
        f"    try: {call}; print('taken')\n"
        "    except ValueError: print('refused')\n"
    )
    assert result.stdout.split() == ["taken"] + ["refused"] * len(does_not_fit)


@pytest.mark.micropython
@pytest.mark.parametrize("call", ["put_bits(b'ab', 0, 8, 0)", "copy(b'ab', 0, b'cd', 0, 2)"])
def test_constant_bytes_are_never_written(micropython, call):
    result = micropython(f"from firmware.native import *\n{call}")
    assert "TypeError" in result.stdout + result.stderr
