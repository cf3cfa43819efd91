"""The self-test step by step, on a firmware of three functions."""

from array import array
from math import isqrt
from types import SimpleNamespace

import pytest

from firmware.native import crc24, get_bits, put_bits
from firmware.protocols import reasons
from firmware.vital import self_test
from firmware.vital.self_test import SelfTest
from firmware.vital.state import State
from firmware.vital.trip import Trip
from tests.firmware.vital.test_state import Part

SOURCE = """
LIMIT = 5
def first(): return LIMIT
class Brake:
    RATE = 1
    def apply(self): return self.RATE
    again = first
def last(a): return -a
"""
FUNCTIONS = 3


def module(source):
    loaded = SimpleNamespace()
    exec(source, loaded.__dict__)
    return loaded


@pytest.fixture(autouse=True)
def loaded(monkeypatch):
    modules = {"firmware.brakes": module(SOURCE), "firmware_tools": module("def tool(): pass")}
    monkeypatch.setattr(self_test, "sys", SimpleNamespace(modules=modules))
    return modules


def controller(parts=1):
    others = [Part(limits=(n, 80), bounds=((1, 2),)) for n in range(parts - 1)]
    return Part(limits=(40,), others=others, pins=bytearray(b"\1"))


def outcome(test, steps):
    """The step in which it halts and the reason, if it does."""
    for step in range(1, steps + 1):
        try:
            test.step()
        except Trip as tripped:
            return step, tripped.reason
    return None


@pytest.mark.parametrize(("parts", "steps"), [(1, FUNCTIONS), (5, 5)])
def test_a_pass_has_a_step_for_each_function_or_each_part_whichever_are_more(parts, steps):
    test = SelfTest(State(controller(parts)))
    for step in range(3 * steps):
        assert test.passes == step // steps
        test.step()


def test_the_count_of_passes_wraps_at_24_bits():
    test = SelfTest(State(controller()))
    test.passes = 2**24 - 2
    for passes in (2**24 - 1, 0):
        assert (outcome(test, FUNCTIONS), test.passes) == (None, passes)


@pytest.mark.parametrize("passes", [0, 1])
@pytest.mark.parametrize("name", ["first", "Brake.apply", "last"])
def test_a_changed_function_or_method_is_found_at_the_end_of_the_pass(loaded, name, passes):
    test = SelfTest(State(controller()))
    assert outcome(test, passes * FUNCTIONS) is None
    eval(name, vars(loaded["firmware.brakes"])).__code__ = (lambda a: a + a).__code__
    assert outcome(test, 9) == (FUNCTIONS, reasons.CODE_CHANGED)


def test_code_that_is_not_the_firmwares_is_not_its_business(loaded):
    test = SelfTest(State(controller()))
    loaded["firmware_tools"].tool.__code__ = (lambda a: a + a).__code__
    assert outcome(test, 9) is None


@pytest.mark.parametrize("passes", [0, 1])
@pytest.mark.parametrize(("part", "name"), [(0, "limits"), (1, "bounds"), (4, "limits")])
def test_changed_site_data_in_any_part_is_found_at_the_end_of_the_pass(part, name, passes):
    state = State(controller(5))
    test = SelfTest(state)
    assert outcome(test, passes * 5) is None
    setattr(state.parts[part], name, (41,))
    assert outcome(test, 9) == (5, reasons.SITE_DATA_CHANGED)


def test_variables_may_change_as_they_like():
    part = Part(count=0, pins=bytearray(1))
    test = SelfTest(State(part))
    part.count = part.pins[0] = 1
    assert outcome(test, 9) is None


def memory():
    return Part(a=bytearray(b"\0\xff\x5a\xa5\1"), b=bytearray(), c=array("H", [1, 0x8000, 77]))


def test_four_bytes_a_step_are_turned_over_and_left_as_they_were(monkeypatch):
    state, seen = State(memory()), []
    sound = b"".join(state.buffers)

    def put(*arguments):
        put_bits(*arguments)
        seen.append(bytes(a ^ b for a, b in zip(b"".join(state.buffers), sound, strict=True)))

    monkeypatch.setattr(self_test, "put_bits", put)
    test = SelfTest(state)
    for cells in 2 * [[0, 1, 2, 3], [4], [], [5, 6, 7, 8], [9, 10]]:
        seen.clear()
        test.step()
        assert seen[::2] == [(0xFF << 8 * cell).to_bytes(11, "little") for cell in cells]
        assert seen[1::2] == [bytes(11)] * len(cells)


@pytest.mark.parametrize("bit", [0, 7, 8, 15, 31])
def test_a_bit_that_will_not_turn_over_is_found(monkeypatch, bit):
    def put(cells, *arguments):
        held = get_bits(cells, bit, 1)
        put_bits(cells, *arguments)
        put_bits(cells, bit, 1, held)

    monkeypatch.setattr(self_test, "put_bits", put)
    assert outcome(SelfTest(State(memory())), 1) == (1, reasons.MEMORY_FAILED)


def test_a_bit_that_will_not_turn_back_is_found(monkeypatch):
    def put(cells, at, width, value):
        put_bits(cells, at, width, value | get_bits(cells, at, width) & 0x80)

    monkeypatch.setattr(self_test, "put_bits", put)
    assert outcome(SelfTest(State(controller())), 1) == (1, reasons.MEMORY_FAILED)


@pytest.mark.parametrize(
    ("name", "wrong"),
    [
        ("crc24", lambda *arguments: crc24(*arguments) ^ 1),
        ("root", lambda square: isqrt(square - 1)),
        ("root", lambda square: isqrt(square + 1)),
    ],
    ids=["a check code", "a root too low", "a root too high"],
)
def test_a_wrong_answer_from_the_c_core_is_found_at_the_end_of_the_pass(monkeypatch, name, wrong):
    monkeypatch.setattr(self_test, name, wrong)
    assert outcome(SelfTest(State(controller())), 9) == (FUNCTIONS, reasons.PROCESSOR_FAILED)
