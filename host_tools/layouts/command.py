"""`vitalrail import`."""

import json
import os
import shutil
import textwrap
from pathlib import Path
from tempfile import TemporaryDirectory

from host_tools.errors import InputError
from host_tools.files.text import printable, read_text
from host_tools.layouts.convert import convert
from host_tools.layouts.layout import Layout
from host_tools.layouts.source import read_layout
from host_tools.layouts.writing import Entry, is_unedited, site_text
from host_tools.site.load import load_site
from host_tools.site.workings import suggest

_SUBJECTS_SHOWN = 6


def import_layout(file: Path, out: Path, force: bool, as_json: bool) -> None:
    layout = read_layout(file)
    try:
        _check_target(file, out, force)
        converted = convert(layout)
        loads = _write(layout, file.name, converted.entries, out.resolve())
    except OSError as error:
        raise InputError(printable(f"{out}: {error.strerror}")) from error
    facts = {
        "track_m": converted.track_m,
        "switches": layout.switches,
        "detection_points": len(converted.entries["detection_point"]),
        "sections": len(converted.entries["section"]),
    }
    if as_json:
        notes = {"assumed": layout.assumed.lines(), "skipped": layout.skipped.lines()}
        print(json.dumps(facts | notes))
    else:
        _report(layout, facts, printable(str(out)), loads)


def _check_target(file: Path, out: Path, force: bool) -> None:
    try:
        size = out.stat().st_size
    except FileNotFoundError:
        return
    if out.samefile(file):
        cause = "this is the layout itself; give -o another name"
    elif not out.is_file():
        cause = "not a file; give -o the name of the site file to write"
    elif force or not size or _is_unedited(out):
        return
    else:
        cause = "it exists, and is not an unedited import; give another name, or --force"
    raise InputError(printable(f"{out}: {cause}"))


def _is_unedited(path: Path) -> bool:
    try:
        return is_unedited(read_text(path))
    except InputError:
        return False


def _write(layout: Layout, source_name: str, entries: Entry, out: Path) -> bool:
    """The file appears whole or not at all. Returns whether the site is sound enough to load."""
    out.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".import-", dir=out.parent) as folder:
        draft = Path(folder, "site.toml")
        draft.write_bytes(site_text(layout, source_name, entries).encode())
        workings = _workings(layout, draft)
        with draft.open("wb") as file:
            file.write(site_text(layout, source_name, entries | (workings or {})).encode())
            file.flush()
            os.fsync(file.fileno())
        if out.exists():
            shutil.copymode(out, draft)
        draft.replace(out)
    return workings is not None


def _workings(layout: Layout, draft: Path) -> Entry | None:
    try:
        site = load_site(draft)
    except InputError:
        layout.skipped.add("Routes and trains, since the site needs what `vitalrail check` lists")
        return None
    found = suggest(site)
    layout.assumed.add(
        f"Routes ({len(found.routes)}), trains ({len(found.trains)}) and every figure of their "
        "type are made up, to try the site with"
    )
    return {"route": found.routes, "train_type": found.train_types, "train": found.trains}


def _report(layout: Layout, facts: dict[str, float], out: str, loads: bool) -> None:
    print(f"Wrote {out}: {layout.name}, from {printable(layout.source)}")
    print(f"  {'Track':<18}{facts['track_m'] / 1000:.3f} km")
    for key in ("switches", "detection_points", "sections"):
        print(f"  {key.replace('_', ' ').capitalize():<18}{facts[key]}")
    for title, notes in (("Assumed", layout.assumed), ("Skipped", layout.skipped)):
        if lines := notes.lines(_SUBJECTS_SHOWN):
            print(f"\n{title}:")
        for line in lines:
            print(textwrap.fill(line, 100, initial_indent="  - ", subsequent_indent="    "))
    print("\nThe file's header has these lists in full.")
    step = "Next" if loads else "It cannot run yet. To see what it needs"
    print(f"{step}: vitalrail check {out}")
