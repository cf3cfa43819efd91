"""Work in forked processes, which start with the tests already imported and collected."""

import json
import multiprocessing
import os
import resource
import signal
import sys
import tempfile
import traceback
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

from host_tools.errors import RigError

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_STUCK_S = 900  # by the wall clock, for a test that waits and so uses no CPU time
_MEMORY_BYTES = 4 << 30
_CRASHES = (signal.SIGSEGV, signal.SIGBUS, signal.SIGABRT, signal.SIGFPE, signal.SIGILL)
_work: list[Callable[[int], Any]] = []  # Workers inherit it, so it need not be picklable.


def in_fork(work: Callable[[], Iterator[Any]]) -> tuple[list[Any], str]:
    """What `work` yields in a process of its own, and "timeout" or "crash" if it is cut short."""
    sys.stdout.flush()
    reading, writing = os.pipe()
    with tempfile.TemporaryDirectory(prefix="mutation-") as scratch:
        pid = os.fork()
        if pid == 0:
            os.close(reading)
            _child(work, writing, scratch)
        os.close(writing)
        with open(reading) as pipe:
            said = [json.loads(line) for line in pipe if line.endswith("\n")]
        code = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    if code == 0:
        return said, ""
    if -code == signal.SIGPROF:
        return said, "timeout"
    if -code in _CRASHES:
        return said, "crash"
    told = [line for line in said if isinstance(line, str)]
    raise RigError("\n".join([f"a forked process ended with status {code}", *told]))


def _child(work: Callable[[], Iterator[Any]], writing: int, scratch: str) -> None:
    code = 1
    try:
        with open(writing, "w", buffering=1) as pipe:
            try:
                nowhere = os.open(os.devnull, os.O_RDWR)
                for stream in range(3):
                    os.dup2(nowhere, stream)
                tempfile.tempdir = scratch
                resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
                for result in work():
                    pipe.write(json.dumps(result) + "\n")
                code = 0
            except Exception:
                pipe.write(json.dumps(traceback.format_exc()) + "\n")
    finally:
        os._exit(code)


def limit_time(cpu_s: float) -> None:
    """From now. The signal ends the process, since the firmware would catch an exception."""
    signal.setitimer(signal.ITIMER_PROF, cpu_s)
    signal.alarm(_STUCK_S)


def limit_memory() -> None:
    hard = resource.getrlimit(resource.RLIMIT_AS)[1]
    if hard == resource.RLIM_INFINITY or hard > _MEMORY_BYTES:
        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES, hard))


def spread(
    work: Callable[[_Item], _Result], items: Sequence[_Item], jobs: int
) -> Iterator[_Result]:
    """As `map`, over so many processes."""
    if jobs == 1:
        yield from map(work, items)
        return
    sys.stdout.flush()
    _work[:] = [lambda n: work(items[n])]
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("fork"))
    try:
        yield from pool.map(_do, range(len(items)))
    finally:
        pool.shutdown(cancel_futures=True)


def _do(n: int) -> Any:
    return _work[0](n)
