"""The ATP's settings that a site file comes to, from the profiles in the manual."""

from fractions import Fraction

from host_tools.files.lines import Where
from host_tools.readback.figures import written
from host_tools.site.schema import SiteFile

GRAVITY_M_S2 = 9.81

_DEFAULTS = {
    "release_km_h": 40,
    "on_sight_km_h": 30,
    "staff_responsible_km_h": 40,
    "shunting_km_h": 30,
    "limiter_km_h": 60,
    "post_trip_m": 200,
    "roll_away_m": 2,
    "service_brake_to_targets": 1,
    "release_emergency_early": 0,
    "release_by_button": 0,
    "acknowledge_stops": 0,
    "dry_rail_share": 0,
    "slippery_m_s2": 0.7,
    "kv": 0.7,
    "kr": 0.9,
    "kt": 1.1,
}
# In km/h: the least and most, and the limits between which it grows
_MARGINS: dict[str, dict[str, tuple[float, ...]]] = {
    "etcs": {
        "warning": (4, 5, 110, 140),
        "service": (5.5, 10, 110, 210),
        "emergency": (7.5, 15, 110, 210),
    },
    "taiwan-railways": {
        "warning": (3, 3, 110, 210),
        "service": (3, 3, 110, 210),
        "emergency": (5, 5, 110, 210),
    },
}


class Rules:
    def __init__(self, file: SiteFile) -> None:
        atp = file.atp
        self.by_radio = atp.authority == "radio"
        self.silence = atp.radio_silence or "emergency-brake"
        values = _DEFAULTS | {"release_by_button": atp.profile == "taiwan-railways"}
        values |= {key: getattr(atp, key) for key in values if getattr(atp, key) is not None}
        if self.by_radio:
            values["post_trip_m"] = 0
        self._values = {key: written(float(value)) for key, value in values.items()}
        self.margins: dict[str, list[Fraction]] = {}
        for name, shipped in _MARGINS[atp.profile].items():
            own = getattr(atp, f"{name}_margin_km_h")
            self.margins[name] = list(map(written, (own, own, 110, 210) if own else shipped))
        slopes: list[tuple[float, Where]] = [
            (abs(entry.gradient_permille), (key, n, "gradient_permille"))
            for key in ("track", "gradient")
            for n, entry in enumerate(getattr(file, key))
        ]
        self.steepest_permille, self.steepest_where = max(slopes, key=lambda slope: slope[0])
        self.downhill_m_s2 = GRAVITY_M_S2 * self.steepest_permille / 1000

    def __getitem__(self, key: str) -> Fraction:
        return self._values[key]

    def margin_km_h(self, name: str, limit_km_h: float) -> float:
        least, most, low, high = map(float, self.margins[name])
        return least + (most - least) * (min(max(limit_km_h, low), high) - low) / (high - low)
