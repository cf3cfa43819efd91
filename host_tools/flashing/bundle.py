"""The files that go on a board: just the code that its part needs, compiled, and a manifest."""

import ast
import hashlib
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import mpy_cross

from firmware import boot
from firmware.axle_counter.evaluator import Evaluator
from firmware.vital.channel import SOFTWARE_RECORD
from firmware.vital.image import Image
from firmware.vital.state import State
from hal.board.profiles import Profile
from host_tools import firmware_files
from host_tools.flashing.plan import Plan
from host_tools.micropython.native import CORE, MODULES, build_native
from host_tools.micropython.slim import ROOT, slimmed, slimmed_text, source_of
from host_tools.micropython.tools import run

FORMAT = 1
MANIFEST = "manifest"
RECORDS = "records"

_ON_BOARD = Path(__file__).with_name("on_board")


def launcher() -> bytes:
    return (_ON_BOARD / "main.py").read_bytes()


def bundle(plan: Plan, profile: Profile, arch: str) -> dict[str, bytes]:
    """By path under the board's vitalrail folder. The manifest comes last."""
    settings = plan.settings(profile) | {"arch": arch}
    files = {"profile.mpy": _compile(_profile_source(profile))}
    modules = _chosen_modules(plan, profile, settings)
    for name in ("service", "wire"):
        files[f"{name}.mpy"] = compiled(_ON_BOARD / f"{name}.py")
        modules += _imports(_ON_BOARD / f"{name}.py")
    files |= compiled_modules(modules, arch)
    files[f"{RECORDS}/{boot.IMAGE_RECORD}"] = plan.image
    files[f"{RECORDS}/{SOFTWARE_RECORD}"] = firmware_files.software_record()
    return files | {MANIFEST: manifest(settings, files)}


def manifest(settings: Mapping[str, object], files: Mapping[str, bytes]) -> bytes:
    lines = [f"format={FORMAT}", *(f"{key}={value}" for key, value in settings.items())]
    lines += [f"file={hashlib.sha256(data).hexdigest()} {path}" for path, data in files.items()]
    text = "".join(line + "\n" for line in lines).encode()
    return text + f"seal={hashlib.sha256(text).hexdigest()}\n".encode()


def _profile_source(profile: Profile) -> str:
    """A module that stands for this one profile, so that the board need not hold them all."""
    return "".join(f"{name} = {value!r}\n" for name, value in vars(profile).items())


def _chosen_modules(plan: Plan, profile: Profile, settings: Mapping[str, object]) -> list[str]:
    """Those that the board imports only when its settings call for them."""
    wired = plan.io == "pins"
    controller = boot.controller_for(Image(plan.image))
    wanted: dict[str, object] = {type(part).__module__: True for part in State(controller).parts}
    wanted |= {
        "firmware.axle_counter.diagnostics": isinstance(controller, Evaluator),
        f"hal.board.{profile.chip}": True,
        "hal.board.can": settings["can"] == "chip",
        "hal.board.pins": wired and (settings["inputs"] or settings["outputs"]),
        "hal.board.sensors": wired and settings["sensor"] != "none",
        "hal.unwired": settings["plant_link_bytes"],
        "firmware.tunnel.tunnel": settings["plant_link_bytes"],
    }
    return [module for module, needed in wanted.items() if needed]


def compiled_modules(modules: Iterable[str], arch: str) -> dict[str, bytes]:
    """These, all of the project's that they import, and the native modules they need."""
    sources: set[Path] = set()
    natives = {CORE}
    waiting = list(modules)
    while waiting:
        module = waiting.pop()
        package, _, name = module.rpartition(".")
        if package == "firmware.native" and name in MODULES:
            natives.add(name)
        elif (path := source_of(module)) and path not in sources:
            sources.add(path)
            waiting += [package, *_imports(path)]
    files = {
        f"firmware/native/{name}.mpy": build_native(arch, name).read_bytes()
        for name in sorted(natives)
    }
    for path in sorted(sources):
        # A folder is a package to MicroPython even with no __init__.
        if path.name != "__init__.py" or len(slimmed(path).body) > 1:
            files[path.relative_to(ROOT).with_suffix(".mpy").as_posix()] = compiled(path)
    return files


def _imports(path: Path) -> list[str]:
    """What it imports at its top level, and so whenever it is loaded."""
    found = []
    for statement in slimmed(path).body:
        if isinstance(statement, ast.ImportFrom) and statement.module:
            found += [statement.module, *(f"{statement.module}.{a.name}" for a in statement.names)]
        elif isinstance(statement, ast.Import):
            found += [alias.name for alias in statement.names]
    return found


@cache
def compiled(path: Path) -> bytes:
    return _compile(slimmed_text(path))


@cache
def _compile(text: str) -> bytes:
    """With no file name or line numbers, which would cost heap."""
    mpy_cross.fix_perms()
    with TemporaryDirectory() as scratch:
        source = Path(scratch, "module.py")
        source.write_text(text, encoding="utf-8")
        run("compile the firmware", [mpy_cross.mpy_cross, "-O3", "-s", "", source])
        return source.with_suffix(".mpy").read_bytes()
