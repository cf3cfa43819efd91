"""The files that go on a board: just the code that its part needs, compiled, and a manifest."""

import hashlib
from collections.abc import Iterable, Mapping
from copy import deepcopy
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
from host_tools.micropython.link import imports_of, link
from host_tools.micropython.native import CORE, MODULES, build_native
from host_tools.micropython.slim import ROOT, slimmed, source_of, text_of
from host_tools.micropython.tools import run

FORMAT = 1
MANIFEST = "manifest"
RECORDS = "records"

_ON_BOARD = Path(__file__).with_name("on_board")


def launcher() -> bytes:
    return (_ON_BOARD / "main.py").read_bytes()


def bundle(plan: Plan, profile: Profile, arch: str, *beside: Path) -> dict[str, bytes]:
    """By path under the board's vitalrail folder. The manifest comes last.

    Any other module that is to use the firmware there must be linked `beside` it.
    """
    settings = plan.settings(profile) | {"arch": arch}
    files = {"profile.mpy": _compile(_profile_source(profile))}
    own = tuple(_ON_BOARD / f"{name}.py" for name in ("service", "wire"))
    modules = tuple(_chosen_modules(plan, profile, settings))
    files |= _linked(modules, (*own, *beside), profile.chip, arch)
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
        "firmware.tunnel.carrier": settings["plant_link_bytes"],
        "firmware.tunnel.tunnel": not wired,
    }
    return [module for module, needed in wanted.items() if needed]


@cache
def _linked(
    modules: tuple[str, ...], beside: tuple[Path, ...], chip: str, arch: str
) -> dict[str, bytes]:
    trees = {path.stem: deepcopy(slimmed(path)) for path in beside}
    apart = [*trees, "hal.board.wiring", f"hal.board.{chip}"]  # These are imported by their names.
    sources, natives = _closure(
        [*modules, *(m for tree in trees.values() for m in imports_of(tree))]
    )
    trees |= {module: deepcopy(slimmed(path)) for module, path in sources.items()}
    linked = link(trees, apart).items()
    return _natives(natives, arch) | {_file(name): _compile(text_of(tree)) for name, tree in linked}


def compiled_modules(modules: Iterable[str], arch: str) -> dict[str, bytes]:
    """These, all of the project's that they import, and the native modules they need.

    They are not linked, so other code on a target can import them by their names.
    """
    sources, natives = _closure(modules)
    files = _natives(natives, arch)
    for path in sources.values():
        # A folder is a package to MicroPython even with no __init__.
        if path.name != "__init__.py" or len(slimmed(path).body) > 1:
            name = path.relative_to(ROOT).with_suffix(".mpy").as_posix()
            files[name] = _compile(text_of(slimmed(path)))
    return files


def _closure(modules: Iterable[str]) -> tuple[dict[str, Path], set[str]]:
    sources: dict[str, Path] = {}
    natives = {CORE}
    waiting = list(modules)
    while waiting:
        module = waiting.pop()
        package, _, name = module.rpartition(".")
        if package == "firmware.native" and name in MODULES:
            natives.add(name)
        elif (path := source_of(module)) and module not in sources:
            sources[module] = path
            waiting += [package, *imports_of(slimmed(path))]
    return dict(sorted(sources.items())), natives


def _natives(names: set[str], arch: str) -> dict[str, bytes]:
    return {
        _file(f"firmware.native.{n}"): build_native(arch, n).read_bytes() for n in sorted(names)
    }


def _file(module: str) -> str:
    return module.replace(".", "/") + ".mpy"


@cache
def _compile(text: str) -> bytes:
    """With no file name or line numbers, which would cost heap."""
    mpy_cross.fix_perms()
    with TemporaryDirectory() as scratch:
        source = Path(scratch, "module.py")
        source.write_text(text, encoding="utf-8")
        run("compile the firmware", [mpy_cross.mpy_cross, "-O3", "-s", "", source])
        return source.with_suffix(".mpy").read_bytes()
