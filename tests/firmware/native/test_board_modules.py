"""What the wrappers take on a board, from stand-ins that have just the names its C exports."""

import re
import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import firmware.native
from host_tools.micropython.native import read_sources, units_of

NATIVE = Path(firmware.native.__file__).parent


@pytest.fixture
def on_a_board(monkeypatch):
    """Runs a wrapper. Each native function gives its module, its name and its arguments."""
    sources = read_sources()

    def on_a_board(wrapper, module):
        text = b"".join(sources[unit] for unit in units_of(module, sources)).decode()
        names = re.findall(r"mp_store_global\(MP_QSTR_(\w+)", text)
        native = SimpleNamespace(**{n: lambda *given, n=n: (n, *given) for n in names})
        with monkeypatch.context() as board:
            board.setattr(sys.implementation, "name", "micropython")
            board.setitem(sys.modules, "firmware.native._cffi", None)
            board.setitem(sys.modules, f"firmware.native.{module}", native)
            board.setattr(firmware.native, module, native, raising=False)
            return runpy.run_path(str(NATIVE / f"{wrapper}.py")), names

    return on_a_board


@pytest.mark.parametrize(
    ("wrapper", "module"),
    [("__init__", "_mpy"), ("trains", "_train_mpy"), ("wheels", "_wheel_mpy")],
)
def test_each_function_is_its_namesake_in_the_boards_module(on_a_board, wrapper, module):
    wrapped, names = on_a_board(wrapper, module)
    for name in set(names) - {"vr_code_crc", "vr_digest"}:
        assert wrapped[name.removeprefix("vr_")]() == (name,)


def test_the_codes_check_and_the_digest_are_the_cores(on_a_board):
    assert on_a_board("code", "_mpy")[0]["code_crc"](len, 5) == ("vr_code_crc", len, 5)
    digest = on_a_board("digest", "_mpy")[0]["digester"]("parts", "names", "buffers")
    assert digest() == ("vr_digest", "parts", "names", "buffers")


def test_rasta_needs_no_more_than_its_own_module_has(on_a_board):
    wrapped, _ = on_a_board("rasta", "_rasta_mpy")
    assert (len(wrapped["md4"](b"data", bytes(16))), len(wrapped["crc"](b"data", "b"))) == (16, 4)
    with pytest.raises(ValueError, match="16 bytes"):
        wrapped["md4"](b"data", bytes(15))
