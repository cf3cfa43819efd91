"""Short ways to an emulated board."""

from contextlib import contextmanager
from unittest.mock import patch

from hal.board.profiles import EMULATED
from hil_rigs.emulator.memory import FlashMemory
from hil_rigs.rigs.load import Rig
from host_tools.flashing import bundle
from tests.scenes import Scene


def installed(plan, *beside):
    """What a flash leaves, without the seconds that it takes."""
    memory = FlashMemory()
    for path, data in bundle.bundle(plan, EMULATED, "armv7emsp", *beside).items():
        memory.put(f"vitalrail/{path}", data)
    memory.put("main.py", bundle.launcher())
    memory.put("vitalrail/records/starts", bytes((plan.side, 0)))
    return memory


def listen(board, scheduler, ending, seconds=5):
    """What it prints from now until `ending`."""
    printed = bytearray()
    before, board.on_console = board.on_console, printed.extend
    deadline_us = scheduler.now_us + seconds * 1e6
    while ending not in printed:
        assert scheduler.now_us < deadline_us, printed.decode(errors="replace")
        scheduler.run_until(scheduler.now_us + 1000)
    board.on_console = before
    return printed.decode(errors="replace")


def status(board, scheduler):
    board.type(b'\rvitalrail("status")\r')
    printed = bytearray()
    before, board.on_console = board.on_console, printed.extend
    scheduler.run_until(scheduler.now_us + 300_000)
    board.on_console = before
    line = printed.partition(b"@vitalrail ")[2].partition(b"\r\n")[0].decode()
    return dict(pair.split("=", 1) for pair in line.split("\t"))


@contextmanager
def scene_with(scenario, *channels, install=installed):
    """A started run in which these channels, such as "T1.A", are emulated."""
    rig = Rig(emulated=tuple((name[:-2], "AB".index(name[-1])) for name in channels))
    with patch("hil_rigs.emulator.node.flashed", install):
        scene = Scene(scenario, rig=rig)
    scene.nodes = [scene.railway.nodes[name][side] for name, side in rig.emulated]
    scene.board = scene.nodes[0].emulated
    try:
        yield scene
    finally:
        scene.__exit__()
