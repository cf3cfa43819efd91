"""Feeds each parser spoiled samples. It may refuse them, but only in the way that it promises."""

import io
import signal
import traceback
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout
from random import Random
from typing import NamedTuple

from host_tools.errors import InputError

_LONGEST_CPU_S = 10


class Target(NamedTuple):
    name: str
    samples: Callable  # valid inputs, given a scratch folder
    parse: Callable  # takes an input and that folder
    mutate: Callable
    refusals: tuple = (InputError,)
    weight: int = 1  # inputs a round, by how quick it is


class Hang(BaseException):
    pass


def _hang(*_):
    raise Hang


def fuzz(target, folder, rounds, seed=0):
    """Returns how many inputs it refused, and an input for each place that went wrong."""
    random, refused, faults = Random(f"{target.name} {seed}"), 0, {}
    signal.signal(signal.SIGVTALRM, _hang)
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        samples = [s.encode() if isinstance(s, str) else bytes(s) for s in target.samples(folder)]
        for sample in samples:
            target.parse(sample, folder)
        for _ in range(rounds * target.weight):
            data = random.choice(samples)
            for _ in range(random.choice((1, 1, 2, 4))):
                data = target.mutate(random, data)
            signal.setitimer(signal.ITIMER_VIRTUAL, _LONGEST_CPU_S)
            try:
                target.parse(data, folder)
            except target.refusals:
                refused += 1
            except (Exception, Hang) as error:
                frames = traceback.extract_tb(error.__traceback__)
                last = [frame for frame in frames if "site-packages" not in frame.filename][-1]
                place = f"{last.filename}:{last.lineno}: {type(error).__name__}"
                faults.setdefault(place, (str(error)[:200], data))
            finally:
                signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    return refused, faults
