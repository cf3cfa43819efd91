"""The ATP's settings: two shipped profiles, and a site's changes to one of them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from host_tools.files.document import Document
from host_tools.site import schema


class Margin(NamedTuple):
    """Above a limit. It grows evenly from its least to its most between two limits."""

    least_km_h: float
    most_km_h: float
    from_km_h: float = 110
    to_km_h: float = 210

    def at(self, limit_km_h: float) -> float:
        share = min(max((limit_km_h - self.from_km_h) / (self.to_km_h - self.from_km_h), 0), 1)
        return self.least_km_h + share * (self.most_km_h - self.least_km_h)


_WARNING = Margin(4, 5, to_km_h=140)
_SERVICE = Margin(5.5, 10)
_EMERGENCY = Margin(7.5, 15)


@dataclass(frozen=True)
class AtpSettings:
    """As they stand, the defaults of SUBSET-026 A.3.1 and A.3.2, where it has one."""

    warning: Margin = _WARNING
    service: Margin = _SERVICE
    emergency: Margin = _EMERGENCY
    release_km_h: float | None = None  # None: the train calculates it
    on_sight_km_h: float = 30
    staff_responsible_km_h: float = 40
    shunting_km_h: float = 30
    limiter_km_h: float = 60
    staff_responsible_m: float | None = None  # None: no limit
    post_trip_m: float = 200
    roll_away_m: float = 2
    radio_silence: str = "emergency-brake"  # The standard's is no reaction, which is not offered.
    service_brake_to_targets: bool = True
    release_emergency_early: bool = False
    release_by_button: bool = False
    acknowledge_stops: bool = False
    dry_rail_share: float = 0
    slippery_m_s2: float = 0.7
    kv: float = 0.7
    kr: float = 0.9
    kt: float = 1.1


PROFILES = {
    "etcs": AtpSettings(),
    # From report TTSB-ROR-20-10-001, 1.8.2. It gives no mode ceilings, so those are assumed.
    "taiwan-railways": AtpSettings(
        warning=Margin(3, 3), service=Margin(3, 3), emergency=Margin(5, 5), release_by_button=True
    ),
}


def atp_settings(table: schema.Atp) -> AtpSettings:
    changes = table.model_dump(exclude_none=True, exclude={"profile", "authority"})
    for name in ("warning", "service", "emergency"):
        if km_h := changes.pop(f"{name}_margin_km_h", None):
            changes[name] = Margin(km_h, km_h)
    if table.authority == "radio":
        changes["post_trip_m"] = 0
    return replace(PROFILES[table.profile], **changes)


def check_atp(document: Document, table: schema.Atp) -> None:
    if table.post_trip_m and table.authority == "radio":
        document.fail(
            ("atp", "post_trip_m"), "must be 0 by radio: another train may be close behind"
        )
    settings = atp_settings(table)
    for limit_km_h in (0, 140, 500):
        warning, service, emergency = (
            margin.at(limit_km_h)
            for margin in (settings.warning, settings.service, settings.emergency)
        )
        if not warning <= service < emergency:
            names = ("warning", "service") if warning > service else ("emergency", "service")
            given = [n for n in names if getattr(table, f"{n}_margin_km_h")]
            document.fail(
                ("atp", f"{given[0]}_margin_km_h"),
                "the warning, service and emergency margins must rise, and over a limit of "
                f"{limit_km_h} km/h they are {warning:g}, {service:g} and {emergency:g}",
            )
