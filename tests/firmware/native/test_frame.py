"""Frames on a byte stream, against an encoder written from RFC 1055."""

from array import array
from random import Random

import pytest

from firmware import native
from firmware.native import Block, pointer
from tests.firmware.native.test_codes import long_division

KEY = 0x5A5A5A
CAPACITY = 16
GUARD = b"guard"
FRAMES = [(0, b""), (0xDBC0, b"\xc0\xdb\xdc\xdd\xdb\xdc"), (0xFFFF, b"\xc0" * CAPACITY), (7, b"a")]


def slip(tag, body, key=KEY):
    content = tag.to_bytes(2, "little") + body
    content += long_division(content, key).to_bytes(3, "little")
    return b"\xc0" + content.replace(b"\xdb", b"\xdb\xdd").replace(b"\xc0", b"\xdb\xdc") + b"\xc0"


def receive(*chunks):
    """The good frames, and how many were thrown away."""
    state, body, found = array("i", [0] * 5), bytearray(CAPACITY + 3) + GUARD, []
    for chunk in chunks:
        arguments = (pointer(state), pointer(chunk), len(chunk), pointer(body), CAPACITY, KEY)
        while (length := native.deframe(*arguments)) >= 0:
            found.append((state[1], bytes(body[:length])))
    assert body.endswith(GUARD)
    return found, state[2]


@pytest.mark.parametrize(("tag", "body"), FRAMES)
def test_a_frame_is_slip_and_fits_the_stated_room(tag, body):
    line = Block(100)
    length = native.frame(line.pointer, tag, pointer(body), len(body), KEY)
    assert line.data == slip(tag, body).ljust(100, b"\0")
    assert length == len(slip(tag, body)) <= 2 * len(body) + 12


def test_chunks_of_any_size_give_the_same_frames():
    line = b"".join(slip(*frame) for frame in FRAMES)
    for size in range(1, len(line) + 1):
        assert receive(*(line[at : at + size] for at in range(0, len(line), size))) == (FRAMES, 0)


def test_noise_between_frames_loses_and_invents_none():
    rng = Random(0)
    for _ in range(200):
        noise = [bytes(rng.choices(b"\xc0\xdb\xdc\xdd\0ab", k=rng.randrange(40))) for _ in FRAMES]
        line = b"".join(junk + slip(*frame) for junk, frame in zip(noise, FRAMES, strict=True))
        assert receive(line)[0] == FRAMES


def test_half_a_frame_is_counted_and_spoils_only_itself():
    first = slip(*FRAMES[1])
    for cut in range(3, len(first) - 1):
        assert receive(first[:cut], slip(7, b"next")) == ([(7, b"next")], 1)


def test_no_flipped_bit_passes():
    line = slip(7, b"plain text")
    for bit in range(8 * len(line)):
        flipped = (int.from_bytes(line) ^ 1 << bit).to_bytes(len(line))
        assert receive(flipped, slip(8, b"next"))[0] == [(8, b"next")]


@pytest.mark.parametrize("excess", [1, 2, 3, 4, 1000])
def test_an_oversize_frame_is_dropped(excess):
    assert receive(slip(1, bytes(CAPACITY + excess)), slip(2, b"next")) == ([(2, b"next")], 1)


def test_a_full_frame_with_a_tail_is_dropped():
    assert receive(slip(1, bytes(CAPACITY))[:-1] + b"tail\xc0") == ([], 1)


def test_a_frame_under_another_key_is_dropped():
    assert receive(slip(1, b"body", KEY + 1)) == ([], 1)


def test_the_damage_count_wraps_at_16_bits():
    assert receive(b"x\xc0" * 65_538) == ([], 2)
