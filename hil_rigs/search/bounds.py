"""How far a search goes. The faults are counted, but time is not."""

from dataclasses import dataclass

from hil_rigs.search.faults import EVERY_FAULT, OUTAGES, Fault, named
from hil_rigs.search.link import CYCLE_MS
from hil_rigs.search.roads import CONVERGING, CROSSING, Meeting
from hil_rigs.search.train import MOVE_CYCLES


@dataclass(frozen=True)
class Bounds:
    faults: tuple[tuple[Fault, ...], ...]  # what the first may be, what the second, and so on
    fault_cycles: int = MOVE_CYCLES  # between the times at which one may begin or end

    def __post_init__(self) -> None:
        if self.fault_cycles < 1 or MOVE_CYCLES % self.fault_cycles:
            raise ValueError(f"the cycles between faults must divide a move's {MOVE_CYCLES}")

    def __str__(self) -> str:
        faults = ", then ".join(map(_one_of, self.faults))
        return f"{faults}, at steps of {self.fault_cycles * CYCLE_MS} ms" if faults else "no fault"


def _one_of(faults: tuple[Fault, ...]) -> str:
    if faults == EVERY_FAULT:
        return f"any one of the {len(faults)} faults"
    if faults == OUTAGES:
        return f"any one of the {len(faults)} losses and partitions"
    return " or ".join(fault.name for fault in faults)


Plan = dict[Meeting, list[Bounds]]

_TO_B = named("failure of A")
_TO_C = named("failure of A+B")

# Any two faults would be some millions of states, so the pairs are those around a takeover.
FULL: Plan = {
    CROSSING: [
        Bounds((EVERY_FAULT,)),
        Bounds((_TO_C,), fault_cycles=1),
        Bounds((_TO_B, named("failure of B"))),
        Bounds((named("loss of T1's authorities"), _TO_C)),
        Bounds((named("loss of mirrors to C"), _TO_C), fault_cycles=4),
    ],
    CONVERGING: [Bounds((_TO_B + _TO_C,))],
}
LARGER: Plan = {
    CONVERGING: [
        Bounds((EVERY_FAULT,)),
        Bounds((_TO_B + _TO_C,), fault_cycles=1),
        Bounds((named("loss of T1's authorities", "loss of T2's authorities"), _TO_C)),
    ],
    CROSSING: [Bounds((EVERY_FAULT,), fault_cycles=1), Bounds((OUTAGES, _TO_C))],
}


def any_faults(count: int, fault_cycles: int) -> Plan:
    bounds = Bounds((EVERY_FAULT,) * count, fault_cycles)
    return {CROSSING: [bounds], CONVERGING: [bounds]}
