"""Compares packets 21 and 27 with the source's gradients and speeds along a way."""

from bisect import bisect_right
from itertools import accumulate

from host_tools.balises.packets import Fields
from host_tools.files.lines import Where
from host_tools.readback.figures import Findings, unlike
from host_tools.readback.plan import Plan, Run, Span
from host_tools.readback.profiles import gradient_findings, mismatches, speed_findings

_END_OF_GRADIENTS, _END_OF_SPEEDS = 255, 127
_Steps = list[tuple[int, int]]


class Way:
    """Tracks end to end. Distances are from a place `from_mm` along them."""

    def __init__(self, plan: Plan, runs: list[Run], from_mm: int) -> None:
        self._runs = [(plan.tracks[track], way) for track, way in runs]
        lengths_mm = (track.length_mm for track, _ in self._runs)
        self._starts_mm = list(accumulate(lengths_mm, initial=-from_mm))
        self.end_mm = self._starts_mm.pop()

    def place(self, distance_mm: int, ending: bool = False) -> str:
        n = max(bisect_right(self._starts_mm, distance_mm - ending) - 1, 0)
        track, way = self._runs[n]
        return track.place(track.along_mm(distance_mm - self._starts_mm[n], way))

    def describe(self, from_mm: int, to_mm: int) -> str:
        return f"from {self.place(from_mm)} to {self.place(to_mm, ending=True)}"

    def spans(self, to_mm: int, category: int | None = None) -> list[Span]:
        """A category's limits; or with none, the gradients as a train meets them."""
        found = []
        for (track, way), start_mm in zip(self._runs, self._starts_mm, strict=True):
            if start_mm >= to_mm:
                break
            low_mm, high_mm = sorted(track.along_mm(mm - start_mm, way) for mm in (0, to_mm))
            spans = track.gradients if category is None else track.speeds[category]
            sign = -1 if way and category is None else 1
            first = bisect_right(spans, low_mm, key=lambda span: span.to_mm)
            end = bisect_right(spans, high_mm - 1, key=lambda span: span.from_mm)
            for *ends_mm, value, where in spans[first:end][:: 1 - 2 * way]:
                near_mm, far_mm = sorted(start_mm + track.along_mm(mm, way) for mm in ends_mm)
                found.append(Span(near_mm, far_mm, sign * value, where))
        return found


def check_profiles(
    way: Way, gradients: Fields, speeds: Fields, categories: range, to_m: int, where: Where
) -> Findings:
    """Each must run from the way's start to `to_m`."""
    to_mm = 1000 * to_m
    steps = _gradients(gradients)
    if not (faults := list(_extent("gradient", gradients, steps, _END_OF_GRADIENTS, to_mm, where))):
        given = way.spans(to_mm)
        found = mismatches(steps[:-1], given, to_mm, grain_mm=1000)
        yield from gradient_findings(found, "", way.describe)
    yield from faults
    wrong = {}
    for n in categories:
        steps = _speeds(speeds, n)
        if faults := list(_extent("speed", speeds, steps, 5 * _END_OF_SPEEDS, to_mm, where)):
            yield from faults
            return
        given = way.spans(to_mm, n)
        wrong[n] = mismatches(steps[:-1], given, to_mm, step=5, grain_mm=1000)
    yield from speed_findings(wrong, way.describe)
    if ("Q_FRONT", 1) in speeds:
        yield where, "holds a limit that would end before the train's tail has cleared it"
    if any(name == "Q_DIFF" and value != 2 for name, value in speeds):
        yield where, "holds a category's limit of a kind that the source does not give"


def profile_end_m(speeds: Fields) -> int:
    return sum(value for name, value in speeds if name == "D_STATIC")


def _extent(
    name: str, fields: Fields, steps: _Steps, ending: int, to_mm: int, where: Where
) -> Findings:
    if fields[0] != ("Q_SCALE", 1):
        yield where, f"holds a {name} profile that is not in metres"
    elif len(steps) < 2 or abs(steps[-1][1]) != ending:
        yield where, f"holds a {name} profile that has no end"
    elif (steps[0][0], steps[-1][0]) != (0, to_mm):
        held = f"{steps[0][0] // 1000} to {steps[-1][0] // 1000} m"
        yield unlike(f"the extent of the {name} profile", where, held, f"0 to {to_mm // 1000} m")


def _gradients(fields: Fields) -> _Steps:
    steps, at_mm, sign = [], 0, 1
    for name, value in fields:
        if name == "D_GRADIENT":
            at_mm += 1000 * value
        elif name == "Q_GDIR":
            sign = 1 if value else -1
        elif name == "G_A":
            steps.append((at_mm, sign * value))
    return steps


def _speeds(fields: Fields, category: int) -> _Steps:
    """In km/h, as a train of that category takes them."""
    steps, at_mm, own = [], 0, False
    for name, value in fields:
        if name == "D_STATIC":
            at_mm += 1000 * value
        elif name == "V_STATIC":
            steps.append((at_mm, 5 * value))
        elif name in ("NC_DIFF", "NC_CDDIFF"):
            own = (name, value) == ("NC_DIFF", category)
        elif name == "V_DIFF" and own:
            steps[-1] = (at_mm, 5 * value)
    return steps
