"""All that a site file says its controllers should hold."""

from collections.abc import Iterator, Mapping

from host_tools.readback import parties
from host_tools.readback.counters import Counters
from host_tools.readback.figures import Finding, Findings
from host_tools.readback.image import UnreadableError, parse
from host_tools.readback.parties import Parties, Party
from host_tools.readback.plan import Plan
from host_tools.readback.rules import Rules
from host_tools.readback.trains import Trains
from host_tools.readback.zones import Zones
from host_tools.site.schema import SiteFile


class Source:
    def __init__(self, file: SiteFile) -> None:
        self.plan, self.parties, rules = Plan(file), Parties(file), Rules(file)
        counters, trains = Counters(self.plan, self.parties), Trains(file, self.parties, rules)
        self.zones = Zones(self.plan, self.parties, rules, trains)
        self._checks = {
            parties.POINT: counters.point,
            parties.EVALUATOR: counters.evaluator,
            parties.LINE_POINT: counters.line_point,
            parties.ATP: trains.check,
            parties.LIMITER: trains.check,
            parties.ZONE: self.zones.check,
        }

    def check_images(self, images: Mapping[str, bytes]) -> Iterator[tuple[str, Finding]]:
        """Each with the name of its controller."""
        for name, party in self.parties.all.items():
            if name in images:
                yield from ((name, finding) for finding in self.check_image(party, images[name]))
            else:
                yield name, (("name",), "has no image")
        for name in images:
            if name not in self.parties.all:
                yield name, (("name",), "has an image, but is no controller of this site")

    def check_image(self, party: Party, data: bytes) -> Findings:
        try:
            image = parse(data)
            yield from self.parties.check_header(party, image)
            if image.role == party.role:
                yield from self._checks[party.role](party, image)
        except UnreadableError as error:
            yield party.where, str(error)
