"""`vitalrail check`: a site's findings, its diagram, and what has changed since another version."""

import json
from pathlib import Path
from typing import Any

from host_tools.checks import Checked, check_site
from host_tools.checks.bus import bus_load
from host_tools.errors import InputError
from host_tools.files.lines import KeyLines
from host_tools.files.text import printable, read_text, write_text
from host_tools.site.load import load_site
from host_tools.site.source import Finding

_MOST_SHOWN = 200


def check(path: Path, draw: Path | None, since: Path | None, as_json: bool) -> bool:
    checked = check_site(path)
    compared = _compare(checked, since) if since else {}
    if draw:
        _draw(checked, draw)
    if as_json:
        report = {
            "errors": list(map(_as_json, checked.errors)),
            "warnings": list(map(_as_json, checked.warnings)),
            "unchecked": checked.unchecked,
        }
        print(json.dumps(report | compared))
    else:
        _show(checked)
        if since and compared:
            _show_changes(since, **compared)
        if draw:
            print(printable(f"Drawn in {draw}"))
    return not checked.errors


def _as_json(finding: Finding) -> dict[str, object]:
    return {key: getattr(finding, key) for key in ("line", "rule", "key", "cause", "remedy")}


def _show(checked: Checked) -> None:
    site = checked.site
    shown = set((checked.errors + checked.warnings)[:_MOST_SHOWN])
    for finding in checked.findings:
        if finding in shown:
            kind = "error" if finding.error else "warning"
            print(f"{finding.text(site.path, f'{kind}: ')} [{finding.rule}]")
            print(f"    remedy: {finding.remedy}")
    if len(checked.findings) > len(shown):
        print(f"and {len(checked.findings) - len(shown)} more, which --json lists")
    for what in checked.unchecked:
        print(f"Not checked until the errors are mended: {what}")
    counts = (
        f"{_counted(len(checked.errors), 'error')}, {_counted(len(checked.warnings), 'warning')}"
    )
    if checked.whole:
        length_km = sum(track.length_m for track in site.tracks.values()) / 1000
        load = bus_load(site).peak_bit_s / site.file.axle_counter.can_bit_s
        counts += (
            f" in {length_km:.1f} km of track, {_counted(len(site.points), 'detection point')} and "
            f"{_counted(len(site.routes), 'route')}; the bus is at most {load:.0%} full"
        )
    print(printable(f"{site.path}: {counts}"))


def _counted(number: int, thing: str) -> str:
    return f"{number or 'no'} {thing}{'s' * (number != 1)}"


def _draw(checked: Checked, out: Path) -> None:
    from host_tools.drawing import Mark, draw_site

    if out.suffix.lower() != ".svg":
        raise InputError(
            printable(f"{out}: the diagram is SVG, so give it a name that ends in .svg")
        )
    marks = [
        Mark(f.place[0].name, f.place[1], f"line {f.line}: {f.rule}: {f.cause}", f.error)
        for f in checked.findings
        if f.place
    ]
    write_text(out, draw_site(checked.site, marks))


def _compare(checked: Checked, since: Path) -> dict[str, Any]:
    from host_tools.changes import changes, images_changed

    old = load_site(since)
    if not checked.whole:
        checked.unchecked.append(printable(f"what has changed since {since}"))
        return {}
    lines = KeyLines(read_text(checked.site.path))
    found = [
        {
            "effect": change.effect,
            "subject": change.subject,
            "detail": change.detail,
            "line": lines.line_of(change.where) if change.where else None,
        }
        for change in changes(old, checked.site)
    ]
    return {"changes": found, "controllers": images_changed(old, checked.site)}


def _show_changes(since: Path, changes: list[dict[str, Any]], controllers: list[str]) -> None:
    print("\n" + printable(f"Since {since}: {_counted(len(changes), 'change')}"))
    for change in changes:
        line = f" (line {change['line']})" if change["line"] else ""
        print(printable(f"  {change['effect']:<9}{change['subject']}: {change['detail']}{line}"))
    if controllers:
        print(printable(f"The tables differ for {', '.join(controllers)}"))
