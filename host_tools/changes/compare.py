"""Compares two versions of a site by what they mean."""

import struct
from collections.abc import Callable, Iterator

from firmware.vital.image import HEADER
from host_tools.changes.change import EFFECTS, Change, Effect, shown
from host_tools.changes.rules import Entry, key_changes, without
from host_tools.changes.stretches import KINDS, span, speeds_text, stretch_changes
from host_tools.changes.trains import atp_changes, train_changes, type_changes
from host_tools.changes.versions import Pair, Versions, subject
from host_tools.files.fields import chainage
from host_tools.site.images import compile_images
from host_tools.site.model import DIRECTIONS, Site

_KEY_END = struct.calcsize(HEADER)  # The network key is the header's last word.
_WORD = 4
# Lists whose order decides what is wired or set up where
_WIRED = ("section", "turnout", "slip", "detection_point", "zone", "train")
# What adding and removing an entry does. For other lists, it is for review.
_COMING_AND_GOING: dict[str, tuple[Effect, Effect]] = {
    "route": ("relaxes", "tightens"),
    "order": ("tightens", "relaxes"),
    "curve_rule": ("tightens", "relaxes"),
    "train_type": ("neutral", "neutral"),
}


def changes(old: Site, new: Site) -> list[Change]:
    """Relaxations first, then what needs review, what tightens, and the rest."""
    versions = Versions(old, new)
    found = [*stretch_changes(versions), *atp_changes(versions), *train_changes(versions)]
    for key, now in without(versions.new, "atp", *KINDS).items():
        if isinstance(now, list):
            found += _list_changes(versions, key)
        elif isinstance(now, dict):
            found += key_changes(key, (key,), versions.old[key], now)
        else:
            found += key_changes("site", (), versions.old, {key: now})
    return sorted(found + versions.restated, key=lambda change: EFFECTS.index(change.effect))


def images_changed(old: Site, new: Site) -> list[str]:
    """The controllers whose address or tables differ, then those that are gone."""
    was, now = (
        {
            name: image[: _KEY_END - _WORD] + image[_KEY_END:-_WORD]
            for name, image in compile_images(site).items()
        }
        for site in (old, new)
    )
    return [name for name in now | was if was.get(name) != now.get(name)]


def _list_changes(versions: Versions, kind: str) -> Iterator[Change]:
    coming, going = _COMING_AND_GOING.get(kind, ("review", "review"))
    for n, entry in versions.added(kind):
        effect = "relaxes" if entry.get("revokes") is not None else coming
        detail = "added" + _summary(kind, entry, versions.new_site)
        yield Change(effect, subject(kind, entry), detail, (kind, n))
    for entry in versions.removed(kind):
        guarded = (
            entry.get("restriction") or entry.get("signal") or entry.get("supervises") == "guards"
        )
        detail = "removed" + _summary(kind, entry, versions.old_site)
        yield Change("relaxes" if guarded else going, subject(kind, entry), detail)
    pairs = list(versions.pairs(kind))
    for pair in pairs:
        yield from _COMPARERS.get(kind, _plain)(pair)
        if kind == "route":
            yield from _route_end(pair, versions.new_site)
    kept = [pair.new["name"] for pair in pairs]
    names = set(kept)
    if kept != [entry["name"] for entry in versions.old[kind] if entry["name"] in names]:
        wired = kind in _WIRED
        detail = "listed in another order" + wired * ", which pins and addresses follow"
        yield Change("review" if wired else "neutral", f"[[{kind}]]", detail, (kind,))


def _summary(kind: str, entry: Entry, site: Site) -> str:
    if kind == "track":
        return (
            f": {chainage(entry['start'], 3)} ({entry['start_joins']}) to "
            f"{chainage(entry['end'], 3)} ({entry['end_joins']}), "
            f"at {speeds_text(site.tracks[entry['name']])}"
        )
    given = [
        f"{key} = {chainage(value, 3) if key in ('at', 'to', 'start', 'end') else shown(value)}"
        for key, value in without(entry, "name").items()
        if value or (type(value) in (int, float) and key != "overlap_m")
    ]
    return f": {', '.join(given)}" if given and kind != "train_type" else ""


def _plain(pair: Pair, *told: str) -> Iterator[Change]:
    return key_changes(pair.subject, pair.where, pair.old, without(pair.new, *told))


def _track(pair: Pair) -> Iterator[Change]:
    for key, outward in (("start", -1), ("end", 1)):
        was_m, now_m = pair.old[key], pair.new[key]
        if gain_m := round(outward * (now_m - was_m), 3):
            detail = (
                f"{key} from {chainage(was_m, 3)} to {chainage(now_m, 3)}, "
                f"{shown(abs(gain_m))} m {'longer' if gain_m > 0 else 'shorter'}"
            )
            # Trains would be let run beyond where the buffer was.
            beyond = gain_m > 0 and pair.old[f"{key}_joins"] == pair.new[f"{key}_joins"] == "buffer"
            yield Change(
                "relaxes" if beyond else "review", pair.subject, detail, (*pair.where, key)
            )
    yield from _plain(pair, "start", "end", "speed_km_h", "gradient_permille")


def _placed(pair: Pair, *told: str) -> Iterator[Change]:
    was, now = (f"{entry['track']} {chainage(entry['at'], 3)}" for entry in (pair.old, pair.new))
    if was != now:
        detail = f"moved from {was} to {now}"
        if pair.old["track"] == pair.new["track"]:
            detail += f", by {shown(round(abs(pair.new['at'] - pair.old['at']), 3))} m"
        yield Change("review", pair.subject, detail, (*pair.where, "at"))
    yield from _plain(pair, "track", "at", *told)


def _balise_group(pair: Pair) -> Iterator[Change]:
    yield from _placed(pair, "restriction")
    was, now = pair.old["restriction"], pair.new["restriction"]
    name, where = f"{pair.subject}, restriction", (*pair.where, "restriction")
    if was and now:
        yield from _cover(Pair(name, where, _restricted(pair.old), _restricted(pair.new)))
    elif was:
        yield Change("relaxes", name, f"removed: {shown(was)}", pair.where)
    elif now:
        yield Change("tightens", name, f"added: {shown(now)}", where)


def _restricted(group: Entry) -> Entry:
    """A restriction as a stretch, as if the group's track ran on. It moves with its group."""
    entry = group["restriction"]
    sign = DIRECTIONS[entry["direction"]]
    near_m = group["at"] + sign * entry["after_m"]
    start, end = sorted(round(at_m, 3) for at_m in (near_m, near_m + sign * entry["length_m"]))
    stretch = {"track": f"{group['track']} ({entry['direction']})", "start": start, "end": end}
    return without(entry, "direction", "after_m", "length_m") | stretch


def _cover(pair: Pair) -> Iterator[Change]:
    """For a limit over a stretch. It relaxes if any of the old stretch is left out."""
    old, new = pair.old, pair.new
    was, now = (span(entry["track"], entry["start"], entry["end"]) for entry in (old, new))
    if was != now:
        kept = (
            old["track"] == new["track"]
            and new["start"] <= old["start"] <= old["end"] <= new["end"]
        )
        detail = f"covered {was}, and now {now}"
        yield Change("tightens" if kept else "relaxes", pair.subject, detail, pair.where)
    yield from _plain(pair, "track", "start", "end")


def _route(pair: Pair) -> Iterator[Change]:
    old, new = (
        route | {"stops": frozenset(f"{s['track']} {chainage(s['at'], 3)}" for s in route["stops"])}
        for route in (pair.old, pair.new)
    )
    return _plain(pair._replace(old=old, new=new), "to")


def _route_end(pair: Pair, site: Site) -> Iterator[Change]:
    old, new = pair.old, pair.new
    if old["to"] != new["to"]:
        effect: Effect = "review"
        detail = f"ends at {chainage(new['to'], 3)}, not {chainage(old['to'], 3)}"
        if (old["tracks"], old["direction"]) == (new["tracks"], new["direction"]):
            gain_m = round((new["to"] - old["to"]) * site.routes[new["name"]].tracks[-1][1], 3)
            effect = "relaxes" if gain_m > 0 else "tightens"
            detail += f": {shown(abs(gain_m))} m {'further' if gain_m > 0 else 'sooner'}"
        yield Change(effect, pair.subject, detail, (*pair.where, "to"))


_COMPARERS: dict[str, Callable[[Pair], Iterator[Change]]] = {
    "track": _track,
    "slip": lambda pair: _plain(pair, "speed_km_h"),  # That is its track's.
    "order": _cover,
    "detection_point": _placed,
    "balise_group": _balise_group,
    "route": _route,
    "train_type": type_changes,
    "train": lambda pair: iter(()),  # See train_changes.
}
