"""Which way each key leans. A change to a key that has no rule here is for review.

Data that claims more for a train or the track relaxes, since the ATP and the checks believe it.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any

from host_tools.changes.change import Change, Effect, shown
from host_tools.files.lines import Where

Entry = dict[str, Any]
Rule = Callable[[Any, Any], Effect]  # of an old value and a new one, which differ


def _more_relaxes(old: float | None, new: float | None) -> Effect:
    if old is None or new is None:
        return "review"
    return "relaxes" if new > old else "tightens"


def _less_relaxes(old: float | None, new: float | None) -> Effect:
    return _more_relaxes(new, old)


def _ceiling(old: float | None, new: float | None) -> Effect:
    """None is no limit."""
    return _more_relaxes(math.inf if old is None else old, math.inf if new is None else new)


def _floor(old: float | None, new: float | None) -> Effect:
    return _less_relaxes(-math.inf if old is None else old, -math.inf if new is None else new)


def _neutral(old: object, new: object) -> Effect:
    return "neutral"


def _ranked(*chains: tuple[str | None, ...]) -> Rule:
    """Each chain runs from lax to strict. Values that share no chain cannot be ranked."""

    def rule(old: str | None, new: str | None) -> Effect:
        for chain in chains:
            if old in chain and new in chain:
                return _less_relaxes(chain.index(old), chain.index(new))
        return "review"

    return rule


def _loss_relaxes(old: frozenset[str], new: frozenset[str]) -> Effect:
    return "relaxes" if old - new else "tightens"


def _wheel(old: float, new: float) -> Effect:
    """A smaller one makes speed read low. A larger one misplaces the train all the same."""
    return "relaxes" if new < old else "review"


def _wheels(old: list[float], new: list[float]) -> Effect:
    return "relaxes" if "relaxes" in map(_wheel, old, new) else "review"


def _signal(old: str | None, new: str | None) -> Effect:
    return "relaxes" if old else "review"


def _revokes(old: int | None, new: int | None) -> Effect:
    return "tightens" if new is None else "relaxes"


def _each(rule: Rule, keys: str) -> dict[str, Rule]:
    return dict.fromkeys(keys.split(), rule)


# True counts as more than false.
RULES: dict[str, Rule] = {
    **_each(_neutral, "name profile throw_s"),
    # Signalling and track
    **_each(_more_relaxes, "reach_m radio_timeout_s radius_m cant_mm from_radius_m"),
    **_each(_less_relaxes, "margin_m fouling_m overlap_m to_radius_m"),
    "speed_km_h": _ceiling,
    "below_sign_km_h": _floor,
    "assessed_approach_km_h": lambda old, new: _more_relaxes(old or 0, new or 0),
    "only_for": _loss_relaxes,
    # ATP
    **_each(_more_relaxes, "on_sight_km_h staff_responsible_km_h shunting_km_h limiter_km_h"),
    **_each(_more_relaxes, "release_km_h post_trip_m roll_away_m release_emergency_early"),
    **_each(_more_relaxes, "dry_rail_share slippery_m_s2 kv kr"),
    **_each(_less_relaxes, "kt service_brake_to_targets release_by_button acknowledge_stops"),
    "staff_responsible_m": _ceiling,
    "radio_silence": _ranked(("service-brake", "emergency-brake", "trip")),
    # Axle counters
    **_each(_more_relaxes, "timeout_ms most_s most head_control"),
    **_each(_less_relaxes, "clear_delay_ms reset_lead_ms id_plugs least_s within_s track_circuit"),
    "reset": _ranked(
        ("unconditional", "conditional", "strict"), ("unconditional", "preparatory", "acknowledged")
    ),
    "supervises": _ranked(("resets", None, "guards")),
    "sweep_not_via": _loss_relaxes,
    # Balises
    "accuracy_m": _less_relaxes,
    "signal": _signal,
    "revokes": _revokes,
    # Trains
    **_each(_more_relaxes, "top_speed_km_h dry_factor wet_factor brake_percentage"),
    **_each(_more_relaxes, "cant_deficiency_mm"),
    **_each(_less_relaxes, "traction_m_s2 traction_cut_s service_delay_s emergency_delay_s"),
    **_each(_less_relaxes, "wheel_tolerance_percent centre_of_gravity_m monitors_equipment"),
    "wheel_mm": _wheel,
    "wheels_mm": _wheels,
    "pulses_per_turn": lambda old, new: _wheel(new, old),
}


def key_changes(subject: str, where: Where, old: Entry, new: Entry) -> Iterator[Change]:
    """Key by key, and into tables."""
    for key, now in new.items():
        was = old[key]
        if isinstance(was, dict) and isinstance(now, dict):
            yield from key_changes(f"{subject}.{key}", (*where, key), was, now)
        elif was != now:
            effect = RULES[key](was, now) if key in RULES else "review"
            yield Change(effect, subject, f"{key} from {shown(was)} to {shown(now)}", (*where, key))


def without(entry: Entry, *keys: str) -> Entry:
    return {key: value for key, value in entry.items() if key not in keys}
