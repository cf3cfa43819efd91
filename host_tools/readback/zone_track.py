"""Reads back the track in a zone's image: segments, connections, junctions and routes."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import pairwise

from host_tools.files.lines import Where
from host_tools.readback.figures import Findings, Row, compare_lists, namer, unlike, written
from host_tools.readback.image import Image, UnreadableError
from host_tools.readback.plan import CATEGORIES, FALLING, RISING, Plan, Run, Span, Track
from host_tools.readback.profiles import gradient_findings, mismatches, speed_findings
from host_tools.readback.routes import Course

TABLES = (
    *("segments", "onward", "routes", "overlaps", "stops"),
    *("balises", "junctions", "flanks", "adjacent"),
)


class HeldTrack:
    """Where the track is cut is the compiler's choice. What each piece holds is not."""

    def __init__(self, plan: Plan, image: Image) -> None:
        self._plan, self._image = plan, image
        self.segments = image.rows("segments", words=7)
        self._section = namer([section.name for section in plan.file.section])
        self._junction = namer([junction.name for junction in plan.fouled])
        numbers = [row[0] for row in self.segments]
        if numbers != sorted(numbers) or set(numbers) != set(range(len(plan.tracks))):
            raise UnreadableError(f"does not hold the source's {len(plan.tracks)} tracks in order")
        self._first = [bisect_left(numbers, n) for n in range(len(plan.tracks) + 1)]
        self._starts_mm = [row[1] for row in self.segments]

    def gaps(self) -> Findings:
        """Unless each track's segments lie end to end over all of it, nothing else has a place."""
        for n, track in enumerate(self._plan.tracks):
            at_mm = 0
            for _, start_mm, length_mm, *_ in self._rows(n):
                if start_mm != at_mm or length_mm <= 0:
                    yield track.where, f"has a gap or an overlap at {track.place(at_mm)}"
                    break
                at_mm += length_mm
            else:
                if at_mm != track.length_mm:
                    lengths = (f"{mm / 1000:.10g} m" for mm in (at_mm, track.length_mm))
                    yield unlike(f"the length of {track.name}", (*track.where, "end"), *lengths)

    def check(self, courses: list[Course], flanks: list[tuple[set[int], set[int]]]) -> Findings:
        for n, track in enumerate(self._plan.tracks):
            yield from self._profiles(track, self._rows(n))
            yield from self._fouling(track, self._rows(n))
        yield from self._connections()
        yield from self._junctions(flanks)
        yield from self._adjacent()
        yield from self._balises()
        yield from self._routes(courses)

    def legs(self, run: Run) -> range:
        track, way = run
        legs = range(2 * self._first[track] + way, 2 * self._first[track + 1], 2)
        return legs[::-1] if way else legs

    def segment_at(self, track: int, offset_mm: int) -> int:
        return bisect_right(self._starts_mm, offset_mm, *self._first[track : track + 2]) - 1

    def leg_name(self, leg: int) -> str:
        if not 0 <= leg < 2 * len(self.segments):
            return f"unknown {leg}"
        n, start_mm, length_mm = self.segments[leg >> 1][:3]
        track, ends_mm = self._plan.tracks[n], (start_mm, start_mm + length_mm)
        return f"{track.place(ends_mm[leg & 1])} to {track.chainage(ends_mm[1 - leg % 2])}"

    def _rows(self, track: int) -> Sequence[Row]:
        return self.segments[self._first[track] : self._first[track + 1]]

    def _need(self, need: int) -> str:
        roads = ("normal", "reverse") if need >> 1 < self._plan.turnouts else ("road a", "road b")
        return f"{self._junction(need >> 1)} {roads[need & 1]}"

    def _profiles(self, track: Track, rows: Sequence[Row]) -> Findings:
        def describe(from_mm: int, to_mm: int) -> str:
            return f"from {track.place(from_mm)} to {track.chainage(to_mm)}"

        speeds = {}
        for n in range(len(CATEGORIES)):
            # The last category takes the spare byte too, so that it must be zero.
            steps = [(r[1], 5 * (r[4] >> 8 * n & (0xFF if n < 2 else -1))) for r in rows]
            speeds[n] = mismatches(steps, track.speeds[n], track.length_mm, step=5)
        yield from speed_findings(speeds, describe)
        falling = [Span(low, high, -value, where) for low, high, value, where in track.gradients]
        for word, way, given in ((5, "rising", track.gradients), (6, "falling", falling)):
            found = mismatches([(row[1], row[word]) for row in rows], given, track.length_mm)
            yield from gradient_findings(found, f" with {way} chainage", describe)
        for wrong in mismatches([(r[1], r[3]) for r in rows], track.sections, track.length_mm):
            what = f"the section {describe(wrong.from_mm, wrong.to_mm)}"
            yield unlike(what, wrong.where, *map(self._section, (wrong.held, int(wrong.given))))

    def _fouling(self, track: Track, rows: Sequence[Row]) -> Findings:
        for row in rows:
            low_mm, high_mm = row[1], row[1] + row[2]
            zones = [z for z in track.fouling if z.from_mm < high_mm and low_mm < z.to_mm]
            held, given = sorted(row[7:]), sorted(int(zone.value) for zone in zones)
            if held != given:
                what = f"the fouling zones from {track.place(low_mm)} to {track.chainage(high_mm)}"
                where = zones[0].where if zones else track.where
                yield from compare_lists(what, where, held, given, self._need)
                continue
            for zone in zones:
                if low_mm < zone.from_mm or zone.to_mm < high_mm:
                    ends_mm = (
                        (low_mm, zone.from_mm) if low_mm < zone.from_mm else (high_mm, zone.to_mm)
                    )
                    what = f"the fouling limit of {self._need(int(zone.value))}"
                    yield unlike(what, zone.where, *map(track.place, ends_mm))

    def _connections(self) -> Findings:
        onward = self._image.rows("onward", 2 * len(self.segments))
        for run, steps in self._plan.steps.items():
            legs = self.legs(run)
            given: list[tuple[int, Row]] = [(leg, (then,)) for leg, then in pairwise(legs)]
            given.append((legs[-1], tuple(self.legs(step.onto)[0] for step in steps)))
            where = (*self._plan.tracks[run[0]].where, ("end_joins", "start_joins")[run[1]])
            for leg, following in given:
                if onward[leg] != following:
                    what = f"the track beyond {self.leg_name(leg)}"
                    yield from compare_lists(what, where, onward[leg], following, self.leg_name)

    def _junctions(self, flanks: list[tuple[set[int], set[int]]]) -> Findings:
        plan = self._plan
        reached: list[set[int]] = [set() for _ in plan.fouled]
        for track in plan.tracks:
            for low_mm, high_mm, need, _ in track.fouling:
                reached[int(need) >> 1].update(
                    int(s.value) for s in track.sections if s.from_mm < high_mm and low_mm < s.to_mm
                )
        for n, row in enumerate(self._image.rows("junctions", len(plan.fouled))):
            junction = plan.fouled[n]
            own = plan.section_over(junction)
            held, given = [*row[:1], *sorted(row[1:])], [own, *sorted(reached[n] - {own})]
            what = f"the sections that foul {junction.name}"
            yield from compare_lists(what, junction.where, held, given, self._section)
        for need, row in enumerate(self._image.rows("flanks", len(flanks))):
            must, may = flanks[need]
            if not must <= set(row) <= may:
                what, where = (
                    f"the flank guards of {self._need(need)}",
                    plan.fouled[need >> 1].where,
                )
                yield from compare_lists(what, where, sorted(row), sorted(must & may), self._need)

    def _adjacent(self) -> Findings:
        sections = self._plan.file.section
        given: list[list[int]] = [[] for _ in sections]
        for below, above in self._plan.sides.values():
            given[below].append(above)
            given[above].append(below)
        for n, row in enumerate(self._image.rows("adjacent", len(sections))):
            what, where = f"the sections next to {sections[n].name}", ("section", n)
            yield from compare_lists(what, where, sorted(row), sorted(given[n]), self._section)

    def _balises(self) -> Findings:
        plan, groups = self._plan, self._plan.file.balise_group
        for n, (segment, into_mm) in enumerate(self._image.grid("balises", [2] * len(groups))):
            track = plan.track(groups[n].track)
            at_mm = track.offset_mm(groups[n].at)
            given = self.segment_at(plan.numbers[track.name], at_mm)
            if (segment, into_mm) != (given, at_mm - self._starts_mm[given]):
                held = f"{into_mm / 1000:.10g} m into {self.leg_name(2 * segment)}"
                what = f"the place of balise group {groups[n].name}"
                yield unlike(what, ("balise_group", n, "at"), held, track.place(at_mm))

    def _leg_ending(self, run: Run, along_mm: int) -> int:
        """The one that ends there, or -1 if the track is not cut there."""
        n, way = run
        offset_mm = self._plan.tracks[n].along_mm(along_mm, way)
        segment = self.segment_at(n, offset_mm - (way == RISING))
        _, start_mm, length_mm = self.segments[segment][:3]
        end_mm = start_mm if way == FALLING else start_mm + length_mm
        return 2 * segment + way if end_mm == offset_mm else -1

    def _ending(self, what: str, where: Where, held: int, run: Run, along_mm: int) -> Findings:
        if held < 0 or held != self._leg_ending(run, along_mm):
            track = self._plan.tracks[run[0]]
            given = track.place(track.along_mm(along_mm, run[1]))
            yield unlike(what, where, f"the end of {self.leg_name(held)}", given)

    def _overlap(self, n: int, course: Course, leg: int) -> Findings:
        route, run, end_mm = self._plan.file.route[n], course.runs[-1], course.overlap_end_mm
        if 1000 * written(route.overlap_m) % 1:  # It may end at the millimetre on either side.
            length_mm = self._plan.tracks[run[0]].length_mm
            near_mm = (mm for mm in (end_mm - 1, end_mm + 1) if 0 < mm <= length_mm)
            end_mm = next((mm for mm in near_mm if self._leg_ending(run, mm) == leg), end_mm)
        what = f"the overlap of route {route.name}"
        return self._ending(what, ("route", n, "overlap_m"), leg, run, end_mm)

    def _routes(self, courses: list[Course]) -> Findings:
        plan, image = self._plan, self._image
        (overlaps,) = image.grid("overlaps", [len(courses)])
        stops = image.grid("stops", [len(route.stops) for route in plan.file.route])
        for n, row in enumerate(image.rows("routes", len(courses), words=1)):
            route, course, where = plan.file.route[n], courses[n], ("route", n)
            name = f"route {route.name}"
            given = [leg for run in course.runs for leg in self.legs(run)]
            last = len(row) - overlaps[n] - 1
            if list(row) != given[: len(row)]:
                pairs = zip(row, [*given, -1], strict=False)
                held, due = next((pair for pair in pairs if pair[0] != pair[1]), (row[-1], -1))
                instead = self.leg_name(due) if due >= 0 else "none"
                yield unlike(f"a part of {name}", (*where, "tracks"), self.leg_name(held), instead)
            elif not 0 <= last < len(row):
                yield (*where, "overlap_m"), f"holds an overlap that does not fit {name}"
            else:
                end = (course.runs[course.own - 1], course.end_mm)
                yield from self._ending(f"the end of {name}", (*where, "to"), row[last], *end)
                if route.overlap_m or overlaps[n]:
                    yield from self._overlap(n, course, row[-1])
            ways = dict(course.runs[: course.own])
            for m, stop in enumerate(route.stops):
                number, track = plan.numbers[stop.track], plan.track(stop.track)
                end = (
                    (number, ways[number]),
                    track.along_mm(track.offset_mm(stop.at), ways[number]),
                )
                yield from self._ending(
                    f"a stop of {name}", (*where, "stops", m), stops[n][m], *end
                )
