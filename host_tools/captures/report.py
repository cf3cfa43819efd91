"""A count, for scripts and for people."""

from collections.abc import Iterator

from host_tools.captures.contact import Contact
from host_tools.captures.count import PASSES, Count
from host_tools.captures.recording import Recording
from host_tools.captures.source import quoted


def as_object(count: Count, recording: Recording, spacing_mm: float) -> dict[str, object]:
    return {
        "forward": count.totals["forward"],
        "reverse": count.totals["reverse"],
        "disturbed": bool(count.faults),
        "faults": count.faults,
        "notes": count.notes,
        "backed_off": count.totals["backed off"],
        "starts_covered": count.starts_covered,
        "ends_covered": count.ends_covered,
        "start_s": round(recording.start_s, 9),
        "end_s": round(recording.end_s, 9),
        "rows": recording.rows,
        "spacing_mm": spacing_mm,
        "contacts": [
            {
                "name": contact.name,
                "polarity": contact.polarity,
                **{
                    f"{level}_level": _rounded(getattr(contact, level), 6)
                    for level in ("rest", "wheel", "covered", "free")
                },
                "noise": _rounded(contact.noise, 2),
            }
            for contact in count.contacts
        ],
        "wheels": [
            {"time_s": round(time_s, 9), "direction": kind, "speed_km_h": _rounded(speed_km_h, 4)}
            for time_s, kind, speed_km_h in count.passages
            if kind in PASSES
        ],
        "events": [
            {"time_s": round(time_s, 9), "kind": kind}
            for time_s, kind, _ in count.passages
            if kind not in PASSES
        ],
    }


def as_lines(count: Count, recording: Recording, spacing_mm: float) -> Iterator[str]:
    yield f"{recording.rows} rows over {recording.end_s - recording.start_s:.6g} s"
    for number, contact in enumerate(count.contacts, 1):
        yield f"Contact {number}, {quoted(contact.name)}: {_levels(contact)}"
    if count.passages:
        yield ""
        yield f"{'Wheel':>6} {'Time, s':>15}  {'Direction':<10} {'km/h':>7}"
        number = 0
        for time_s, kind, speed_km_h in count.passages:
            number += kind in PASSES
            speed = "" if speed_km_h is None else f"{speed_km_h:.{1 + (speed_km_h < 10)}f}"
            yield f"{number if kind in PASSES else '':>6} {time_s:>15.6f}  {kind:<10} {speed:>7}"
        yield ""
    if any(passage.speed_km_h for passage in count.passages):
        yield f"Speeds are for contacts {spacing_mm:g} mm apart; see --spacing-mm."
    yield from count.notes
    yield verdict(count)
    yield from (f"  {fault}" for fault in count.faults)


def verdict(count: Count) -> str:
    totals = f"{count.totals['forward']} forward, {count.totals['reverse']} reverse."
    return (
        f"{totals} {'DISTURBED: do not rely on this count.' if count.faults else 'Not disturbed.'}"
    )


def _levels(contact: Contact) -> str:
    if contact.wheel is None:
        return f"no pulses, around {contact.rest:.5g}"
    return (
        f"rests at {contact.rest:.5g}, {contact.polarity} to {contact.wheel:.5g}; "
        f"covered past {contact.covered:.5g}, free again past {contact.free:.5g}"
    )


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else float(f"{value:.{digits}g}")
