"""Puts the same questions to either build of the C core. Runs on CPython and MicroPython."""

from array import array

from firmware import native
from firmware.native import Block, pointer

TEXT = bytes((n * n * 7 + n) >> 1 & 0xFF for n in range(96)) + b"\xc0\xdb"


def codes():
    text = pointer(TEXT)
    return [
        [native.crc24(text, length, 0xFEDCBA) for length in range(len(TEXT))],
        [native.crc32(text, length) for length in range(len(TEXT))],
        [native.safety_code(text, at, 5, 0xABCDEF, 2**29 - 1, 2**28 - 2, 3) for at in range(9)],
        [native.root(value) for value in (-1, 0, 1, 15, 16, 2**30 - 1)],
    ]


def fields():
    block = Block(40)
    native.copy(block.pointer, 3, pointer(TEXT), 7, 30)
    part = pointer(memoryview(block.data)[1:])
    found = [native.equal(part, 2, pointer(TEXT), 7, length) for length in (30, 31)]
    for width in range(1, 31):
        found.append(native.get_bits(block.pointer, 9 * width, width))
        native.put_bits(block.pointer, 9 * width, width, 0x2AAAAAAA)
    return [found, list(block.data)]


def frames():
    line, body, state = Block(2 * len(TEXT) + 12), Block(len(TEXT) + 3), array("i", [0] * 5)
    sent = native.frame(line.pointer, 0xC0DB, pointer(TEXT), len(TEXT), 77)
    length = native.deframe(pointer(state), line.pointer, sent, body.pointer, len(TEXT), 77)
    return [list(line.data[:sent]), length, list(body.data), list(state)]


def everything():
    return [codes(), fields(), frames()]
