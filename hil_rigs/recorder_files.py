"""Saves every channel's recorder in a run's folder, for `vitalrail log`."""

from pathlib import Path
from typing import TYPE_CHECKING

from firmware.vital.channel import Channel
from firmware.vital.image import Image
from hal.host.journal import CAPACITY_BYTES
from hil_rigs.folders import cannot_save, file_stem
from hil_rigs.nodes import Node
from hil_rigs.stand_ins.zones import ZONES
from host_tools.logs.label import (
    FOLDER,
    ROLES,
    SUFFIX,
    Reading,
    Working,
    label_for,
    write_recorder,
)
from host_tools.logs.workings import working_of

if TYPE_CHECKING:
    from hal.sim.scheduler import Scheduler
    from hil_rigs.emulator.node import EmulatedNode
    from hil_rigs.run import Run

_READ_OUT = "import _sensors\nprint('<' + bytes(_sensors.backup_memory()).hex() + '>')"
_BOOT_US = 200_000


def save_recorders(run: "Run", folder: Path) -> list[Path]:
    """Call it when the run is over, and before its rig is taken down.

    Afterwards only the simulator's channels are left to read. Real boards keep their own.
    """
    folder /= FOLDER
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for earlier in folder.glob(f"*{SUFFIX}"):
            _remove_if_of_a_run(earlier)
    except OSError as error:
        raise cannot_save(error.filename, error) from error
    railway, scenario, workings = run.railway, run.scenario, _workings(run)
    name = f"{scenario.name} ({scenario.variant}, seed {run.seed})"
    saved = []
    for pair in (*railway.nodes.values(), *railway.limiters.values()):
        for node in pair:
            if (journal := _journal(run, node)) is None:
                continue
            label = label_for(scenario.site, node.name, ROLES[Image(node.image).role])
            more = {"run": name, "clock": _clock(run, node), "working": workings.get(label.train)}
            path = folder / f"{file_stem(node.name)}{SUFFIX}"
            write_recorder(path, label.model_copy(update=more), journal)
            saved.append(path)
    return saved


def _remove_if_of_a_run(path: Path) -> None:
    """A folder that is used again must not mix two runs. One fetched from a board stays."""
    with path.open("rb") as file:
        of_a_run = b',"run":"' in file.readline()
    if of_a_run:
        path.unlink()


def _workings(run: "Run") -> dict[str, Working]:
    """Each train's first trip."""
    return {
        j.train.name: working_of(
            j.train, j.track, j.offset_m, j.direction, j.trips[0].routes if j.routes else []
        )
        for j in run.scenario.journeys
    }


def _clock(run: "Run", node: Node) -> Reading | None:
    """Only of a running channel: the watchdog's reset puts a halted one's clock back."""
    channel = node.board.program
    if not isinstance(channel, Channel) or channel.reason or channel.peer.starts < 0:
        return None
    half_s = channel.controller.PERIOD_MS / 2000  # It already reads the time of its next cycle.
    reads_s = channel.recorder.seconds + channel.recorder.ms / 1000 - half_s
    return Reading(reads_s=round(reads_s, 3), at_s=run.scheduler.now_us / 1e6, within_s=half_s)


def _journal(run: "Run", node: Node) -> bytes | None:
    if type(node) is Node:
        data = bytes(node.board.journal.data)
        return data[: len(data) - _stand_in_keeps(run, node)].ljust(len(data), b"\0")
    if run.rig.emulated:
        from hil_rigs.emulator.node import EmulatedNode

        if isinstance(node, EmulatedNode):
            return _backup_memory(node, run.scheduler)
    from hil_rigs.rigs.remote import ProcessNode

    if isinstance(node, ProcessNode) and (path := node.state_folder / "recorder.bin").exists():
        return path.read_bytes().ljust(CAPACITY_BYTES, b"\0")
    return None


def _stand_in_keeps(run: "Run", node: Node) -> int:
    """It may keep more bytes after its ring than ours does, and they are no damaged records."""
    kind = run.scenario.stand_ins.get(node.controller, "")
    return int(getattr(ZONES.get(kind), "KEPT_BYTES", 0))


def _backup_memory(node: "EmulatedNode", scheduler: "Scheduler") -> bytes | None:
    """Restarts it without its firmware, while the rest of the railway stands still."""
    board, printed = node.emulated, bytearray()
    if board.gone:
        return None
    booked, now_us = scheduler.queue[:], scheduler.now_us
    scheduler.queue.clear()
    node.board.pins.on_change = lambda: None
    board.on_console = printed.extend
    board.memory.files.pop("main.py", None)
    try:
        board.power_on()
        scheduler.run_until(now_us + _BOOT_US)
        board.run_script(_READ_OUT)
        scheduler.run_until(now_us + 2 * _BOOT_US)
    finally:
        board.power_off()
        scheduler.queue[:], scheduler.now_us = booked, now_us
    digits, ended, _ = printed.rpartition(b"<")[2].partition(b">")
    return bytes.fromhex(digits.decode()) if ended else None
