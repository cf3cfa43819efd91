"""Reads back the axle counter: detection points, evaluators and single-section points."""

import zlib
from fractions import Fraction

from host_tools.files.lines import Where
from host_tools.readback.figures import (
    MS,
    Figure,
    Findings,
    compare_lists,
    down,
    exactly,
    namer,
    up,
    written,
)
from host_tools.readback.image import Expected, Image
from host_tools.readback.parties import FIRST_POINT, Parties, Party
from host_tools.readback.plan import Plan
from host_tools.site.schema import AxleCounter

_RESETS = ("unconditional", "conditional", "strict", "preparatory", "acknowledged")
_TABLE: Where = ("axle_counter",)
_PLUGS = 511


class Counters:
    def __init__(self, plan: Plan, parties: Parties) -> None:
        self._plan, self._parties, self._file = plan, parties, plan.file
        self._levels = {"levels": [_levels(plan.file.axle_counter)]}
        # By section: each of its points, and +1 where rising chainage leads in
        self._bounds = [
            [(parties.points[name], 1) for name in section.starts_at]
            + [(parties.points[name], -1) for name in section.ends_at]
            for section in plan.file.section
        ]
        self._listeners: dict[int, list[int]] = {}
        for name, sections in parties.evaluators.items():
            for point in self._points_of(sections):
                self._listeners.setdefault(point, []).append(parties.all[name].address)
        self._points_beside: dict[int, list[int]] = {}
        for point, sides in plan.sides.items():
            for section in sides:
                self._points_beside.setdefault(section, []).append(point)

    def point(self, party: Party, image: Image) -> Findings:
        settings, where = self._file.axle_counter, party.where
        held, given = image.row("evaluators"), self._listeners[party.number]
        yield from compare_lists("its evaluators", where, held, given, self._parties.name_at)
        # At rest it speaks five times in a time-out, and at least every 8 cycles of 50 ms.
        idle = min(settings.timeout_ms // 250, 8)
        plug = party.number % _PLUGS + 1 if settings.id_plugs else 0
        yield from image.compare(
            {
                "idle_cycles": [[exactly("its idle cycles", (*_TABLE, "timeout_ms"), idle)]],
                "plug": [[exactly("its ID plug", where, plug)]],
                **self._levels,
            }
        )

    def evaluator(self, party: Party, image: Image) -> Findings:
        file, parties, settings = self._file, self._parties, self._file.axle_counter
        sections = parties.evaluators[party.name]
        points = self._points_of(sections)
        zone = parties.unit_addresses(parties.zone_of[party.name])[0]
        timeout = exactly("a point's time-out", (*_TABLE, "timeout_ms"), settings.timeout_ms, MS)
        yield from image.compare(
            {
                **self._timers(settings.reset, press_ms=500),
                "zone": [[exactly("its zone's address", party.where, zone)]],
                "interface_unit": [],  # A site gives no interlocking a say.
                "point_timeout_ms": [[timeout]],
                "head_control": self._head_control(points),
            }
        )
        addresses = [FIRST_POINT + point for point in points]
        held = image.row("points")
        yield from compare_lists("its points", party.where, held, addresses, parties.name_at)
        yield from self._counting(image, sections, points)
        name = namer([file.section[n].name for n in sections])
        circuits = [slot for slot, n in enumerate(sections) if file.section[n].track_circuit]
        held = image.row("track_circuits")
        yield from compare_lists("its track circuits", party.where, held, circuits, name)
        slots = {n: slot for slot, n in enumerate(sections)}
        for table, kind in (("supervisors", "resets"), ("guards", "guards")):
            over = [n for n in sections if file.section[n].supervises == kind]
            for n, held in zip(over, image.rows(table, len(over)), strict=True):
                given = [slots[each] for each in (n, *self._inside(n))]
                what = "a supervisor and the sections inside it"
                yield from compare_lists(what, ("section", n, "supervises"), held, given, name)

    def line_point(self, party: Party, image: Image) -> Findings:
        line, where = self._file.detection_point[party.number].line or "", (*party.where, "line")
        on_line = self._parties.lines[line]
        points = self._points_of(on_line)
        own = [n for n in on_line if party.number in dict(self._bounds[n])]
        shifts = [
            exactly("the place of a section's reset", ("section", n), 2 * on_line.index(n))
            for n in own
        ]
        yield from image.compare(
            {
                **self._timers("preparatory", press_ms=1500),
                **self._levels,
                "line": [[exactly("its line's code", where, zlib.crc32(line.encode()) % 2**24)]],
                "points": [[exactly("the number of points on its line", where, len(points))]],
                "place": [[exactly("its place on its line", where, points.index(party.number))]],
                "reset_shifts": [shifts],
                "guards": [],
            }
        )
        yield from self._counting(image, own, points)

    def _points_of(self, sections: list[int]) -> list[int]:
        return sorted({point for n in sections for point, _ in self._bounds[n]})

    def _counting(self, image: Image, sections: list[int], points: list[int]) -> Findings:
        file = self._file
        numbers = {point: number for number, point in enumerate(points, 1)}
        point_name = namer([file.detection_point[point].name for point in points])

        def counted(word: int) -> str:
            return f"{'starts' if word > 0 else 'ends'} at {point_name(abs(word) - 1)}"

        barred: dict[int, str] = {}
        for slot, row in enumerate(image.rows("sections", len(sections))):
            n = sections[slot]
            section = file.section[n]
            given = [numbers[point] * sign for point, sign in self._bounds[n]]
            yield from compare_lists(f"section {section.name}", ("section", n), row, given, counted)
            for place, name in enumerate(section.starts_at + section.ends_at):
                if name in section.sweep_not_via:
                    barred[32 * slot + place] = f"{name} for {section.name}"
        yield from compare_lists(
            "the points barred to a sweep",
            ("section", sections[min(barred, default=0) // 32], "sweep_not_via"),
            image.row("sweep_barred"),
            list(barred),
            lambda word: barred.get(word, f"point {word % 32} of section {word // 32}"),
        )

    def _timers(self, reset: str, press_ms: int) -> Expected:
        settings, sweep = self._file.axle_counter, self._file.axle_counter.sweep
        least_s, most_s = map(written, (sweep.least_s, sweep.most_s) if sweep else (0, 0))
        figures = {
            "reset": exactly(
                f"the number of the {reset} reset", (*_TABLE, "reset"), _RESETS.index(reset)
            ),
            "shortest_press_ms": exactly("a reset's shortest press", _TABLE, press_ms, MS),
            "clear_delay_ms": exactly(
                "the delay before clear", (*_TABLE, "clear_delay_ms"), settings.clear_delay_ms, MS
            ),
            "reset_lead_ms": exactly(
                "the quiet before a reset", (*_TABLE, "reset_lead_ms"), settings.reset_lead_ms, MS
            ),
            "sweep_least_ms": up("a sweep's least time", (*_TABLE, "sweep"), least_s, MS),
            "sweep_most_ms": down("a sweep's most time", (*_TABLE, "sweep"), most_s, MS),
        }
        return {name: [[figure]] for name, figure in figures.items()}

    def _head_control(self, points: list[int]) -> list[list[Figure]]:
        limits, where = self._file.axle_counter.head_control, (*_TABLE, "head_control")
        return [
            [
                exactly("the point under head control", ("detection_point", n), number),
                exactly("head control's most dampings", where, limits.most),
                up("head control's time", where, written(limits.within_s), MS),
            ]
            for number, n in enumerate(points)
            if limits and self._file.detection_point[n].head_control
        ]

    def _inside(self, supervisor: int) -> list[int]:
        """From just within its bounds, over every other point."""
        sides, bounds = self._plan.sides, dict(self._bounds[supervisor])
        found = {sides[point][sign > 0] for point, sign in bounds.items()}
        waiting = list(found)
        while waiting:
            for point in self._points_beside[waiting.pop()]:
                if point not in bounds:
                    waiting += set(sides[point]) - found
                    found.update(sides[point])
        return sorted(found)


def _levels(settings: AxleCounter) -> list[Figure]:
    """As docs/wheels.md has them, at 50,000 pairs of samples a second."""
    where = (*_TABLE, "wheel_level")
    dip = settings.rest_level - settings.wheel_level
    return [
        exactly("a contact's level at rest", (*_TABLE, "rest_level"), settings.rest_level),
        exactly("a contact's lowest level", where, settings.wheel_level // 2),
        up("the dip of a free contact", where, dip * Fraction(20, 100)),
        up("the dip of a covered contact", where, dip * Fraction(30, 100)),
        up("the dip of a wheel", where, dip * Fraction(50, 100)),
        exactly("the samples that a change must last", _TABLE, 3),
        exactly("the samples of the longest burst", _TABLE, 30),
        exactly("the samples of a rail brake's lead", _TABLE, 2000),
        exactly("the samples of a tick", _TABLE, 2500),
        exactly("the ticks of a stuck contact", _TABLE, 5),
        up("the drift followed in a tick", where, dip * 0.032),
        up("the band of drift that is followed", where, dip * 0.08),
        up("the drift that warns", where, dip * 0.10),
        up("the drift that fails", where, dip * 0.18),
        exactly("the start of the phase window", _TABLE, 0),
        exactly("the width of the phase window", _TABLE, 0),
    ]
