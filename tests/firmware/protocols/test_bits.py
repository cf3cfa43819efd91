"""ETCS fields, which run from the most significant bit down."""

import pytest

from firmware.native import Block
from firmware.protocols.etcs import Bits


def bits_over(block):
    bits = Bits()
    bits.open(block.pointer, 14, 2)
    return bits


def test_fields_fill_the_room_from_the_top_and_read_back():
    block = Block(2)
    bits = bits_over(block)
    bits.give(3, 0b101)
    bits.give(9, 0b100000011)
    assert int.from_bytes(block.data, "little") == 0b00_101_100000011_00
    bits = bits_over(block)
    assert (bits.take(3, most=5), bits.take(9), bits.valid) == (5, 0b100000011, True)


@pytest.mark.parametrize(("width", "value"), [(13, 0), (3, 8), (3, -1)])
def test_a_field_that_does_not_fit_is_not_written(width, value):
    block = Block(2)
    with pytest.raises(ValueError, match="does not fit"):
        bits_over(block).give(width, value)
    assert block.data == bytes(2)


@pytest.mark.parametrize(("width", "most"), [(13, 0xFFFF), (3, 6)])
def test_a_field_past_the_end_or_with_a_spare_value_reads_0_and_is_not_valid(width, most):
    block = Block(2)
    block.data[:] = b"\xff\xff"
    bits = bits_over(block)
    assert (bits.take(width, most), bits.valid) == (0, False)
