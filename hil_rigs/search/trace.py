"""The choices that a search makes, and a path of them in words."""

from typing import NamedTuple

from hil_rigs.search.faults import Fault, Outage
from hil_rigs.search.invariants import Violation
from hil_rigs.search.link import CYCLE_MS, UNITS
from hil_rigs.search.railway import Driving, World
from hil_rigs.search.train import TrainState
from host_tools.site.model import UNIT_LETTERS


class Want(NamedTuple):
    train: int


class Heal(NamedTuple):
    outage: Outage


class Run(NamedTuple):
    driving: Driving
    cycles: int


Choice = Want | Heal | Run | Fault


def describe(
    path: list[tuple[World, Choice]], last: World, violations: frozenset[Violation]
) -> list[str]:
    """Each choice is given with the state that it was made in. Places are along a train's road."""
    lines: list[tuple[int, str]] = []
    time_ms, scene = 0, ""
    for world, choice in path:
        if _scene(world) != scene:
            scene = _scene(world)
            lines.append((time_ms, f"    [{scene}]"))
        if isinstance(choice, Run):
            lines += [(time_ms, f"T{n} goes") for n, goes in enumerate(choice.driving, 1) if goes]
            time_ms += choice.cycles * CYCLE_MS
        elif isinstance(choice, Want):
            lines.append((time_ms, f"T{choice.train + 1}'s route is asked for"))
        elif isinstance(choice, Heal):
            lines.append((time_ms, f"end of the {choice.outage.name}"))
        else:
            lines.append((time_ms, choice.name))
    lines.append((time_ms, f"    [{_scene(last)}]"))
    lines += [(time_ms, f"VIOLATION: {v.value}") for v in Violation if v in violations]
    return [f"{at_ms / 1000:5.1f} s  {text}" for at_ms, text in lines]


def _scene(world: World) -> str:
    commanding = [UNIT_LETTERS[unit] for unit in UNITS if world.nodes[unit].state.shown.commands]
    trains = [f"T{n} {_train(train)}" for n, train in enumerate(world.trains(), 1)]
    return "; ".join([f"{'+'.join(commanding) or 'nobody'} in command", *trains])


def _train(train: TrainState) -> str:
    front_mm, running, end_mm = train.shown
    place = f"{'runs from' if running else 'stands at'} {front_mm // 1000} m"
    if not end_mm:
        return f"{place}, no authority"
    return f"{place}, to {end_mm // 1000} m by {UNIT_LETTERS[train.obeys]}"
