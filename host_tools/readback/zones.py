"""Reads back the images of a zone's units."""

import math

from host_tools.files.lines import Where
from host_tools.readback import zone_track
from host_tools.readback.borders import Borders
from host_tools.readback.brakes import rated
from host_tools.readback.figures import (
    MM,
    MS,
    PLAIN,
    Figure,
    Finding,
    Findings,
    down,
    exactly,
    up,
    written,
)
from host_tools.readback.image import Expected, Image
from host_tools.readback.parties import DESK, FIRST_TRAIN, Parties, Party
from host_tools.readback.plan import CATEGORIES, Plan
from host_tools.readback.routes import courses, flanks
from host_tools.readback.rules import Rules
from host_tools.readback.trains import Trains, length
from host_tools.readback.zone_track import HeldTrack
from host_tools.site.schema import TrainType

_GROUP = 12  # sections in a telegram
_NOTICE_S = 0.23  # two cycles of the ATP, and its patience
_TIMEOUT: Where = ("signalling", "radio_timeout_s")


class Zones:
    def __init__(self, plan: Plan, parties: Parties, rules: Rules, trains: Trains) -> None:
        self._plan, self._parties, self._rules, self._trains = plan, parties, rules, trains
        self.courses = courses(plan)
        self._flanks = flanks(plan, parties, self.courses)
        types = [trains.type_of(n) for n in range(len(plan.file.train))]
        self._known = types if rules.by_radio else []
        self._borders = Borders(plan, parties, [length(*each, "").most for each in types])
        self._common = self._common_tables()
        # Every unit holds the same track, which need be gone through only once.
        self._seen: dict[object, list[Finding]] = {}

    def check(self, party: Party, image: Image) -> Findings:
        yield from image.compare(self._common)
        yield from image.compare(self._own_tables(party))
        yield from image.compare(self._borders.tables(party, len(self._known)))
        track = HeldTrack(self._plan, image)
        key = tuple(image.tables.get(name) for name in zone_track.TABLES)
        found = self._seen.get(key)
        if found is None:
            found = list(track.gaps()) or list(track.check(self.courses, self._flanks))
            self._seen[key] = found
        yield from found
        if not found:
            yield from self._borders.check_ways(party, image, track)
            legs = 2 * max(map(len, image.rows("routes")), default=0) + 2
            room = Figure("the room for a train's path", ("route",), legs, legs, 1 << 20, PLAIN)
            yield from image.compare({"most_legs": [[room]]})

    def _own_tables(self, party: Party) -> Expected:
        file, parties, where = self._plan.file, self._parties, party.where
        addresses = parties.unit_addresses(party.number)
        unit = [
            exactly("its zone's number", where, party.number),
            exactly("its own number", where, addresses.index(party.address)),
            exactly("the number of units", where, len(addresses)),
            exactly("the number of zones", where, len(parties.zones)),
        ]
        groups = [
            [
                exactly(f"the address of {name}", where, parties.all[name].address),
                exactly(f"the number of a telegram from {name}", where, first // _GROUP),
                *(
                    exactly(f"the number of section {file.section[n].name}", ("section", n), n)
                    for n in sections[first : first + _GROUP]
                ),
            ]
            for name, sections in parties.evaluators.items()
            if parties.zone_of[name] == party.number
            for first in range(0, len(sections), _GROUP)
        ]
        return {"unit": [unit], "groups": groups}

    def _common_tables(self) -> Expected:
        given = self._plan.file.signalling
        top_km_h = max((kind.top_speed_km_h for kind, _ in self._known), default=0)
        # The speed is itself held in whole mm/s.
        fastest_km_h = top_km_h + float(self._rules.margins["emergency"][1])
        fastest_m_s = math.floor(written(fastest_km_h) * 2500 / 9) / 1000
        silent_s = 2 * given.radio_timeout_s
        stop_s = max((self._stop_s(kind, fastest_m_s) for kind, _ in self._known), default=0)
        settings = {
            "desk": exactly("the desk's address", ("name",), DESK),
            "turnouts": exactly("the number of turnouts", ("turnout",), self._plan.turnouts),
            "radio_timeout_ms": down(
                "the radio's time-out", _TIMEOUT, written(given.radio_timeout_s), MS
            ),
            "margin_mm": up("the margin", ("signalling", "margin_m"), written(given.margin_m), MM),
            "reach_mm": down("its reach", ("signalling", "reach_m"), written(given.reach_m), MM),
            "lapse_ms": up("the time for a silent train to stop", _TIMEOUT, silent_s + stop_s, MS),
            "drift_mm": up("the run in a switch-over", _TIMEOUT, fastest_m_s * (silent_s + 4), MM),
        }
        tables = {name: [[figure]] for name, figure in settings.items()}
        return tables | {"trains": [self._train(n) for n in range(len(self._known))]}

    def _stop_s(self, kind: TrainType, speed_m_s: float) -> float:
        """On the steepest descent, under the brake that silence applies."""
        key = "service" if self._rules.silence == "service-brake" else "emergency"
        rate_m_s2: float = min(getattr(entry, f"{key}_brake_m_s2") for entry in rated(kind))
        pull_m_s2 = self._rules.downhill_m_s2
        net_m_s2 = max(rate_m_s2 * kind.dry_factor * kind.wet_factor - pull_m_s2, 0.05)
        free_s = max(kind.traction_cut_s, kind.service_delay_s, kind.emergency_delay_s)
        return free_s + (speed_m_s + pull_m_s2 * free_s) / net_m_s2

    def _train(self, n: int) -> list[Figure]:
        (kind, where), train = self._known[n], self._plan.file.train[n]
        roll_m, pull_m_s2 = self._rules["roll_away_m"], self._rules.downhill_m_s2
        pulse_m = max(train.wheels_mm or [kind.wheel_mm]) * math.pi / kind.pulses_per_turn / 1000
        unseen_m = (roll_m + 2 * pulse_m) * (1 + kind.wheel_tolerance_percent / 100)
        free_s = _NOTICE_S + kind.emergency_delay_s
        free_m = unseen_m + math.sqrt(2 * pull_m_s2 * unseen_m) * free_s + pull_m_s2 * free_s**2 / 2
        # The brake must take back all the work that gravity has done.
        sure_m_s2 = math.prod((kind.emergency_brake_m_s2, kind.dry_factor, kind.wet_factor))
        back_m = free_m * sure_m_s2 / (sure_m_s2 - pull_m_s2)
        whose = f"train {train.name}'s"
        return [
            exactly(f"{whose} address", ("train", n), FIRST_TRAIN + n),
            length(kind, where, whose),
            up(f"{whose} furthest roll back", where, max(back_m, 5) + 0.5, MM),
            down(f"{whose} roll-away distance", ("atp", "roll_away_m"), roll_m, MM),
            exactly(f"{whose} category", (*where, "category"), CATEGORIES.index(kind.category)),
        ]
