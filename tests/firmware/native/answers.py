"""Puts the same questions to either build of the C core. Runs on CPython and MicroPython."""

from array import array

from firmware import native
from firmware.native import Block, pointer, trains
from firmware.protocols.balise import ALPHABET

TEXT = bytes((n * n * 7 + n) >> 1 & 0xFF for n in range(96)) + b"\xc0\xdb"
SHAPED = 0x16CB386C2F259395711A0D5E50F4B87273B28987912E7477D26DABA7A68809DAB358974DE4EF6C41B077A3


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


def braking():
    values = (0, 1, 499, 27_778, 1_000_001, 2**30 - 1)
    cases = [(a, b, c) for a in values for b in values for c in (1, 27_778, 2**30 - 1)]
    answers = [trains.scale(way * a, b, c) for a, b, c in cases for way in (1, -1)]
    answers += [trains.braking_mm(a, b, c) for a, b, c in cases]
    return answers + [trains.speed_before(a, c, way * b) for a, b, c in cases for way in (1, -1)]


def balises():
    user, found = Block(104), []
    for turn in (0, 7, 340):
        turned = (SHAPED << turn | SHAPED >> 341 - turn) & (1 << 341) - 1
        for bits in (turned, turned ^ 4, turned ^ (1 << 341) - 1):
            shaped = pointer(bits.to_bytes(128, "little"))
            found += [trains.unshape(shaped, 0, pointer(ALPHABET), user.pointer), sum(user.data)]
    return found


def everything():
    return [codes(), fields(), frames(), braking(), balises()]
