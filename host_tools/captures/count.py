"""Counts the wheels in a recording, and says why a count cannot be relied on."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from firmware.axle_counter import wheels
from host_tools.captures.calibration import Given, calibrate
from host_tools.captures.contact import Contact
from host_tools.captures.core import Event, Player
from host_tools.captures.recording import Recording
from host_tools.captures.states import FREE, Walk

MOST_LISTED = 200_000

_NAMES = {
    wheels.FORWARD: "forward",
    wheels.REVERSE: "reverse",
    wheels.BACKED_OFF: "backed off",
    wheels.DOUBT: "doubt",
    wheels.FAILED: "failure",
}
PASSES = ("forward", "reverse")


class Passage(NamedTuple):
    time_s: float  # when the head was free again
    kind: str
    speed_km_h: float | None


@dataclass
class Count:
    contacts: list[Contact]
    notes: list[str]
    faults: list[str]  # any of which disturbs the count
    totals: Counter[str] = field(default_factory=Counter)
    passages: list[Passage] = field(default_factory=list)
    starts_covered: bool = False
    ends_covered: bool = False

    def passes(self) -> int:
        return sum(self.totals[kind] for kind in PASSES)

    def add(self, event: Event, spacing_mm: float) -> None:
        kind = _NAMES[event.kind]
        self.totals[kind] += 1
        if len(self.passages) < MOST_LISTED:
            speed_km_h = event.lead_s and 0.0036 * spacing_mm / event.lead_s
            self.passages.append(Passage(event.time_s, kind, speed_km_h))


def count_wheels(
    recording: Recording, given: tuple[Given, Given], settle_s: float, spacing_mm: float
) -> Count:
    contacts, notes, faults = calibrate(recording, given, settle_s)
    notes = recording.source.notes + notes
    if all(contact.wheel is None for contact in contacts):
        notes.append(
            f"Neither contact shows a pulse that lasts {settle_s * 1e6:g} us and is clear of noise."
        )
        return Count(contacts, notes, faults)
    count = _play(recording, Count(contacts, [*notes], [*faults]), settle_s, spacing_mm)
    if count.totals["doubt"] and all(said.threshold is None for said in given):
        # The core wants a wheel well over one contact as it reaches the other. With contacts
        # close together and slow flanks, that holds only at deeper thresholds.
        later = [contact.covered_later() for contact in contacts]
        notes.append("The usual thresholds gave more doubts, so these are deeper.")
        again = _play(recording, Count(later, notes, faults), settle_s, spacing_mm)
        if again.totals["doubt"] < count.totals["doubt"] and again.passes() > count.passes():
            return again
    return count


def _play(recording: Recording, count: Count, settle_s: float, spacing_mm: float) -> Count:
    player = Player(recording, count.contacts)
    walk = Walk(count.contacts, settle_s)
    for block in recording.blocks("Counting"):
        walk.take(block)
        for event in player.take(block):
            count.add(event, spacing_mm)
    walk.finish()
    for event in player.finish():
        count.add(event, spacing_mm)
    if walk.is_noise():
        count.faults.append("Both contacts change at random: this is noise, and none of it counts.")
        return Count(count.contacts, count.notes, count.faults)
    count.starts_covered = walk.first != FREE and walk.first_at_s < recording.start_s + settle_s
    count.ends_covered = player.is_covered()
    _explain_ends(count, walk)
    _explain_events(count, settle_s)
    return count


def _explain_ends(count: Count, walk: Walk) -> None:
    if count.starts_covered:
        count.notes.append("The capture starts with a wheel on the head.")
        count.passages[:1] = [passage._replace(speed_km_h=None) for passage in count.passages[:1]]
    if count.ends_covered and walk.ends_in_order():
        count.notes.append("The capture ends with a wheel on the head, which is not counted.")
    elif count.ends_covered:
        count.faults.append(
            "The capture ends with the head covered, and not as a wheel covers it: a stuck contact?"
        )


def _explain_events(count: Count, settle_s: float) -> None:
    causes = {
        "doubt": "that may have been a wheel or hidden one",
        "failure": "of a contact, out of range or drowned in noise",
    }
    for kind, cause in causes.items():
        if total := count.totals[kind]:
            times = [f", first at {p.time_s:.6f} s" for p in count.passages if p.kind == kind][:1]
            what = "event" if kind == "doubt" else kind
            count.faults.append(f"{total} {what}{'s' * (total > 1)} {cause}{''.join(times)}.")
    both_pulse = all(contact.wheel is not None for contact in count.contacts)
    if both_pulse and not count.passes() and not count.ends_covered:
        count.notes.append(
            "A wheel covers one contact, then both, then the other, with leads of at least "
            f"{5e6 * settle_s:g} us. See --contacts, --polarity, --time-unit and --settle."
        )
    if count.totals.total() > MOST_LISTED:
        count.notes.append(f"Only the first {MOST_LISTED} events are listed; all are counted.")
