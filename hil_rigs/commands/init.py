"""`vitalrail init`."""

from pathlib import Path

from hil_rigs.scenario.load import SHIPPED
from host_tools.errors import InputError

_FILES = {
    "site.toml": "sites/siding.toml",
    "scenario.toml": "example/scenario.toml",
    "rig.toml": "example/rig.toml",
    "test_bench.py": "example/test_bench.py",
}
_NEXT = """\
Wrote {files} in {folder}. From there:

    vitalrail run scenario.toml                       # in the simulator
    vitalrail monitor scenario.toml --rig rig.toml    # live, with processes on real links
    pytest --rig rig.toml                             # needs: pip install pytest pytest-timeout
"""


def write_example(folder: Path) -> None:
    try:
        taken = [name for name in _FILES if (folder / name).exists()]
        if taken:
            raise InputError(f"{folder}: already holds {', '.join(taken)}; nothing was written")
        folder.mkdir(parents=True, exist_ok=True)
        for name, source in _FILES.items():
            with (folder / name).open("xb") as file:
                file.write((SHIPPED / source).read_bytes())
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}") from error
    print(_NEXT.format(files=", ".join(_FILES), folder=folder), end="")
