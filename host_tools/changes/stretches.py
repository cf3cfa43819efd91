"""Compares what holds along the track, metre by metre: speeds, gradients, curves and heights."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from host_tools.changes.change import Change, shown
from host_tools.changes.rules import Entry, key_changes, without
from host_tools.changes.versions import Pair, Versions
from host_tools.files.fields import chainage
from host_tools.files.lines import Where
from host_tools.site.model import CATEGORIES, Track
from host_tools.site.steps import Step, category_speeds, filled, merged, together

KINDS = ("speed_limit", "gradient", "curve", "height")


def span(track: str, from_m: float, to_m: float) -> str:
    return f"{track} {chainage(from_m, 3)} to {chainage(to_m, 3)}"


def speeds_text(track: Track) -> str:
    """For a track with nothing to compare it with."""
    speeds_km_h = [km_h for *_, speeds in category_speeds(track) for km_h in speeds]
    return " to ".join(map(shown, sorted({min(speeds_km_h), max(speeds_km_h)}))) + " km/h"


def stretch_changes(versions: Versions) -> Iterator[Change]:
    entries: dict[str, list[tuple[Where, Entry]]] = {}
    for kind in ("speed_limit", "curve", "gradient"):
        for n, entry in enumerate(versions.new[kind]):
            entries.setdefault(entry["track"], []).append(((kind, n), entry))
    for _, where, old, new in (
        *versions.pairs("track"),
        *versions.pairs("slip"),
        *_heirs(versions),
    ):
        name: str = old["name"]
        was = versions.old_site.tracks[versions.former_names.get(name, name)]
        now = versions.new_site.tracks[new["name"]]
        tracks = _Tracks(was, now, old.get("start", 0), where, entries.get(now.name, []))
        yield from tracks.speeds()
        yield from tracks.gradients()
        yield from tracks.curves()
    yield from _heights(versions)


def _heirs(versions: Versions) -> Iterable[Pair]:
    """Tracks that have taken over another's end, as when one is split or two are merged."""
    old, new = (
        {
            (track["name"], key, track[key], track[f"{key}_joins"]): n
            for n, track in enumerate(data["track"])
            for key in ("start", "end")
        }
        for data in (versions.old, versions.new)
    )
    # Two tracks that have only swapped junctions are each still themselves.
    kept = {end[:3] for end in old} & {end[:3] for end in new}
    vacated: dict[tuple[object, ...], list[int]] = {}
    for end in (end for end in old if end[:3] not in kept):
        vacated.setdefault(end[1:], []).append(old[end])
    return {
        (was, n): Pair("", ("track", n), versions.old["track"][was], versions.new["track"][n])
        for end, n in new.items()
        if end[:3] not in kept
        for was in vacated.get(end[1:], ())
    }.values()


class _Tracks:
    """The two versions of one track, over the chainage that they share."""

    def __init__(
        self,
        old: Track,
        new: Track,
        old_start_m: float,
        where: Where,
        entries: list[tuple[Where, Entry]],
    ) -> None:
        self._old, self._new, self._where = old, new, where
        self._starts_m = old_start_m, new.start_m
        self._entries = entries  # the new version's stretches

    def _side_by_side(self, *profiles: Sequence[Step[Any]]) -> list[Step[tuple[Any, ...]]]:
        by_chainage = (
            [(round(start_m + lo, 3), round(start_m + hi, 3), value) for lo, hi, value in profile]
            for start_m, profile in zip(self._starts_m, profiles, strict=True)
        )
        return [step for step in together(*by_chainage) if step[2][0] != step[2][1]]

    def _source(self, key: str, value: object, from_m: float, to_m: float) -> Where:
        """The entry that gives a stretch its value, or else one that now stops short of it."""
        near = [
            (where, entry)
            for where, entry in self._entries
            if key in entry and entry["start"] <= to_m and from_m <= entry["end"]
        ]
        for where, entry in near:
            if entry[key] == value and entry["start"] < to_m and from_m < entry["end"]:
                return (*where, key)
        if key != "radius_m" and getattr(self._old, key) != getattr(self._new, key) == value:
            return (*self._where, key)
        return near[0][0] if near else self._where

    def speeds(self) -> Iterator[Change]:
        steps = self._side_by_side(category_speeds(self._old), category_speeds(self._new))
        whom: dict[Step[tuple[float, float]], list[str]] = {}
        for n, category in enumerate(CATEGORIES):
            own = ((lo, hi, (old[n], new[n])) for lo, hi, (old, new) in steps if old[n] != new[n])
            for step in merged(own):
                whom.setdefault(step, []).append(category)
        for (from_m, to_m, (was, now)), categories in sorted(whom.items()):
            detail = f"from {shown(was)} to {shown(now)} km/h over {_metres(from_m, to_m)}"
            if len(categories) < len(CATEGORIES):
                detail += f", for {' and '.join(categories)} trains"
            yield Change(
                "relaxes" if now > was else "tightens",
                f"speed on {span(self._new.name, from_m, to_m)}",
                detail,
                self._source("speed_km_h", now, from_m, to_m),
            )

    def gradients(self) -> Iterator[Change]:
        """Any change makes the track seem kinder to brakes in one direction."""
        tracks = (self._old, self._new)
        profiles = (filled(t.length_m, t.gradient_permille, t.gradients) for t in tracks)
        for from_m, to_m, (was, now) in self._side_by_side(*profiles):
            yield Change(
                "relaxes",
                f"gradient on {span(self._new.name, from_m, to_m)}",
                f"from {shown(was)} to {shown(now)} per mille over {_metres(from_m, to_m)}: trains "
                f"running with {'rising' if now > was else 'falling'} chainage will brake later",
                self._source("gradient_permille", now, from_m, to_m),
            )

    def curves(self) -> Iterator[Change]:
        """Their shape alone: their speeds count among the limits."""
        others = {"track", "start", "end", "speed_km_h"}
        profiles = (
            filled(t.length_m, {}, [(a, b, c.model_dump(exclude=others)) for a, b, c in t.curves])
            for t in (self._old, self._new)
        )
        for from_m, to_m, (was, now) in self._side_by_side(*profiles):
            subject = f"curve on {span(self._new.name, from_m, to_m)}"
            where = self._source("radius_m", now.get("radius_m"), from_m, to_m)[:2]
            if was and now:
                yield from key_changes(subject, where, was, now)
            elif now:
                detail = f"was straight, and now has a radius of {shown(now['radius_m'])} m"
                yield Change("tightens", subject, detail, where)
            else:
                detail = f"had a radius of {shown(was['radius_m'])} m, and is now straight"
                yield Change("relaxes", subject, detail, where)


def _metres(from_m: float, to_m: float) -> str:
    return f"{shown(round(to_m - from_m, 3))} m"


def _heights(versions: Versions) -> Iterator[Change]:
    old: dict[tuple[str, float], list[Entry]] = {}
    for entry in versions.old["height"]:
        old.setdefault((entry["track"], entry["at"]), []).append(entry)

    def change(entry: Entry, verb: str) -> Change:
        subject = f"height at {entry['track']} {chainage(entry['at'], 3)}"
        return Change("review", subject, f"{verb}: {shown(entry['height_m'])} m")

    for n, entry in enumerate(versions.new["height"]):
        there = old.get((entry["track"], entry["at"]))
        if not there:
            yield replace(change(entry, "added"), where=("height", n))
            continue
        was = there.pop(there.index(entry) if entry in there else 0)
        subject = change(entry, "").subject
        yield from key_changes(subject, ("height", n), was, without(entry, "track", "at"))
    yield from (change(entry, "removed") for there in old.values() for entry in there)
