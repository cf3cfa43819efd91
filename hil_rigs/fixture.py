"""What stands behind the pytest plugin's `rig` fixture."""

import re
import shutil
from contextlib import ExitStack
from pathlib import Path

from firmware import VERSION
from hil_rigs.folders import new_folder
from hil_rigs.operation import Operation
from hil_rigs.rigs.load import load_rig
from hil_rigs.run import Run
from hil_rigs.scenario.load import load_scenario
from hil_rigs.timeline import event_line
from host_tools.checks import load_checked_site
from host_tools.firmware_files import firmware_sha256
from host_tools.site.images import site_sha256

_TROUBLES = ("overflows", "vanished", "error frames", "lost")
_STORY_LINES = 40


class RigFixture:
    def __init__(
        self, rig: str, time_scale: float | None, near: Path, logs: Path, test_name: str
    ) -> None:
        self.passed = False
        self.properties: list[tuple[str, object]] = []
        self._rig = rig
        self._time_scale = time_scale
        self._near = near
        self._logs = logs
        self._name = re.sub(r"[^\w.-]+", "_", test_name)[:80]
        self._folders: list[Path] = []
        self._expected: set[str] = set()
        self._earlier_troubles: list[str] = []
        self._run: Run | None = None
        self._railway: Operation | None = None
        self._open = ExitStack()

    def start(
        self, scenario: str | Path, variant: str | None = None, seed: int | None = None
    ) -> Operation:
        """A shipped scenario, or a file relative to the test's own. It ends any earlier one."""
        self._earlier_troubles = self.health()
        self.stop()
        beside = self._near / scenario
        found = beside if beside.suffix or beside.is_file() else scenario
        loaded = load_scenario(found, variant, load_checked_site)
        run = Run(loaded, seed, load_rig(self._rig, loaded, self._time_scale))
        self.properties += [
            ("rig", Path(self._rig).name),
            ("scenario", f"{loaded.name} ({loaded.variant})"),
            ("seed", run.seed),
            ("firmware", VERSION),
            ("firmware_sha256", firmware_sha256()),
            ("site_sha256", site_sha256(loaded.site)),
        ]
        self._folders.append(new_folder(self._logs, self._name))
        run.save_in(self._folders[-1])
        self._railway = Operation(run)
        self._run = self._open.enter_context(run)
        return self._railway

    def expect_violation(self, invariant: str) -> None:
        """The health check then fails unless the judge finds it."""
        self._expected.add(invariant)

    def check_rig(self) -> None:
        if self._run is not None:
            self._run.check_rig()

    def health(self) -> list[str]:
        """What the judge found, and what ports counted with no fault to explain it."""
        troubles = list(self._earlier_troubles)
        if self._run is None:
            return troubles
        result = self._run.finish(wants_arrivals=False)
        troubles += [
            f"{found.invariant} at {found.time_s:.2f} s: {found.detail}"
            for found in result.violations
            if found.invariant not in self._expected
        ]
        missing = self._expected - {found.invariant for found in result.violations}
        troubles += [f"{invariant} was expected, and not violated" for invariant in sorted(missing)]
        self._expected = set()
        for name, counters in () if self._run.judge.record.faults else result.counters.items():
            troubles += [
                f"{name}: {what}: {n}" for what, n in counters.items() if what.endswith(_TROUBLES)
            ]
        return troubles

    def stop(self) -> None:
        self._run = None
        self._open.close()

    def story(self) -> str:
        events = self._railway.events[-_STORY_LINES:] if self._railway else []
        lines = [event_line(event, event["subject"]).plain for event in events]
        return "\n".join(lines + [f"Logs: {folder}" for folder in self._folders])

    def close(self) -> None:
        self.stop()
        for folder in self._folders if self.passed else ():
            shutil.rmtree(folder, ignore_errors=True)
