"""Reads back each train's ATP and limiter."""

import math
from collections.abc import Callable
from fractions import Fraction

from host_tools.files.lines import Where
from host_tools.readback.brakes import SETTLING_S, brake_tables, rated
from host_tools.readback.figures import (
    MM,
    MM_S,
    MM_S2,
    MS,
    UM_S2,
    Figure,
    Findings,
    Unit,
    down,
    exactly,
    nearest,
    up,
    written,
)
from host_tools.readback.image import Expected, Image
from host_tools.readback.parties import ATP, FIRST_ZONE, READER, Parties, Party
from host_tools.readback.plan import CATEGORIES
from host_tools.readback.rules import Rules
from host_tools.site.schema import SiteFile, TrainType

_UM = Unit("mm", 1000)
_CANT_DEFICIENCIES_MM = (80, 100, 130, 150, 165, 180, 210, 225, 245, 275, 300)
_SILENCES = ("emergency-brake", "service-brake", "trip")
_MARGIN_WORDS = ("least", "most", "lower limit", "upper limit")
_NO_LIMIT_MM = 1 << 28
_AUTHORITY: Where = ("atp", "authority")


def length(kind: TrainType, where: Where, whose: str) -> Figure:
    return up(f"{whose} length", (*where, "cars"), kind.cars * written(kind.car_length_m), MM)


class Trains:
    def __init__(self, file: SiteFile, parties: Parties, rules: Rules) -> None:
        self._file, self._rules = file, rules
        self._types = {kind.name: n for n, kind in enumerate(file.train_type)}
        self._standbys = sum(zone.units for zone in parties.zones) > 1
        self._accuracy_m = max((group.accuracy_m for group in file.balise_group), default=0)
        self._expected: dict[tuple[int, int], Expected] = {}  # by role and type

    def type_of(self, train: int) -> tuple[TrainType, Where]:
        n = self._types[self._file.train[train].type]
        return self._file.train_type[n], ("train_type", n)

    def check(self, party: Party, image: Image) -> Findings:
        kind, where = self.type_of(party.number)
        key = (party.role, self._types[kind.name])
        if key not in self._expected:
            own = self._atp if party.role == ATP else self._limiter
            self._expected[key] = {**self._onboard(kind, where), **own(kind, where)}
        yield from image.compare(self._expected[key])
        yield from image.compare({"wheels": self._wheels(party.number)})

    def _flag(self, key: str) -> Figure:
        return exactly(key, ("atp", key), int(self._rules[key]))

    def _setting(self, what: str, key: str, unit: Unit) -> Figure:
        return down(what, ("atp", key), self._rules[key], unit)

    def _wheels(self, train: int) -> list[list[Figure]]:
        kind, where = self.type_of(train)
        own_mm = self._file.train[train].wheels_mm
        size = ("train", train, "wheels_mm") if own_mm else (*where, "wheel_mm")
        doubt = kind.wheel_tolerance_percent / 100
        best_m_s2 = max(max(r.service_brake_m_s2, r.emergency_brake_m_s2) for r in rated(kind))
        spare_m_s2 = self._rules.downhill_m_s2 + 0.5

        def believed(what: str, key: str, m_s2: float, times: int) -> Figure:
            rate_mm_s2 = math.ceil(1000 * written(m_s2))  # as the image holds it
            return up(what, (*where, key), times * rate_mm_s2 / 1000 + spare_m_s2, MM_S2)

        rise = believed(
            "the fastest believable rise of speed", "traction_m_s2", kind.traction_m_s2, 1
        )
        fall = believed(
            "the fastest believable fall of speed", "emergency_brake_m_s2", best_m_s2, 2
        )
        rows = []
        for channel, wheel_mm in zip("AB", own_mm or [kind.wheel_mm] * 2, strict=True):
            pulse_mm = wheel_mm * math.pi / kind.pulses_per_turn
            least = down(f"wheel {channel}'s shortest pulse", size, pulse_mm * (1 - doubt), _UM)
            most = up(f"wheel {channel}'s longest pulse", size, pulse_mm * (1 + doubt), _UM)
            rows.append([least, most, rise, fall])
        return rows

    def _onboard(self, kind: TrainType, where: Where) -> Expected:
        rules = self._rules
        pins = 9 + 3 * kind.monitors_equipment + 2 * kind.two_cabs
        worst_m_s2 = min(min(r.service_brake_m_s2, r.emergency_brake_m_s2) for r in rated(kind))
        failed_m_s2 = math.prod(map(written, (0.7, worst_m_s2, kind.dry_factor, kind.wet_factor)))
        delays = ("traction_cut_s", "service_delay_s", "emergency_delay_s")
        slowest = max(delays, key=lambda key: getattr(kind, key))

        def settled(what: str, key: str) -> Figure:
            return up(what, (*where, key), written(getattr(kind, key)) + SETTLING_S, MS)

        return _one_row_each(
            cab=[
                exactly("the number of its cab's inputs", where, pins),
                self._flag("release_emergency_early"),
                self._flag("release_by_button"),
            ],
            pulls=[
                up("its traction", (*where, "traction_m_s2"), written(kind.traction_m_s2), MM_S2),
                up(
                    "the steepest gradient's pull", rules.steepest_where, rules.downhill_m_s2, MM_S2
                ),
            ],
            integrity=[
                self._setting("the roll-away distance", "roll_away_m", MM),
                settled("the time for a traction cut to show", "traction_cut_s"),
                settled("the time for a brake to show", slowest),
                down("a failed brake's rate", (*where, "service_brake_m_s2"), failed_m_s2, MM_S2),
            ],
        )

    def _limiter(self, kind: TrainType, _: Where) -> Expected:
        rules, where = self._rules, ("atp", "limiter_km_h")
        km_h = min(rules["limiter_km_h"], written(kind.top_speed_km_h))
        brakes = [
            down(
                f"its {name} brake's speed",
                where,
                km_h + rules.margin_km_h(name, float(km_h)),
                MM_S,
            )
            for name in ("service", "emergency")
        ]
        return _one_row_each(
            limiter=[down("its limit", where, km_h, MM_S), *brakes],
            listener=[
                exactly("whom it reports to", _AUTHORITY, FIRST_ZONE if rules.by_radio else READER),
                exactly("its listener's time-out", _AUTHORITY, 1500, MS),
            ],
        )

    def _atp(self, kind: TrainType, where: Where) -> Expected:
        rules, cant_mm = self._rules, kind.cant_deficiency_mm
        cant = _CANT_DEFICIENCIES_MM.index(cant_mm) if cant_mm else -1
        axle, antenna_m = (*where, "axles_m"), written(kind.axles_m[0])
        staff_m = self._file.atp.staff_responsible_m
        furthest_m = written(staff_m) if staff_m else Fraction(_NO_LIMIT_MM, 1000)

        def own(rounded: Callable[..., Figure], what: str, key: str, unit: Unit) -> Figure:
            return rounded(what, (*where, key), written(getattr(kind, key)), unit)

        single = _one_row_each(
            body=[
                length(kind, where, "its"),
                exactly("its rotating mass", where, -1),
                self._setting("the rate on slippery rail", "slippery_m_s2", UM_S2),
            ],
            sources=self._sources(),
            options=[self._flag("service_brake_to_targets"), self._flag("acknowledge_stops")],
            category=[
                exactly("its category", (*where, "category"), CATEGORIES.index(kind.category)),
                exactly("its class of cant deficiency", (*where, "cant_deficiency_mm"), cant),
                self._setting("the release speed", "release_km_h", MM_S),
            ],
            antenna=[
                nearest("its antenna's distance from the front", axle, antenna_m, MM),
                exactly(
                    "the packet of a balise's authority", _AUTHORITY, 12 * (not rules.by_radio)
                ),
                up(
                    "an unlinked group's accuracy", ("balise_group",), max(self._accuracy_m, 12), MM
                ),
            ],
            ceilings=[
                self._setting(f"the {mode.replace('_', ' ')} ceiling", f"{mode}_km_h", MM_S)
                for mode in ("on_sight", "staff_responsible", "shunting")
            ],
            modes=[
                down(
                    "the staff responsible distance", ("atp", "staff_responsible_m"), furthest_m, MM
                ),
                self._setting("the post-trip distance", "post_trip_m", MM),
                nearest("the place that passes an end", axle, antenna_m * (not rules.by_radio), MM),
                up("the steepest gradient", rules.steepest_where, written(rules.steepest_permille)),
            ],
            supervision=[
                own(down, "its top speed", "top_speed_km_h", MM_S),
                own(up, "its traction", "traction_m_s2", UM_S2),
                nearest("the run to a trip", axle, antenna_m + 2 * self._accuracy_m + 10, MM),
            ],
        )
        margins = [
            [
                down(f"the {name} margin's {word}", ("atp", f"{name}_margin_km_h"), km_h, MM_S)
                for word, km_h in zip(_MARGIN_WORDS, margin, strict=True)
            ]
            for name, margin in rules.margins.items()
        ]
        return {**single, "margins": margins, **brake_tables(kind, where, rules)}

    def _sources(self) -> list[Figure]:
        file, rules = self._file, self._rules
        timeout_s, silence = written(file.signalling.radio_timeout_s), rules.silence
        return [
            exactly("its zone's address", _AUTHORITY, FIRST_ZONE * rules.by_radio),
            down("the radio's time-out", ("signalling", "radio_timeout_s"), timeout_s, MS),
            exactly("the reaction to silence", ("atp", "radio_silence"), _SILENCES.index(silence)),
            exactly("its reader's address", ("balise_group",), READER * bool(file.balise_group)),
            exactly("whether another unit may take over", ("zone",), int(self._standbys)),
        ]


def _one_row_each(**tables: list[Figure]) -> Expected:
    return {name: [row] for name, row in tables.items()}
