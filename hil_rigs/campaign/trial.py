"""Runs one case, and writes down all that was done as an ordinary scenario."""

from collections import Counter
from dataclasses import asdict, dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from hil_rigs.campaign import hypothesis
from hil_rigs.campaign.case import Case
from hil_rigs.campaign.catalogue import CLOCK_DRIFT, CLOCK_WRAP, Keys, kind_of
from hil_rigs.campaign.recovery import Recovery
from hil_rigs.campaign.sites import completed
from hil_rigs.run import Run
from hil_rigs.scenario import schema
from hil_rigs.scenario.load import Scenario, load_scenario
from hil_rigs.traffic.files import toml_text

# No other booking falls on these odd microseconds by habit, so a replay keeps the same order.
_ODD_S = 0.000137
_SETTLE_S = 3
_STALLED_S = 60  # with nothing moving, after which a train that has not arrived never will
_AFTERMATH_S = 20  # that is watched, where no recovery is possible


@dataclass(frozen=True)
class Outcome:
    faults: Counter[str]
    violations: list[Keys]
    must_recover: bool
    scenario: Keys  # which repeats it
    trace_sha256: str


def try_case(case: Case) -> Outcome:
    """It stops at the first violation."""
    keys: Keys = {
        "format": "vitalrail-scenario",
        "version": schema.VERSION,
        "site": "site.toml",
        "duration_s": schema.LONGEST_S,
        "must_recover": True,
        "seed": case.seed,
        "clocks": case.clocks,
        "train": case.trains,
    }
    with Run(_load(case, keys)) as run:
        trial = _Trial(case, run)
        trial.inject()
        must_recover = trial.recover()
        result = run.finish(wants_arrivals=must_recover)
    keys |= {"duration_s": result.simulated_s, "must_recover": must_recover, "event": trial.done}
    keys["train"] = [train | {"must_arrive": must_recover} for train in case.trains]
    violations = [asdict(violation) for violation in result.violations]
    return Outcome(trial.faults, violations, must_recover, keys, result.trace_sha256)


def _load(case: Case, keys: Keys) -> Scenario:
    with TemporaryDirectory() as folder:
        Path(folder, "site.toml").touch()
        path = Path(folder, "campaign.toml")
        path.write_text(toml_text(keys), "utf-8")
        return load_scenario(path, site_loader=lambda _: completed(case.site_text)[1])


class _Trial:
    def __init__(self, case: Case, run: Run) -> None:
        self.done: list[Keys] = []
        self.faults = Counter([CLOCK_WRAP] + [CLOCK_DRIFT] * bool(case.clocks))
        self._case = case
        self._run = run
        self._recovery = Recovery(run)
        self._now_s = 0.0
        self._calm_s = 0.0  # when the last fault is over

    def _run_until(self, time_s: float) -> bool:
        """Returns whether all is well so far."""
        violations = self._run.judge.record.violations
        while self._now_s < time_s and not violations:
            self._now_s = min(round(self._now_s + 1, 6), time_s)
            self._run.run_until(self._now_s)
        return not violations

    def _do(self, keys: Keys) -> None:
        self.done.append({"at_s": 0} | keys | {"at_s": self._now_s})
        self._run.carry_out(schema.Event(**self.done[-1]))

    def inject(self) -> None:
        episodes = self._case.episodes
        due = sorted(
            (e["at_s"], n, m) for n, each in enumerate(episodes) for m, e in enumerate(each)
        )
        admitted = set()
        for at_s, n, m in due:
            if not self._run_until(round(at_s + _ODD_S, 6)):
                return
            keys = episodes[n][m]
            if m == 0 and hypothesis.admits(keys, self.done, self._run):
                admitted.add(n)
                self.faults[kind_of(keys)] += 1
            if n in admitted:
                self._do(keys)
                self._calm_s = max(self._calm_s, at_s + keys.get("for_s", 0))

    def recover(self) -> bool:
        """Returns whether every train should have arrived by now."""
        run, trains = self._run, self._run.railway.plant.trains.values()
        self._run_until(round(max(self._calm_s + _ODD_S, self._now_s), 6))
        possible = self.faults.keys().isdisjoint(hypothesis.END_THE_TIMETABLE)
        end_s = self._now_s + (self._case.limit_s + _STALLED_S if possible else _AFTERMATH_S)
        moved_s = busy_s = self._now_s
        while self._run_until(round(self._now_s + 1, 6)):
            arrived = len(run.judge.progress.arrived) == len(self._case.trains)
            if self._now_s >= min(end_s, moved_s + _STALLED_S):
                return possible
            if arrived and self._now_s >= busy_s + _SETTLE_S:
                return possible
            for step in self._recovery.steps(self._now_s):
                self._do(step)
            moved_s = self._now_s if any(train.speed_m_s for train in trains) else moved_s
            busy_s = busy_s if self._recovery.idle else self._now_s
        return False
