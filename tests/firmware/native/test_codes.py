"""Check codes, bit fields and roots, against catalogue values and Python's own arithmetic."""

import math
import struct
import zlib
from random import Random

import pytest

from firmware import native
from firmware.native import Block, pointer

SAMPLES = [Random(length).randbytes(length) for length in range(70)]


def long_division(data, initial):
    """CRC-24 by its definition, with FlexRay's polynomial."""
    polynomial = sum(1 << n for n in (24, 22, 20, 19, 18, 16, 14, 13, 11, 10, 8, 7, 6, 3, 1, 0))
    rest = initial << 8 * len(data) ^ int.from_bytes(data) << 24
    while rest >> 24:
        rest ^= polynomial << rest.bit_length() - 25
    return rest


# CRC-24/FLEXRAY-A and CRC-24/FLEXRAY-B
@pytest.mark.parametrize(("initial", "check"), [(0xFEDCBA, 0x7979BD), (0xABCDEF, 0x1F23B8)])
def test_crc24_check_values(initial, check):
    assert native.crc24(pointer(b"123456789"), 9, initial) == check
    assert native.crc24(pointer(b"6789"), 4, native.crc24(pointer(b"12345"), 5, initial)) == check


def test_crc24_is_polynomial_division():
    for data in SAMPLES:
        assert native.crc24(pointer(data), len(data), 0x123456) == long_division(data, 0x123456)


def test_crc32_is_zlibs():
    for data in SAMPLES:
        assert native.crc32(pointer(data), len(data)) == zlib.crc32(data)


def test_safety_code_covers_three_unsent_words_and_the_span():
    rng = Random(0)
    for data in SAMPLES:
        key, words = rng.getrandbits(24), [rng.randrange(-(2**30), 2**30) for _ in range(3)]
        code = native.safety_code(pointer(b"ab" + data + b"c"), 2, len(data), key, *words)
        assert code == long_division(struct.pack("<3i", *words) + data, key)


def test_root_rounds_down_at_every_square():
    values = [n * n + offset for n in range(1, 46_341) for offset in (-1, 0)] + [2**31 - 1]
    assert [native.root(value) for value in values] == [math.isqrt(value) for value in values]
    assert native.root(-1) == native.root(-(2**31)) == 0


def test_bit_fields_of_every_width_and_alignment():
    rng, block = Random(0), Block(7)
    for width in range(1, 31):
        for start in range(17):
            before, value, mask = rng.getrandbits(56), rng.randrange(-(2**31), 2**31), 2**width - 1
            block.data[:] = before.to_bytes(7, "little")
            assert native.get_bits(block.pointer, start, width) == before >> start & mask
            native.put_bits(block.pointer, start, width, value)
            after = before & ~(mask << start) | (value & mask) << start
            assert block.data == after.to_bytes(7, "little")


def test_copy_writes_only_its_span():
    block = Block(8)
    native.copy(pointer(memoryview(block.data)[1:7]), 2, pointer(b"abcdef"), 1, 3)
    assert block.data == b"\0\0\0bcd\0\0"


def test_equal_looks_at_all_of_its_span_and_no_more():
    others = (b"?bcd?", b"a?cde", b"ab?de", b"abc?e")
    found = [native.equal(pointer(b"..abcde"), 3, pointer(other), 1, 3) for other in others]
    assert found == [1, 0, 0, 0]
