"""The track that each route of a site file takes, with its overlap, and what guards its flanks."""

import heapq
from itertools import pairwise
from typing import NamedTuple

from host_tools.readback.parties import Parties
from host_tools.readback.plan import WAYS, Plan, Run, Step
from host_tools.site.schema import Route

_FLANK_MM = 200_000

_Place = tuple[int, Run]  # the track that a train came from or -1, and where it is


class Course(NamedTuple):
    runs: list[Run]  # with those of the overlap
    own: int  # how many are the route's
    end_mm: int  # along the last of its own
    overlap_end_mm: int  # along the last of all


def courses(plan: Plan) -> list[Course]:
    barred = set()  # A single slip has no road from b1 to a2.
    for n, slip in enumerate(plan.file.slip):
        if slip.single:
            first = len(plan.file.turnout) + 2 * n
            b1 = plan.junctions[first].ports["reverse"][0]
            a2 = plan.junctions[first + 1].ports["normal"][0]
            barred |= {(b1, plan.numbers[slip.name], a2), (a2, plan.numbers[slip.name], b1)}
    return [_course(plan, route, barred) for route in plan.file.route]


def _course(plan: Plan, route: Route, barred: set[tuple[int, int, int]]) -> Course:
    runs = [(plan.numbers[route.tracks[0]], WAYS[route.direction])]
    for name in route.tracks[1:]:
        start = (runs[-2][0] if len(runs) > 1 else -1, runs[-1])
        runs += _way_to(plan, start, plan.numbers[name], barred)
    own, track = len(runs), plan.tracks[runs[-1][0]]
    end_mm = track.along_mm(track.offset_mm(route.to), runs[-1][1])
    far_mm = end_mm + round(1000 * route.overlap_m)
    while far_mm > track.length_mm and plan.steps[runs[-1]]:
        far_mm -= track.length_mm
        runs.append(plan.steps[runs[-1]][0].onto)
        track = plan.tracks[runs[-1][0]]
    return Course(runs, own, end_mm, min(far_mm, track.length_mm))


def _way_to(plan: Plan, start: _Place, goal: int, barred: set[tuple[int, int, int]]) -> list[Run]:
    """Straight there, or over the fewest reversed points. The site has loaded, so there is one."""
    before: dict[_Place, _Place] = {}
    queue = [(0, start, start)]
    while True:
        reversals, place, previous = heapq.heappop(queue)
        if place in before:
            continue
        before[place] = previous
        behind, run = place
        if run[0] == goal:
            break
        for onto, junction, road in plan.steps[run]:
            if (behind, run[0], onto[0]) not in barred:
                direct = place == start and onto[0] == goal
                cost = -1 if direct else reversals + road * (junction < plan.turnouts)
                heapq.heappush(queue, (cost, (run[0], onto), place))
    way = []
    while place != start:
        way.append(place[1])
        place = before[place]
    return way[::-1]


def flanks(plan: Plan, parties: Parties, found: list[Course]) -> list[tuple[set[int], set[int]]]:
    """By need: the guards that it must have, and those that it may."""
    ends = {course.runs[course.own - 1][0] for course in found}
    guards: list[set[int]] = [set() for _ in range(2 * len(plan.fouled))]
    for number, junction in enumerate(plan.fouled):
        zone = parties.zone_of_section[plan.section_over(junction)]
        for port, away in junction.ports.items():
            step = None if port == "toe" else _trailing_points(plan, away, ends)
            if step and step.junction != number:
                section = plan.section_over(plan.junctions[step.junction])
                if parties.zone_of_section[section] == zone:
                    road = port in ("reverse", "b1", "b2")
                    guards[2 * number + 1 - road].add(2 * step.junction + 1 - step.road)
    must, may = [set(each) for each in guards], [set(each) for each in guards]
    for course in found:
        own = {
            2 * step.junction + step.road
            for run, onto in pairwise(course.runs)
            for step in plan.steps[run]
            if step.onto == onto and step.junction < len(plan.fouled)
        }
        # A route's own road wins. Where two of its guards disagree, either may give way.
        wanted = own.union(*(guards[need] for need in own))
        for need in own:
            must[need] -= {guard for guard in guards[need] if guard ^ 1 in wanted}
            may[need] -= {guard for guard in guards[need] if guard ^ 1 in own}
    return list(zip(must, may, strict=True))


def _trailing_points(plan: Plan, run: Run, ends: set[int]) -> Step | None:
    """The first points, if they trail, are near, and no route ends before them."""
    far_mm = 0
    while len(plan.steps[run]) == 1 and run[0] not in ends:
        far_mm += plan.tracks[run[0]].length_mm
        step = plan.steps[run][0]
        if far_mm > _FLANK_MM:
            break
        if step.junction < plan.turnouts:
            return step
        run = step.onto
    return None
