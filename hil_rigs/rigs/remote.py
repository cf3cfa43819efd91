"""Nodes whose firmware runs outside the simulator, at the far end of a plant link."""

import signal
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from firmware import status
from firmware.boot import IMAGE_RECORD
from firmware.tunnel import tags
from hal.host.storage import Storage
from hal.sim.io import SAMPLE_US
from hil_rigs.nodes import Node
from hil_rigs.plant.plant import STEP_US
from hil_rigs.railway import Railway
from hil_rigs.rigs.plant_link import PlantLink
from host_tools.errors import RigError
from host_tools.files.text import printable
from host_tools.firmware_files import software_record

_PULSES_APART_US = 5000
_ASK_EVERY_US = 1_000_000
_SILENCE_US = 10_000_000
_STOP_S = 2


class RemoteNode(Node):
    """A board, or anything else that speaks the plant link. It obeys the link's power orders."""

    def __init__(self, node: Node, railway: Railway, link: PlantLink, place: str) -> None:
        super().__init__(node.controller, node.board, node.image)
        self.place = place
        self.answered = False
        self.on_starved: Callable[[int, str], None] = lambda lag_us, who: None
        self.link = link
        self._scheduler = railway.scheduler
        self._head = next(
            (h for p, h in railway.plant.heads.items() if p.name == node.controller), None
        )
        self._is_train = node.controller in railway.plant.trains
        self._life = self._last_life = 0
        self._starts = 0
        self._counters: dict[str, int] = {}
        self._heard_us = 0
        self._excused_until_us = 0  # from answering, and from being on time
        link.on_outputs = self._outputs
        link.on_status = self._status

    def start(self, after_us: int) -> None:
        self.kill()
        self._scheduler.at(self._scheduler.now_us + after_us, partial(self._power_on, self._starts))

    def _power_on(self, starts: int) -> None:
        if starts == self._starts:
            self._life = self._last_life = self._last_life % 255 + 1

    def kill(self) -> None:
        self._starts += 1
        self._life = 0
        self.link.tick(self._scheduler.now_us, 0)

    def corrupt_memory(self, choice: int) -> None:
        self.link.upset(choice)

    def counters(self) -> dict[str, int]:
        damaged = {"plant link damaged at the rig": self.link.frames.damaged}
        return self._counters | {what: count for what, count in damaged.items() if count}

    def feed(self) -> None:
        """Send what the plant has just worked out for the step that begins now."""
        now_us, link, board = self._scheduler.now_us, self.link, self.board
        link.tick(now_us, self._life)
        if board.pins.inputs:
            link.inputs(board.pins.inputs)
        if self._head is not None:
            runs = np.array(self._head.runs(now_us // STEP_US), np.uint16)
            runs[:, 1:] = self._head.spoiled(runs[:, 1:], now_us // SAMPLE_US)
            link.samples(now_us, SAMPLE_US, runs.tolist())
        if self._is_train:
            times_us = range(now_us, now_us + STEP_US + 1, _PULSES_APART_US)
            link.pulses(now_us, _PULSES_APART_US, [board.pulses.count_at(t) for t in times_us])
        if now_us % _ASK_EVERY_US == 0:
            link.ask()
            self.check()

    def check(self) -> None:
        """Raises `RigError` if it has gone, and the rig did not make it."""
        if self._scheduler.now_us - max(self._heard_us, self._excused_until_us) > _SILENCE_US:
            raise RigError(printable(f"{self.name} has stopped answering on {self.place}"))

    def _outputs(self, levels: bytes, hold_ms: int) -> None:
        self.board.pins.write(levels.ljust(len(self.board.pins.outputs), b"\0"), hold_ms)

    def _status(self, facts: dict[str, str]) -> None:
        self.answered = True
        self._heard_us = self._scheduler.now_us
        identity = status.identity(self.board.side, self.image, software_record())
        for key, wanted in [("link", tags.VERSION), *identity]:
            found = facts.pop(key, "nothing")
            if found != str(wanted):
                raise RigError(
                    printable(
                        f"{self.place} is not {self.name} of this site and release: its {key} is "
                        f"{found}, not {wanted}"
                    )
                )
        self._counters = {key: int(value) for key, value in facts.items() if value.isdecimal()}
        starved_us = self._counters.pop("starved_us", 0)
        if self._heard_us > self._excused_until_us:
            self.on_starved(starved_us, self.name)

    def close(self) -> None:
        self.kill()


class ProcessNode(RemoteNode):
    """A `vitalrail node` process. Its faults are real signals."""

    process: subprocess.Popen[bytes] | None = None

    def launch(self, arguments: list[str], folder: Path, log: Path) -> None:
        Storage(folder).write(IMAGE_RECORD, self.image)
        self._command = [sys.executable, "-P", "-m", "hil_rigs.cli", "node", *arguments]
        self._command += ["--state", str(folder), "--until-stdin-closes", "--", self.name]
        self.state_folder = folder
        self._log = log
        self._spawn()

    def _spawn(self) -> None:
        with self._log.open("ab") as log:
            # In its own group it is spared the terminal's Ctrl-C. If the rig dies, a running
            # process sees its input close, and the system hangs up a frozen one.
            self.process = subprocess.Popen(
                self._command, stdin=subprocess.PIPE, stdout=log, stderr=log, process_group=0
            )

    def start(self, after_us: int) -> None:
        if self._starts:
            self.kill()
            self._spawn()
            self._excused_until_us = self._scheduler.now_us
        self._starts += 1
        self._scheduler.at(self._scheduler.now_us + after_us, partial(self._power_on, self._starts))

    def kill(self) -> None:
        self._starts += 1
        self._life = 0
        self._excused_until_us = 1 << 62
        process, self.process = self.process, None
        if process is not None:
            process.kill()
            process.communicate()

    def freeze(self) -> None:
        if self.process is not None:
            self._excused_until_us = 1 << 62
            self.process.send_signal(signal.SIGSTOP)

    def thaw(self) -> None:
        if self.process is not None:
            self._excused_until_us = self._scheduler.now_us + _ASK_EVERY_US // 4
            self.process.send_signal(signal.SIGCONT)

    def check(self) -> None:
        if self.process is not None and self.process.poll() is not None:
            last_words = self._log.read_text(errors="replace").strip().rpartition("\n")[2]
            code = self.process.returncode
            cause = f"killed by signal {-code}" if code < 0 else last_words
            raise RigError(printable(f"{self.name} stopped: {cause}"))
        super().check()

    def ask_to_stop(self) -> None:
        if self.process is not None and self.process.stdin is not None:
            self.thaw()
            self.process.stdin.close()
            self.process.stdin = None

    def close(self) -> None:
        try:
            if self.process is not None and self.answered:
                self.process.wait(_STOP_S)
        except subprocess.TimeoutExpired:
            pass
        finally:
            self.kill()
