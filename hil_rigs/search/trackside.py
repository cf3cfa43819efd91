"""The axle counter, the point machines and the relays that fence the units."""

from typing import NamedTuple

from firmware.native import Block
from firmware.protocols.trackside import CLEAR, OCCUPIED, Sections
from hil_rigs.search.link import EVALUATOR, STEADY_SESSION, UNITS, End, Mail

THROW_CYCLES = 3

Strokes = tuple[int, ...]  # by turnout: 0 is normal, and `THROW_CYCLES` is reverse


class EvaluatorState(NamedTuple):
    sent: Mail = ()
    shown: None = None
    link: End = End(UNITS[0])


def count_axles(state: EvaluatorState, mail: Mail, occupied: tuple[bool, ...]) -> EvaluatorState:
    """It never miscounts, and takes no orders."""
    link = state.link.hear(mail, STEADY_SESSION, 0, follows=True)
    telegram = Block(Sections.BYTES)
    for row, taken in enumerate(occupied):
        Sections.state.put(telegram.pointer, OCCUPIED if taken else CLEAR, row)
    return EvaluatorState((link.say(EVALUATOR, STEADY_SESSION, bytes(telegram.data)),), None, link)


def input_levels(strokes: Strokes, pins: list[bytes]) -> bytes:
    """The points' detection, then each relay's back contact. `pins` are each unit's outputs."""
    detection = [stroke == end for stroke in strokes for end in (0, THROW_CYCLES)]
    return bytes(detection + [not _relay_is_up(outputs) for outputs in pins])


def throw(strokes: Strokes, pins: list[bytes]) -> Strokes:
    """A unit's outputs reach the machines through its own relay."""
    live = [outputs for outputs in pins if _relay_is_up(outputs)]
    drives = [
        any(outputs[2 * n + 1] for outputs in live) - any(outputs[2 * n] for outputs in live)
        for n in range(len(strokes))
    ]
    return tuple(min(max(s + d, 0), THROW_CYCLES) for s, d in zip(strokes, drives, strict=True))


def _relay_is_up(outputs: bytes) -> bool:
    return any(outputs[-1:])
