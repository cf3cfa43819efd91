"""Collects the tests once, and finds what each reaches and what it costs."""

import contextlib
import gc
import io
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Literal

import pytest
from coverage import Coverage

from hil_rigs.mutation.cache import Cache, Keys
from hil_rigs.mutation.forks import in_fork, limit_time, spread
from hil_rigs.mutation.project import Project
from host_tools.errors import RigError

Arcs = dict[str, list[list[int]]]  # by file, each from a line to a line

SKIPPED = "skipped"
_LONGEST_S = 300
_OPTIONS = ["-qq", "--capture=no", "--assert=plain", "--tb=line", "-p", "no:cacheprovider"]


@dataclass(eq=False)
class Case:
    item: pytest.Item
    key: str
    traced_s: float = 0  # CPU time, under coverage.py
    arcs: Arcs = field(default_factory=dict)

    def run(self) -> str:
        """Why it did not pass, or "". Pytest's own report of a failure is slow to make."""
        item, hook = self.item, self.item.ihook
        phases: dict[Literal["setup", "call", "teardown"], Callable[[], Any]] = {
            "setup": partial(hook.pytest_runtest_setup, item=item),
            "call": partial(hook.pytest_runtest_call, item=item),
            "teardown": partial(hook.pytest_runtest_teardown, item=item, nextitem=None),
        }
        trouble = ""
        for when, phase in phases.items():
            if trouble and when == "call":
                continue
            call = pytest.CallInfo.from_call(phase, when, reraise=KeyboardInterrupt)
            if call.excinfo is None:
                hook.pytest_runtest_makereport(item=item, call=call)
            elif call.excinfo.errisinstance(pytest.skip.Exception):
                trouble = trouble or SKIPPED
            else:
                trouble = trouble or call.excinfo.typename
        return trouble


@dataclass
class Suite:
    cases: list[Case] = field(default_factory=list)  # those that pass
    broken: list[str] = field(default_factory=list)  # files and tests that do not, and why
    skipped: int = 0
    on_import: Arcs = field(default_factory=dict)


def tracer(source: Path) -> Coverage:
    include = [f"{source.resolve()}/*"]
    coverage = Coverage(data_file=None, branch=True, config_file=False, include=include)
    coverage.set_option("run:disable_warnings", ["no-data-collected"])
    return coverage


def _arcs(coverage: Coverage, source: Path) -> Arcs:
    data, root = coverage.get_data(), source.resolve()
    return {
        Path(path).relative_to(root).as_posix(): [list(arc) for arc in data.arcs(path) or ()]
        for path in data.measured_files()
    }


class _Plugin:
    """Takes the place of pytest's loop over the tests."""

    def __init__(self, work: Callable[[list[pytest.Item], list[str]], int]) -> None:
        self._work, self._stdout = work, sys.stdout
        self._broken: list[str] = []
        self.outcome: int | BaseException | None = None

    def pytest_configure(self, config: pytest.Config) -> None:
        if config.pluginmanager.hasplugin("hypothesispytest"):
            from hypothesis import HealthCheck, Phase, settings

            # The same examples each time, no wall clock, no shrinking, and no mutant's failure kept
            settings.register_profile(
                "mutation",
                derandomize=True,
                database=None,
                deadline=None,
                phases=[Phase.explicit, Phase.generate],
                suppress_health_check=list(HealthCheck),
            )
            settings.load_profile("mutation")

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        if report.failed:
            self._broken.append(f"{report.nodeid}: {report.longreprtext.splitlines()[-1]}")

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        try:
            with contextlib.redirect_stdout(self._stdout):
                self.outcome = self._work(session.items, self._broken)
        except BaseException as error:
            self.outcome = error
        return True


def with_suite(
    project: Project,
    paths: list[Path],
    work: Callable[[Suite], int],
    *,
    fresh: bool,
    jobs: int,
    trace_imports: bool,
) -> int:
    """Calls `work` within pytest's session, which the tests need around them."""
    keys, cache = Keys(project), Cache(project, "tests", fresh)
    importing = tracer(project.source)

    def collected(items: list[pytest.Item], broken: list[str]) -> int:
        suite = Suite(broken=broken)
        if trace_imports:
            importing.stop()
            suite.on_import = _arcs(importing, project.source)
        cases = []
        for item in items:
            if not item.get_closest_marker("xfail"):
                path, function = item.path.relative_to(Path.cwd()), item.name.partition("[")[0]
                cases.append(Case(item, keys.of(item.nodeid, path, function)))
        gc.freeze()  # or each fork's first collection would copy the whole heap
        _measure_all(suite, cases, partial(_measured, project.source, cache), jobs)
        gc.freeze()
        return work(suite)

    plugin = _Plugin(collected)
    if trace_imports:
        importing.start()
    with contextlib.redirect_stdout(io.StringIO()) as said:
        pytest.main([*_OPTIONS, *map(str, paths)], [plugin])
    if isinstance(plugin.outcome, BaseException):
        raise plugin.outcome
    if plugin.outcome is None:
        raise RigError(f"pytest could not start\n{said.getvalue()}")
    return plugin.outcome


def _measure_all(
    suite: Suite, cases: list[Case], measure: Callable[[Case], dict[str, Any]], jobs: int
) -> None:
    measuring = None
    for case, found in zip(cases, spread(measure, cases, jobs), strict=True):
        if found.get("new") and measuring != case.item.path:
            measuring = case.item.path
            print(f"measuring {measuring.relative_to(Path.cwd())}", file=sys.stderr)
        if found["trouble"] == SKIPPED:
            suite.skipped += 1
        elif found["trouble"]:
            suite.broken.append(f"{case.item.nodeid}: {found['trouble']}")
        else:
            case.traced_s, case.arcs = found["cpu_s"], found["arcs"]
            suite.cases.append(case)


def _measured(source: Path, cache: Cache, case: Case) -> dict[str, Any]:
    """Each test has a process to itself, so what it reaches owes nothing to the one before."""

    def traced() -> Iterator[dict[str, Any]]:
        coverage = tracer(source)
        limit_time(_LONGEST_S)
        with coverage.collect():
            began_s = time.process_time()
            trouble = case.run()
            cpu_s = time.process_time() - began_s
        yield {"trouble": trouble, "cpu_s": cpu_s, "arcs": _arcs(coverage, source)}

    with cache.working_on(case.key):
        found: dict[str, Any] | None = cache.get(case.key)
        if found:
            return found
        said, ending = in_fork(traced)
        result: dict[str, Any] = {"trouble": ending} if ending else said[0]
        if not result["trouble"]:
            cache.put(case.key, result)
        return result | {"new": True}
