"""Reads back what a zone shares with its neighbours: territory, borders and the ways to them."""

from collections import deque
from dataclasses import dataclass, field

from host_tools.readback.figures import PLAIN, Figure, Findings, exactly, unlike
from host_tools.readback.image import Expected, Image
from host_tools.readback.parties import Parties, Party
from host_tools.readback.plan import FALLING, RISING, Plan
from host_tools.readback.zone_track import HeldTrack

_OWN, _FIRST_NEIGHBOUR = 1, 2


@dataclass
class _Border:
    point: int
    zones: list[int]  # below it, and above
    sections: set[int] = field(default_factory=set)  # that both see


class Borders:
    def __init__(self, plan: Plan, parties: Parties, train_lengths_mm: list[int]) -> None:
        """The lengths are those of every train, whether or not the zones know of it."""
        self._plan, self._parties, self._trains_mm = plan, parties, train_lengths_mm
        self._borders = []
        for point in (point for track in plan.tracks for _, point in track.points):
            zones = [parties.zone_of_section[section] for section in plan.sides[point]]
            if zones[0] != zones[1]:
                self._borders.append(_Border(point, zones))
        self._lengths_mm = [0] * len(plan.file.section)
        if self._borders:
            self._share()

    def _share(self) -> None:
        """Each side takes plain sections in turn, until it is as long as the reach and a train."""
        plan = self._plan
        taken = {plan.section_over(junction) for junction in plan.fouled}
        for track in plan.tracks:
            for low_mm, high_mm, section, _ in track.sections:
                self._lengths_mm[int(section)] += high_mm - low_mm
                if any(z.from_mm < high_mm and low_mm < z.to_mm for z in track.fouling):
                    taken.add(int(section))
        enough_mm = max([1000 * plan.file.signalling.reach_m, *self._trains_mm])
        at_borders = {border.point for border in self._borders}
        fronts = deque((b, section, 0) for b in self._borders for section in plan.sides[b.point])
        while fronts:
            border, section, far_mm = fronts.popleft()
            if section in taken:
                continue
            taken.add(section)
            border.sections.add(section)
            far_mm += self._lengths_mm[section]
            entry = plan.file.section[section]
            for name in entry.starts_at + entry.ends_at if far_mm < enough_mm else ():
                if (point := self._parties.points[name]) not in at_borders:
                    fronts += [(border, beyond, far_mm) for beyond in plan.sides[point]]

    def _neighbours(self, zone: int) -> dict[int, list[_Border]]:
        found: dict[int, list[_Border]] = {}
        for border in self._borders:
            if zone in border.zones:
                found.setdefault(sum(border.zones) - zone, []).append(border)
        return found

    def tables(self, party: Party, radio_trains: int) -> Expected:
        file, parties, zone = self._plan.file, self._parties, party.number
        neighbours = self._neighbours(zone)
        numbers = {other: n for n, other in enumerate(neighbours)}
        sharers = {
            section: _FIRST_NEIGHBOUR + numbers[other]
            for other, borders in neighbours.items()
            for border in borders
            for section in border.sections
        }
        homes, shared = [], []
        for n, section in enumerate(file.section):
            home = _OWN if parties.zone_of_section.get(n) == zone else sharers.get(n, 0)
            homes.append(exactly(f"the home of section {section.name}", ("section", n), home))
            shared.append(exactly(f"who shares {section.name}", ("section", n), sharers.get(n, 0)))
        across, towards = [], []
        for border in self._borders:
            name, where = file.detection_point[border.point].name, ("detection_point", border.point)
            number = numbers[sum(border.zones) - zone] if zone in border.zones else -1
            across.append(exactly(f"the neighbour at {name}", where, number))
            towards.append(exactly(f"the way out at {name}", where, int(border.zones[0] != zone)))
        return {
            "territory": [homes, shared],
            "borders": [across, towards],
            "neighbours": [
                self._neighbour(other, borders, radio_trains)
                for other, borders in neighbours.items()
            ],
        }

    def _neighbour(self, zone: int, borders: list[_Border], trains: int) -> list[Figure]:
        name, where = self._parties.zones[zone].name, ("zone", zone)
        shared_mm = sum(self._lengths_mm[n] for border in borders for n in border.sections)
        standing = min(shared_mm // min(self._trains_mm, default=1), trains)
        return [
            exactly(f"the number of {name}", where, zone),
            Figure(
                f"the room for trains shared with {name}", where, standing, standing, trains, PLAIN
            ),
            *(
                exactly(f"an address of {name}", where, a)
                for a in self._parties.unit_addresses(zone)
            ),
        ]

    def check_ways(self, party: Party, image: Image, track: HeldTrack) -> Findings:
        """It goes by the image's own legs, so they must have been found right."""
        own = [
            (n, border) for n, border in enumerate(self._borders) if party.number in border.zones
        ]
        shared = {section for _, border in own for section in border.sections}
        routed = {leg for row in image.rows("routes") for leg in row} if own else set()
        given: dict[int, int] = {}
        for number, border in own:
            at, leading = self._ways(number, image, track, shared - border.sections)
            single_track = len({way for leg, way in at.items() if leg in routed}) > 1
            given |= at | leading if single_track else at
        for row, due in zip(
            image.grid("ways", [2] * len(given)), sorted(given.items()), strict=True
        ):
            if row != due:
                held, source = (
                    f"{track.leg_name(leg)}, {('rising', 'falling')[way & 1]} at border {way >> 1}"
                    for leg, way in (row, due)
                )
                where = ("detection_point", self._borders[due[1] >> 1].point)
                yield unlike("a way over a border", where, held, source)

    def _ways(
        self, number: int, image: Image, track: HeldTrack, others: set[int]
    ) -> tuple[dict[int, int], dict[int, int]]:
        """By leg: those of the shared stretch, and those of the plain line that leads to it."""
        border, onward = self._borders[number], image.rows("onward")
        point = self._plan.file.detection_point[border.point]
        at_mm = self._plan.offset_mm(point.track, point.at)
        above = track.segment_at(self._plan.numbers[point.track], at_mm)
        at: dict[int, int] = {}
        leading: dict[int, int] = {}
        passed = set()
        for way, first in ((RISING, 2 * above), (FALLING, 2 * above - 1)):
            following: tuple[int, ...] = (first,)
            while len(following) == 1 and following[0] >> 1 not in passed:
                (leg,) = following
                _, _, _, section, _, _, _, *fouled = track.segments[leg >> 1]
                if fouled or section in others:
                    break
                passed.add(leg >> 1)
                if section in border.sections:
                    at |= {leg: 2 * number + way, leg ^ 1: 2 * number + 1 - way}
                else:
                    leading[leg ^ 1] = 2 * number + 1 - way
                following = onward[leg]
        return at, leading
