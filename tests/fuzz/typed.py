"""The parsers of commands and flags, and of what flashing reads."""

import ast
import hashlib
from functools import cache
from pathlib import Path
from types import SimpleNamespace

from hil_rigs.commands.interlocking import _parsed
from hil_rigs.commands.node import parse_can
from hil_rigs.monitor.orders import obey
from hil_rigs.operation import Operation
from hil_rigs.run import Run
from host_tools.captures import flags
from host_tools.flashing import console
from host_tools.logs import options
from tests.fuzz.files import given, siding
from tests.fuzz.fuzzer import Target
from tests.fuzz.mutate import text
from tests.hil_rigs.report import runs

ORDERS = ("restrict 2 siding 120 0k150 10", "switch T1 isolation on", "help kill", "kill DP1.A")
ORDERS += ("route T1 to-siding", "sensor DP1 open for_s=2", "drive T1 good")
FILE_SHA256 = hashlib.sha256(b"").hexdigest()
MANIFEST = f"format=1\nrole=evaluator\nfile={FILE_SHA256} empty\n"
SEALED = f"{MANIFEST}seal={hashlib.sha256(MANIFEST.encode()).hexdigest()}\n"


def typed(name, samples, parse, *refusals, weight=10):
    target = Target(
        name, given(*samples), lambda data, _: parse(data.decode(errors="replace")), text
    )
    return target._replace(refusals=refusals or target.refusals, weight=weight)


def order(line):
    with Run(runs.brief()) as run:
        obey(Operation(run), line)
        run.scheduler.run_until(run.scheduler.now_us + 100_000)


def capture_flags(line):
    words = [word or None for word in line.split("|")] + [None] * 9
    flags.reading(*words[:4])
    flags.given(*words[4:7], None)
    flags.given(None, None, None, words[7])
    flags.settle_s(words[8])


@cache
def _boards_functions():
    """Importing its main.py would start the firmware."""
    tree = ast.parse((Path(console.__file__).parent / "on_board/main.py").read_text())
    tree.body = [node for node in tree.body if isinstance(node, ast.FunctionDef)]
    space = {"hashlib": hashlib, "FORMAT": "1"}
    exec(compile(tree, "main.py", "exec"), space)
    return space


def manifest(data, folder):
    (folder / "empty").touch()
    (folder / "manifest").write_bytes(data)
    board = _boards_functions()
    board["FOLDER"] = str(folder)
    why = board["_read_manifest"]({})
    assert (why == "") == (data.split(b"\n")[:4] == SEALED.encode().split(b"\n")[:4])


def console_answer(data, _):
    line = b"@vitalrail " + data + b"\r\n"
    serial = SimpleNamespace(in_waiting=0, read=lambda size: line, write=len)
    board = SimpleNamespace(_open=lambda: SimpleNamespace(serial=serial))
    assert console.Console._ask(board, b"") is not None


TARGETS = (
    typed("monitor command", ORDERS, order, ValueError, weight=1),
    typed("interlocking command", ["FC-U S 1"], _parsed, ValueError),
    typed("clock correction", ["T1#2=-12.5"], lambda line: options.read_corrections([line])),
    typed("working", ["T1=0k058,to-siding"], lambda line: options._working(line, siding()[0])),
    typed("CAN option", ["bitrate=500000"], lambda line: parse_can("virtual:a", [line])),
    typed("capture flags", ["a,b|time|ms||||||0.001", "|||50000||3.3|1.2|2"], capture_flags),
    Target("flashing, manifest", given(SEALED), manifest, text, (), 10),
    Target("flashing, console", given("state=running\treason=0"), console_answer, text, (), 10),
)
