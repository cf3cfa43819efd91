"""Chooses the two contacts and their levels, from the capture and from what the user says."""

import re
from dataclasses import dataclass, replace
from typing import NamedTuple

from host_tools.captures.contact import Contact, contact_between
from host_tools.captures.levels import Swing, find_swings
from host_tools.captures.recording import Recording
from host_tools.captures.source import CaptureError, listed, quoted
from host_tools.captures.states import Walk

_CROSSTALK = 0.1  # of the other contact's swing
_FAINT = 0.05  # of the contact's own level
_CONTACT = re.compile(r"contact|kontakt|sensor|wheel|head", re.I)


@dataclass(frozen=True)
class Given:
    """What the user says of one contact."""

    dips: bool | None = None
    rest: float | None = None
    wheel: float | None = None
    threshold: float | None = None


class Calibration(NamedTuple):
    contacts: list[Contact]
    notes: list[str]
    faults: list[str]


def calibrate(recording: Recording, given: tuple[Given, Given], settle_s: float) -> Calibration:
    names = recording.source.signals
    swings = find_swings(recording, settle_s)
    signals, notes = _choose(names, swings)
    pair = _without_crosstalk([swings[signal] for signal in signals])
    options = [
        _options(names[signal], signal, swing, said)
        for signal, swing, said in zip(signals, pair, given, strict=True)
    ]
    contacts = _orient(recording, options, settle_s)
    faults = []
    for contact, swing, other in zip(contacts, pair, reversed(contacts), strict=True):
        name = quoted(contact.name)
        if contact.wheel is None and swing.restless:
            faults.append(
                f"{name} never rests: hum or drift? If it shows wheels, give --rest and --wheel."
            )
        elif contact.wheel is None and other.wheel is not None:
            faults.append(f"{name} shows no pulse and {quoted(other.name)} does: a dead contact?")
        if missing := recording.missing[contact.signal]:
            faults.append(f"{name} has no level in {missing} rows; its last level is held there.")
    return Calibration(contacts, notes, faults)


def _choose(names: list[str], swings: list[Swing]) -> tuple[list[int], list[str]]:
    ranked = sorted(
        range(len(names)), key=lambda n: (not _CONTACT.search(names[n]), swings[n].other is None)
    )
    chosen = sorted(ranked[:2])
    others = [names[n] for n in ranked[2:] if swings[n].other is not None]
    return chosen, [f"Pulses on {listed(others)} are left out; see --contacts."] if others else []


def _without_crosstalk(pair: list[Swing]) -> list[Swing]:
    """A dead contact may still show a trace of the live one."""
    heights = [0.0 if swing.other is None else abs(swing.other - swing.usual) for swing in pair]
    return [
        replace(swing, other=None)
        if height < min(_CROSSTALK * max(heights), _FAINT * abs(swing.usual))
        else swing
        for swing, height in zip(pair, heights, strict=True)
    ]


def _options(name: str, signal: int, swing: Swing, given: Given) -> list[Contact]:
    """The one or two ways round that the contact's levels can be."""
    found = [] if swing.other is None else [(swing.usual, swing.other), (swing.other, swing.usual)]
    if given.rest is not None and given.wheel is not None:
        found = [(given.rest, given.wheel)]
    elif found and given.rest is not None:
        found = [(given.rest, _furthest(found[0], given.rest))]
    elif given.wheel is not None:
        found = [(_furthest(found[0], given.wheel) if found else swing.usual, given.wheel)]
    elif not found and given.threshold is not None:
        rest = swing.usual if given.rest is None else given.rest
        found = [(rest, 2 * given.threshold - rest)]
        found += [found[0][::-1]] * (given.dips is not None)
    if not found:
        return [Contact(name, signal, swing.usual, noise=swing.noise)]
    options = [
        contact_between(name, signal, rest, wheel, swing.noise, given.threshold)
        for rest, wheel in found
        if abs(wheel - rest) > 1e-30
        and given.dips in (None, wheel < rest)
        and (given.threshold is None or min(rest, wheel) < given.threshold < max(rest, wheel))
    ]
    if not options:
        raise CaptureError(
            f"the levels given for {quoted(name)} do not agree: "
            f"it would go from {found[0][0]:.6g} at rest to {found[0][1]:.6g} under a wheel; "
            "these must differ, fit --polarity, and have --threshold between them"
        )
    return options


def _furthest(levels: tuple[float, float], origin: float) -> float:
    return max(levels, key=lambda level: abs(level - origin))


def _orient(recording: Recording, options: list[list[Contact]], settle_s: float) -> list[Contact]:
    def turned(state: int) -> list[Contact]:
        return [options[0][state & 1], options[1][state >> 1]]

    allowed = [s for s in range(4) if s & 1 < len(options[0]) and s >> 1 < len(options[1])]
    if len(allowed) == 1:
        return turned(0)
    walk = Walk(turned(0), settle_s)
    for block in recording.blocks("Finding the polarity"):
        walk.take(block)
    walk.finish()
    alike = [s for s in allowed if len({c.polarity for c in turned(s)} - {None}) < 2]
    return turned(walk.likeliest_rest(allowed, alike))
