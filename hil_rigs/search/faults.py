"""What may go wrong. Each counts as one fault, however long it lasts."""

from dataclasses import dataclass
from itertools import combinations

from hil_rigs.search.link import EVALUATOR, PARTIES, TRAINS, UNITS
from host_tools.site.model import UNIT_LETTERS

_MIRRORS = 0  # The pulses between the units are in the other group.
_GROUPS = (0, 1)


@dataclass(frozen=True, eq=False)
class Outage:
    """Telegrams are lost until it ends, which it may at any choice, or never."""

    name: str
    loses: frozenset[tuple[int, int, int]]  # each a source, a destination and a group


@dataclass(frozen=True, eq=False)
class Failure:
    """Units lose their power and their memory. One that has failed can restart later."""

    name: str
    units: tuple[int, ...]
    restarts: bool = False


Fault = Outage | Failure


def _letters(units: tuple[int, ...]) -> str:
    return "+".join(UNIT_LETTERS[unit] for unit in units)


def _cut_off(unit: int) -> Outage:
    """The trackside bus and the relays are not on the network."""
    others = [party for party in PARTIES if party != EVALUATOR]
    pairs = [(unit, other) for other in others] + [(other, unit) for other in others]
    loses = frozenset((*pair, group) for pair in pairs for group in _GROUPS)
    return Outage(f"partition of {_letters((unit,))}", loses)


def _mirrors_lost(units: tuple[int, ...]) -> Outage:
    loses = frozenset((source, unit, _MIRRORS) for source in UNITS for unit in units)
    return Outage(f"loss of mirrors to {_letters(units)}", loses)


_SETS = [units for count in (1, 2, 3) for units in combinations(UNITS, count)]
_EACH_AND_ALL = [units for units in _SETS if len(units) != 2]

FAILURES = tuple(Failure(f"failure of {_letters(units)}", units) for units in _SETS)
RESTARTS = tuple(Failure(f"restart of {_letters(units)}", units, True) for units in _EACH_AND_ALL)
PARTITIONS = tuple(_cut_off(unit) for unit in UNITS)
REPORTS_LOST = tuple(
    Outage(f"loss of T{n}'s reports", frozenset((train, unit, 0) for unit in UNITS))
    for n, train in enumerate(TRAINS, 1)
)
AUTHORITIES_LOST = tuple(
    Outage(f"loss of T{n}'s authorities", frozenset((unit, train, 0) for unit in UNITS))
    for n, train in enumerate(TRAINS, 1)
)
MIRRORS_LOST = tuple(_mirrors_lost(units) for units in _EACH_AND_ALL[1:])
OUTAGES = PARTITIONS + REPORTS_LOST + AUTHORITIES_LOST + MIRRORS_LOST
EVERY_FAULT: tuple[Fault, ...] = FAILURES + RESTARTS + OUTAGES


def named(*names: str) -> tuple[Fault, ...]:
    faults = {fault.name: fault for fault in EVERY_FAULT}
    return tuple(faults[name] for name in names)
