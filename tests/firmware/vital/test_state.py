"""What the channels compare."""

import struct
from array import array

from firmware.native import Block
from firmware.vital.state import State, Vital
from tests.firmware.native.test_codes import long_division


class Part(Vital):
    def __init__(self, **variables):
        self.__dict__.update(variables)


def digest_of(buffers, *words):
    return long_division(buffers + struct.pack(f"<{len(words)}i", *words), 0xFFFFFF)


def test_the_digest_is_of_the_buffers_and_then_the_variables_in_order_of_name():
    block = Block(2)
    part = Part(speed=-5, ready=True, c=bytearray(b"xy"), b=array("H", [0x0102]), a=block)
    state = State(part)
    block.data[:] = b"ab"
    assert state.digest() == digest_of(b"ab\2\1xy", 1, -5)
    part.speed = 6
    assert state.digest() == digest_of(b"ab\2\1xy", 1, 6)


def test_parts_are_found_however_deep_and_in_lists():
    inner = Part(count=4, rows=[bytearray(b"a"), None, Block(1)])
    state = State(Part(count=1, parts=[Part(count=2, inner=inner), Part(count=3)]))
    assert state.digest() == digest_of(b"a\0", 1, 2, 3, 4)


def test_what_is_reached_by_two_ways_counts_once():
    shared = bytearray(b"s")
    owner = Part(count=1, buffer=shared)
    owner.one = owner.same = Part(count=2, buffer=shared, owner=owner)
    assert State(owner).digest() == digest_of(b"s", 1, 2)


def test_equal_buffers_are_each_compared():
    assert State(Part(a=bytearray(1), b=bytearray(1))).digest() == digest_of(b"\0\0")


def test_site_data_pointers_and_what_is_not_vital_are_left_out():
    class Sensor:
        def __init__(self):
            self.noise = 9

    part = Part(count=1, limits=(3, 4), own_pointer=bytearray(b"p"), sensor=Sensor(), spare=None)
    state = State(part)
    assert state.digest() == digest_of(b"", 1)
    assert (state.names, state.site_names) == ([("count",)], [("limits",)])


def test_parts_of_one_shape_share_their_names_to_spare_a_boards_heap():
    state = State(Part(parts=[Part(count=n, limits=(n,)) for n in range(2)]))
    assert state.names[1] is state.names[2]
    assert state.site_names[1] is state.site_names[2]
