"""Spreads seeds over local cores or a Dask cluster. Records come back as they are ready."""

import os
import signal
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from itertools import islice
from multiprocessing import active_children, get_context, parent_process

from hil_rigs.campaign.work import Record, Work
from host_tools.errors import InputError, RigError
from host_tools.files.text import printable

Records = Generator[Record, None, None]

_CONNECT_S = 10
_IN_FLIGHT = 4096  # on a cluster


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def locally(work: Work, seeds: Sequence[int], jobs: int) -> Records:
    if min(jobs, len(seeds)) <= 1:
        yield from map(work, seeds)
        return
    others, waiting = set(active_children()), iter(seeds)
    pool = ProcessPoolExecutor(min(jobs, len(seeds)), get_context("spawn"), _serve_the_parent)
    running: set[Future[Record]] = set()
    try:
        while True:
            running |= {
                pool.submit(work, seed) for seed in islice(waiting, 2 * jobs - len(running))
            }
            if not running:
                return
            done, running = wait(running, return_when=FIRST_COMPLETED)
            yield from (future.result() for future in done)
    except BrokenProcessPool as error:
        raise RigError("a worker process died; the same command resumes") from error
    finally:
        for child in set(active_children()) - others if running else ():
            child.terminate()
        pool.shutdown(cancel_futures=True)


def _serve_the_parent() -> None:
    """The parent answers Ctrl-C, and no worker outlives it."""

    def follow() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow, daemon=True).start()


def on_cluster(work: Work, seeds: Sequence[int], address: str) -> Records:
    """Dask gives a dead worker's seeds to another."""
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError as error:
        raise InputError("--scheduler needs Dask: pip install distributed") from error

    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(printable(f"--scheduler: {address!r} is no address: {error}")) from error
    except OSError as error:
        raise RigError(printable(f"no Dask scheduler answers at {address}")) from error
    with client:
        waiting = iter(seeds)
        first = [client.submit(work, seed, pure=False) for seed in islice(waiting, _IN_FLIGHT)]
        running = as_completed(first, loop=client.loop)
        del first
        try:
            for future in running:
                yield future.result()
                running.update([client.submit(work, n, pure=False) for n in islice(waiting, 1)])
        except (KilledWorker, CancelledError, OSError) as error:
            cause = f"the cluster at {address} failed ({error}); the same command resumes"
            raise RigError(printable(cause)) from error
