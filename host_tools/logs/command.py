"""`vitalrail log`."""

import json
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from host_tools.errors import InputError
from host_tools.files.text import printable
from host_tools.logs import options
from host_tools.logs.analysis import Findings, Occasion, Row, aligned, analyse
from host_tools.logs.flags.flag import Flag
from host_tools.logs.flags.occupancy import measures
from host_tools.logs.lives import Life
from host_tools.logs.ring import COUNTS
from host_tools.logs.sources import Recorder, find_recorders
from host_tools.logs.table import csv_table
from host_tools.site.load import load_site

_HOW = {
    "given": "by the correction given",
    "reading": "by its clock, read as it was saved",
    "channel": "by {events} in common with {against}",
    "events": "by {events} in common with {against}",
    "power-up": "assumed to have started at 0",
    "order": "unknown: put after what came before it",
}
_LAST_DATE_S = 1e11


@dataclass(frozen=True)
class Known:
    """As the user wrote them."""

    corrections: list[str]
    workings: list[str]
    depots: list[str]


def read_logs(
    paths: list[Path],
    site_path: Path | None,
    known: Known,
    table: Path | None,
    events: bool,
    as_json: bool,
) -> bool:
    """Returns whether nothing was flagged."""
    if events and as_json:
        raise InputError("--events is for people: with --json, use --csv for the timeline")
    corrections = options.read_corrections(known.corrections)
    site = load_site(site_path) if site_path else None
    found = find_recorders(paths, site)
    recorders = [recorder for some in found.values() for recorder in some]
    options.give_workings(known.workings, site, recorders)
    options.check_depots(known.depots, site, recorders)
    occasions = aligned(found, corrections)
    with ExitStack() as stack:
        listeners: list[Callable[[Row], None]] = [_Printer().show] if events else []
        if table is not None:
            listeners.append(stack.enter_context(csv_table(table)))

        def tell(row: Row) -> None:
            for listener in listeners:
                listener(row)

        findings = analyse(occasions, measures(site) if site else {}, known.depots, tell)
    if as_json:
        print(json.dumps(_as_json(occasions, findings)))
    else:
        _show(occasions, findings)
    return not findings.flags


class _Printer:
    _run = ""

    def show(self, row: Row) -> None:
        if row.run != self._run:
            self._run = row.run
            print(printable(row.run))
        if not row.repeat:
            entry = row.entry
            about = f"{entry.subject}: " if entry.subject else ""
            print(
                printable(
                    f"{entry.time_s:10.3f}  {entry.label.controller:<12} {about}{entry.words}"
                )
            )


def _zero(occasion: Occasion) -> str | None:
    if not 0 < occasion.zero_s < _LAST_DATE_S:
        return None
    return (datetime.fromtimestamp(0, UTC) + timedelta(seconds=occasion.zero_s)).isoformat()


def _as_json(occasions: list[Occasion], findings: Findings) -> dict[str, object]:
    recorders = [
        {
            "run": occasion.name,
            "zero": _zero(occasion),
            "channel": recorder.label.channel,
            "role": recorder.label.role,
            "file": str(recorder.ring.path),
            "records": recorder.records,
            **{key: recorder.counts[key] for key in COUNTS},
            "lives": [_life_as_json(life) for life in lives],
        }
        for occasion in occasions
        for recorder, lives in occasion.recorders.items()
    ]
    flags, notes = (
        [asdict(flag) | {"time_s": round(flag.time_s, 3)} for flag in some]
        for some in (findings.flags, findings.notes)
    )
    return {"recorders": recorders, "flags": flags, "notes": notes}


def _life_as_json(life: Life) -> dict[str, object]:
    clock = life.clock
    return {
        "offset_s": round(clock.offset_s, 3),
        "drift_ppm": round(clock.drift * 1e6, 1),
        "how": clock.how,
        "within_s": None if clock.within_s is None else round(clock.within_s, 3),
        "against": clock.against and clock.against.name,
        "events": clock.events,
        "assumed": life.base.clock.within_s is None,
    }


def _show(occasions: list[Occasion], findings: Findings) -> None:
    for occasion in occasions:
        zero = _zero(occasion)
        print(printable(occasion.name or "Recorders") + (f" (0 s is {zero})" if zero else ""))
        width = max(len(recorder.label.channel) for recorder in occasion.recorders)
        for recorder, lives in occasion.recorders.items():
            _show_recorder(recorder, lives, width)
        print()
    for title, some in (("Noted", findings.notes), ("Flagged", findings.flags)):
        if some:
            print(f"{title}: {len(some)}")
        for flag in some:
            _show_flag(flag, len(occasions) > 1)
    if not findings.flags:
        print("Nothing is flagged.")


def _show_recorder(recorder: Recorder, lives: list[Life], width: int) -> None:
    head = f"  {recorder.label.channel:<{width}} {_some(recorder.records, 'record'):>13}"
    for line in [_alignment(life) for life in lives] or [""]:
        print(printable(f"{head}  {line}".rstrip()))
        head = " " * len(head)
    counted = [
        f"{n} {words}"
        for key, words in COUNTS.items()
        if (n := recorder.counts[key]) and key != "restarts"
    ]
    if counted:
        print(f"{head}  {', '.join(counted)}")


def _alignment(life: Life) -> str:
    clock, base = life.clock, life.base
    against = clock.against.name if clock.against else ""
    how = _HOW[clock.how].format(events=_some(clock.events, "event"), against=against)
    within = f" ± {max(clock.within_s, 0.01):.2f}" if clock.within_s else ""
    drift = f", drifting {clock.drift * 1e6:+.0f} ppm" if abs(clock.drift) >= 1e-6 else ""
    rests = f"; {base.name} is assumed" if base is not life and base.clock.within_s is None else ""
    restart = f"#{life.index + 1} " if life.index else ""
    return f"{restart}{clock.offset_s:+.2f}{within} s{drift}, {how}{rests}"


def _some(number: int, thing: str) -> str:
    return f"{number} {thing}{'' if number == 1 else 's'}"


def _show_flag(flag: Flag, with_run: bool) -> None:
    run = f" of {flag.run}" if with_run and flag.run else ""
    print(printable(f"  {flag.kind}: {flag.subject}, at {flag.time_s:.1f} s{run}"))
    print(printable(f"    {flag.detail}"))
