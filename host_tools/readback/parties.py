"""The controllers that a site file calls for, with their roles and addresses."""

import hashlib
from typing import NamedTuple

from host_tools.files.lines import Where
from host_tools.readback.figures import Findings, unlike
from host_tools.readback.image import Image
from host_tools.site.schema import SiteFile, Zone

POINT, EVALUATOR, ATP, ZONE, LINE_POINT, LIMITER = range(1, 7)
FIRST_ZONE, FIRST_EVALUATOR, READER, DESK, FIRST_POINT, FIRST_TRAIN = 1, 64, 126, 127, 128, 640

_ROLES = {
    POINT: "a detection point",
    EVALUATOR: "an evaluator",
    ATP: "an ATP",
    ZONE: "a zone controller",
    LINE_POINT: "a single-section point",
    LIMITER: "a limiter",
}


class Party(NamedTuple):
    name: str
    role: int
    address: int
    where: Where
    number: int  # among the file's zones, evaluators, points or trains


class Parties:
    def __init__(self, file: SiteFile) -> None:
        digest = hashlib.sha256(file.model_dump_json(exclude_defaults=True).encode()).digest()
        self.key = int.from_bytes(digest[:3], "big")
        self.points = {point.name: n for n, point in enumerate(file.detection_point)}
        # The sections of each. The evaluator that is not named comes first.
        evaluators: dict[str, list[int]] = {"evaluator": []}
        self.lines: dict[str, list[int]] = {}
        for n, section in enumerate(file.section):
            first = self.points[(section.starts_at + section.ends_at)[0]]
            if line := file.detection_point[first].line:
                self.lines.setdefault(line, []).append(n)
            else:
                evaluators.setdefault(section.evaluator, []).append(n)
        self.evaluators = {name: sections for name, sections in evaluators.items() if sections}
        self.zones = file.zone or [Zone(name="zone", units=1, evaluators=[])]
        listed = {name: n for n, zone in enumerate(self.zones) for name in zone.evaluators}
        self.zone_of = {name: listed.get(name, 0) for name in self.evaluators}
        self.zone_of_section = {
            section: self.zone_of[name]
            for name, sections in self.evaluators.items()
            for section in sections
        }
        self.all = {party.name: party for party in self._list(file)}
        self._names = {party.address: party.name for party in reversed(self.all.values())}

    def _list(self, file: SiteFile) -> list[Party]:
        found = []
        for n, zone in enumerate(self.zones):
            where: Where = ("zone", n) if file.zone else ("name",)
            for unit, address in enumerate(self.unit_addresses(n)):
                name = zone.name if zone.units == 1 else f"{zone.name}-{'ABC'[unit]}"
                found.append(Party(name, ZONE, address, where, n))
        for n, (name, sections) in enumerate(self.evaluators.items()):
            found.append(Party(name, EVALUATOR, FIRST_EVALUATOR + n, ("section", sections[0]), n))
        for n, point in enumerate(file.detection_point):
            role = LINE_POINT if point.line else POINT
            found.append(Party(point.name, role, FIRST_POINT + n, ("detection_point", n), n))
        for n, train in enumerate(file.train):
            for name, role in ((train.name, ATP), (f"{train.name}-limiter", LIMITER)):
                found.append(Party(name, role, FIRST_TRAIN + n, ("train", n), n))
        return found

    def unit_addresses(self, zone: int) -> range:
        first = FIRST_ZONE + 3 * zone
        return range(first, first + self.zones[zone].units)

    def name_at(self, address: int) -> str:
        return self._names.get(address, f"address {address}")

    def check_header(self, party: Party, image: Image) -> Findings:
        if image.key != self.key:
            cause = "was compiled from another site, or another version of this one"
            keys = f"its network key is {image.key:06X}, but the source gives {self.key:06X}"
            yield ("name",), f"{cause}: {keys}"
        if image.role != party.role:
            role = _ROLES.get(image.role, f"unknown {image.role}")
            yield unlike("its role", party.where, role, _ROLES[party.role])
        if image.address != party.address:
            yield unlike("its address", party.where, str(image.address), str(party.address))
