"""Shapes a telegram for the air gap (SUBSET-036 4.3.2), and reads one with the firmware's decoder.

Telegrams are integers, whose highest bit is sent first.
"""

from collections.abc import Iterator
from functools import cache, lru_cache
from typing import NamedTuple

from firmware.native import pointer
from firmware.native.trains import unshape
from firmware.protocols.balise import ALPHABET, SHAPED_BYTES, USER_BYTES
from host_tools.errors import InputError


class Format(NamedTuple):
    name: str
    bits: int
    user_bits: int
    f: int
    g: int
    most_astray: int  # valid words in a row, two or more bits off their alignment


LONG = Format("long", 1023, 830, 0x6DF, 0xB88739A7A2ED523BA13, 10)
SHORT = Format("short", 341, 210, 0x5AB, 0x9F790C2FEF7CA4A3C4B, 6)

_VALID = [ALPHABET[word >> 3] >> (word & 7) & 1 for word in range(2048)]
_WORDS = [word for word in range(2048) if _VALID[word]]
_CHECK_BITS = 85
_REFUSALS = {
    -1: "its check bits are wrong, so it is damaged or is not a shaped telegram",
    -2: "it holds a word that the standard's table does not",
    -3: "its control bits are those of an unknown format",
}


def unshaped(telegram: int, kind: Format) -> tuple[int, bool]:
    """Its user bits, and whether it was inverted. It may start anywhere in its cycle."""
    user = bytearray(USER_BYTES)
    shaped = telegram.to_bytes(SHAPED_BYTES, "little")
    outcome = unshape(pointer(shaped), kind is LONG, pointer(ALPHABET), pointer(user))
    if outcome < 0:
        raise InputError(f"not a valid {kind.name} telegram: {_REFUSALS[outcome]}")
    return int.from_bytes(user, "little") >> (8 * USER_BYTES - kind.user_bits), outcome == 1


@lru_cache(maxsize=1024)
def shaped(user: int, kind: Format) -> int:
    """The first that meets every condition."""
    for telegram in _candidates(user, kind):
        if _is_unambiguous(telegram, kind):
            return telegram
    raise InputError("no shaping of this telegram meets the standard's conditions")


def _candidates(user: int, kind: Format) -> Iterator[int]:
    """Those whose every word is valid."""
    blocks = [user >> at & 0x3FF for at in range(kind.user_bits - 10, -1, -10)]
    blocks[0] = sum(blocks) & 0x3FF
    divisor, endings = _endings(kind)
    for scrambling in range(4096):
        if not _VALID[0x100 | scrambling >> 4]:
            continue
        head = (_scrambled(blocks, scrambling) << 15 | 0x1000 | scrambling) << 95
        head |= _remainder(head, divisor) ^ kind.g
        tail = head & (1 << 99) - 1
        for ending in endings:
            words = tail ^ ending
            if _VALID[words & 0x7FF] and all(_VALID[words >> n & 0x7FF] for n in range(11, 99, 11)):
                yield head ^ ending


@cache
def _endings(kind: Format) -> tuple[int, list[int]]:
    """f times g; and each value of the extra shaping bits, with its share of the check bits."""
    divisor = 0
    for power in range(11):
        divisor ^= kind.g << power if kind.f >> power & 1 else 0
    extras = (extra << _CHECK_BITS for extra in range(1024))
    return divisor, [extra | _remainder(extra, divisor) for extra in extras]


def _remainder(polynomial: int, divisor: int) -> int:
    while (excess := polynomial.bit_length() - divisor.bit_length()) >= 0:
        polynomial ^= divisor << excess
    return polynomial


def _scrambled(blocks: list[int], scrambling: int) -> int:
    state = 2801775573 * scrambling & 0xFFFFFFFF
    words = 0
    for block in blocks:
        value = 0
        for place in range(9, -1, -1):
            bit = block >> place & 1 ^ state >> 31
            state = state << 1 & 0xFFFFFFFF ^ (0xEA000001 if bit else 0)
            value = value << 1 | bit
        words = words << 11 | _WORDS[value]
    return words


def _is_unambiguous(telegram: int, kind: Format) -> bool:
    bits = f"{telegram:0{kind.bits}b}"
    for offset in (1, 10, *range(2, 10)):
        if _has_run(bits, offset, 2 if offset in (1, 10) else kind.most_astray):
            return False
    if kind is LONG and _resembles_a_short_one(bits):
        return False
    sampled = ((bits * stride)[::stride] for stride in (2, 4, 8, 16))
    return not any(_has_run(each, offset, 30) for each in sampled for offset in range(11))


def _has_run(bits: str, offset: int, most: int) -> bool:
    """Of more valid words than that, as the telegram repeats."""
    repeated = bits * 3
    run = 0
    for at in range(offset, offset + len(bits) + 11 * most, 11):
        run = run + 1 if _VALID[int(repeated[at : at + 11], 2)] else 0
        if run > most:
            return True
    return False


def _resembles_a_short_one(bits: str) -> bool:
    repeated = bits * 2
    for at in range(0, len(bits), 11):
        pair = int(repeated[at : at + 22], 2)
        for slip in range(-3, 4):
            later = int(repeated[at + 341 + slip : at + 363 + slip], 2)
            if (pair ^ later).bit_count() < (2 if slip else 3):
                return True
    return False
