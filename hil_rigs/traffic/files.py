"""The files of generated traffic: the scenario, and a copy of a site that needed completing."""

import hashlib
import json
import os
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hil_rigs.scenario import schema
from hil_rigs.scenario.load import Scenario
from host_tools.checks import load_checked_site
from host_tools.errors import InputError
from host_tools.files.text import printable, read_text
from host_tools.site.model import Site
from host_tools.site.workings import USUAL_FLEET, suggest

_SEAL = "# Made by vitalrail traffic, which replaces it only while it is unchanged: "
_ADDED = "\n# Added so that trains can run. Any train type's figures below are assumed.\n"


@dataclass(frozen=True)
class Completed:
    site: Site
    text: str | None  # of the copy, if the site's own file lacks something


def complete(
    source: Path, trains: int | None = None, load: Callable[[Path], Site] = load_checked_site
) -> Completed:
    """Loads a site, and adds the routes and trains that it lacks: so many `trains`, if any."""
    site = load(source)
    workings = suggest(site, trains or USUAL_FLEET)
    lists = {"route": workings.routes, "train_type": workings.train_types, "train": workings.trains}
    added = {key: entries for key, entries in lists.items() if entries}
    if not added:
        return Completed(site, None)
    text = read_text(site.path)
    for key in added:
        empty = rf"""^[ \t]*["']?{key}["']?[ \t]*=[ \t]*\[(?:\s|#[^\n]*\n)*\]"""
        text = re.sub(empty, lambda found: "\n" * found[0].count("\n"), text, flags=re.MULTILINE)
    text = text.rstrip("\n") + "\n" + _ADDED
    text += "".join(_table(key, entry) for key, entries in added.items() for entry in entries)
    with TemporaryDirectory() as folder:
        path = Path(folder, "site.toml")
        path.write_text(text, "utf-8")
        try:
            return Completed(replace(load(path), path=site.path), text)
        except InputError as error:
            head = f"{source}: it lacks routes or trains, and those made up for it do not suit it"
            causes = [line for line in str(error).splitlines() if line.startswith(str(path))]
            causes = [line.removeprefix(str(path)).partition(": ")[2] for line in causes]
            raise InputError("\n  ".join([printable(head) + ":", *causes])) from error


def save(scenario: Scenario, completed: Completed, path: Path) -> Path:
    """Writes the scenario, or nothing if that would lose a user's work. Returns its site's path."""
    site_path = completed.site.path
    texts = {}
    if completed.text is not None:
        site_path = path.parent / f"{path.stem}-site.toml"
        texts[site_path] = completed.text
    try:
        texts[path] = scenario_text(scenario.file, _relative(site_path, path.parent))
        for each in texts:
            _check_replaceable(each, completed.site.path)
        path.parent.mkdir(parents=True, exist_ok=True)
        for each, text in texts.items():
            each.write_bytes(_sealed(text))
    except OSError as error:
        raise InputError(printable(f"{error.filename or path}: {error.strerror}")) from error
    except ValueError as error:
        raise InputError(printable(f"{path}: not a possible file name")) from error
    return site_path


def scenario_text(file: schema.ScenarioFile, site: str) -> str:
    head = {"format": "vitalrail-scenario", "version": schema.VERSION}
    return toml_text(head | file.model_dump(exclude_unset=True) | {"site": site})


def toml_text(keys: dict[str, Any]) -> str:
    """Each list is of tables. They come last, and an empty one is left out."""
    lists = {key: value for key, value in keys.items() if isinstance(value, list)}
    head = _keys({key: value for key, value in keys.items() if key not in lists})
    return head + "".join(_table(key, each) for key, tables in lists.items() for each in tables)


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()


def _sealed(text: str) -> bytes:
    data = text.encode()
    return f"{_SEAL}{hashlib.sha256(data).hexdigest()[:16]}\n".encode() + data


def _check_replaceable(path: Path, source: Path) -> None:
    if not path.exists():
        return
    ours = False
    if path.is_file() and not path.samefile(source):
        with path.open("rb") as file:
            if file.read(len(_SEAL)) == _SEAL.encode():
                text = read_text(path)
                ours = _sealed(text.partition("\n")[2]) == text.encode()
    if not ours:
        cause = "already exists, and is not generated traffic as it was made; nothing was written"
        raise InputError(printable(f"{path}: {cause}"))


def _table(kind: str, keys: dict[str, Any]) -> str:
    return f"\n[[{kind}]]\n{_keys(keys)}"


def _keys(keys: dict[str, Any]) -> str:
    return "".join(f"{key} = {_value(value)}\n" for key, value in keys.items())


def _value(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_value, value)) + "]"
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
