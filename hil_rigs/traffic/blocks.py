"""Plans where balises give the authority.

No route is set there: a train runs as the points lie until a signal or the line's end stops it, and
arrives by coming to its route's end on the way. The signals keep only following trains apart.
"""

from random import Random

from hil_rigs.traffic.ground import Extent, Ground, between, length_m, offsets_m
from hil_rigs.traffic.plans import ARRIVES_WITHIN_M, Plan, Planner
from host_tools.balises.ways import heading
from host_tools.site.berths import along_m
from host_tools.site.model import BaliseGroup

_BEFORE_SIGNAL_M = (20, 60)
_SHORT_M = 15  # A driver stops within this of a signal at danger.


def signals(ground: Ground) -> list[BaliseGroup]:
    """Those that a train can stand before."""
    groups = (group for track in ground.site.tracks.values() for group in track.balises)
    return [group for group in groups if (group.track, heading(group)) in ground.berths]


def draw(ground: Ground, planner: Planner, signal: BaliseGroup, rng: Random) -> Plan | None:
    run = (signal.track, heading(signal))
    signal_m = along_m(run, signal.offset_m)
    plan = planner.place(run, signal_m - rng.uniform(*_BEFORE_SIGNAL_M))
    if plan is None or plan.start.extent[-1].far_m > signal_m - _SHORT_M:
        return None
    way = {stretch.run for stretch in _way(ground, plan)}
    aim_s = planner.aim_s * rng.uniform(0.2, 1)
    while plan.time_s < aim_s:
        front = plan.stand(len(plan.moves)).extent[-1].run
        normal = (r for r in planner.onward(plan) if way >= {*r.tracks[r.tracks.index(front) :]})
        if not any(planner.extend(plan, route) for route in normal):
            break
    return plan


def may_join(ground: Ground, plans: list[Plan], new: Plan) -> bool:
    """Trains that could ever meet must be in file, and each must pass its end before it is held."""
    sections = ground.sections(_way(ground, new))
    file = [new, *(plan for plan in plans if sections & ground.sections(_way(ground, plan)))]
    if len({_way(ground, plan)[-1].run for plan in file}) > 1:
        return False
    file.sort(key=lambda plan: _left_m(ground, plan))
    way = _way(ground, file[-1])
    if len(file) > 1 and _comes_round(way):
        return False
    margin_m = ground.site.file.signalling.margin_m
    # From here on, distances are back from the way's end.
    signals_m, points_m = _marks_m(way)
    stops_m = [margin_m, *(at_m for at_m in signals_m if at_m > margin_m)]
    free_m = started_m = 0.0
    for plan in file:
        front_m, body_m = _left_m(ground, plan), length_m(plan.start.extent)
        stop_m = next((at_m for at_m in stops_m if at_m >= free_m + margin_m), front_m)
        first_m = max((at_m for at_m in signals_m if at_m < front_m), default=0)
        end_m = front_m - length_m(plan.path)
        if first_m < started_m or stop_m + _SHORT_M > end_m + margin_m + ARRIVES_WITHIN_M:
            return False
        tail_m = stop_m + _SHORT_M + body_m
        free_m = next((at_m for at_m in points_m if at_m > tail_m), length_m(way))
        started_m = front_m + body_m
    return True


def _way(ground: Ground, plan: Plan) -> Extent:
    """From its tail, as far as it could ever run."""
    *behind, front = plan.start.extent
    runs = [front.run, *ground.as_points_lie(front.run)]
    return (*behind, *between(runs, front.near_m, runs[-1][0].length_m))


def _left_m(ground: Ground, plan: Plan) -> float:
    return length_m(_way(ground, plan)) - length_m(plan.start.extent)


def _comes_round(way: Extent) -> bool:
    onward = way[-1].track.onward[way[-1].direction]
    return bool(onward) and not (onward[0].junction.kind == "turnout" and onward[0].way)


def _marks_m(way: Extent) -> tuple[list[float], list[float]]:
    """Its signals and its detection points, back from its end."""
    signals_m, points_m = [], []
    start_m = 0.0
    for stretch in reversed(way):
        start_m += stretch.far_m
        low_m, high_m = offsets_m(stretch)
        for group in stretch.track.balises:
            if heading(group) == stretch.direction and low_m <= group.offset_m <= high_m:
                signals_m.append(start_m - along_m(stretch.run, group.offset_m))
        for point in stretch.track.points:
            if low_m <= point.offset_m <= high_m:
                points_m.append(start_m - along_m(stretch.run, point.offset_m))
        start_m -= stretch.near_m
    return sorted(signals_m), sorted(points_m)
