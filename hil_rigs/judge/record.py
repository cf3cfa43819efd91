"""What the judge has been told of faults, and what it has found."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass

FOREVER_US = 1 << 62

# The margins. Each is the least in a run, but for the last, which is the most.
SHORT_OF_OVERTURNING = "short of overturning"
SHORT_OF_AUTHORITY = "short of the end of authority"
SHORT_OF_POINTS = "short of unset points"
SHORT_OF_TRAIN = "short of another train"
SHORT_OF_MARK = "short of the stopping mark"
OVER_THE_LIMIT = "over the limit"
_SPEEDS = (SHORT_OF_OVERTURNING, OVER_THE_LIMIT)


@dataclass(frozen=True)
class Violation:
    invariant: str
    time_s: float
    detail: str


@dataclass(frozen=True)
class Reaction:
    """The slowest of its kind in a run."""

    what: str
    time_ms: float
    budget_ms: float


@dataclass(frozen=True)
class Margin:
    """The nearest that a train came to one kind of harm."""

    what: str
    subject: str
    value: float
    unit: str


@dataclass
class Fault:
    """Something that the rig did to a controller, or to one of its links."""

    controllers: Collection[str]  # whose work it can spoil
    from_us: int
    on_link: bool = False  # Such a fault shows only when a time-out runs out.
    until_us: int = FOREVER_US


class Record:
    def __init__(self, now_us: Callable[[], int]) -> None:
        self.now_us = now_us
        self.faults: list[Fault] = []
        self.violations: list[Violation] = []
        self.reactions: dict[str, Reaction] = {}
        self.on_violation: Callable[[Violation], None] = lambda violation: None
        self._found: set[tuple[str, object]] = set()
        self._margins: dict[tuple[str, str], float] = {}

    def violate(self, invariant: str, subject: object, detail: str) -> None:
        """Only the first of each invariant and subject is kept: most last for many steps."""
        if (invariant, subject) not in self._found:
            self._found.add((invariant, subject))
            self.violations.append(Violation(invariant, round(self.now_us() / 1e6, 3), detail))
            self.on_violation(self.violations[-1])

    def measure(self, what: str, time_us: int, budget_us: int) -> None:
        time_ms = round(max(time_us, 0) / 1000, 1)
        if what not in self.reactions or time_ms > self.reactions[what].time_ms:
            self.reactions[what] = Reaction(what, time_ms, budget_us / 1000)

    def least(self, what: str, subject: str, value: float) -> None:
        if value < self._margins.get((what, subject), math.inf):
            self._margins[what, subject] = value

    def most(self, what: str, subject: str, value: float) -> None:
        if value > self._margins.get((what, subject), -math.inf):
            self._margins[what, subject] = value

    @property
    def margins(self) -> list[Margin]:
        return [
            Margin(what, subject, round(value, 1) + 0.0, "km/h" if what in _SPEEDS else "m")
            for (what, subject), value in sorted(self._margins.items())
        ]

    def faults_since(self, time_us: int, *controllers: str) -> list[Fault]:
        """Those that touch any of these controllers, or else all."""
        return [
            fault
            for fault in self.faults
            if fault.until_us >= time_us
            and (not controllers or any(name in fault.controllers for name in controllers))
        ]
