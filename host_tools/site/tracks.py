"""Builds the track graph of a site file, refusing what does not fit together."""

from collections.abc import Sequence
from itertools import permutations

from host_tools.files.document import Document, suggestion
from host_tools.files.fields import chainage
from host_tools.files.lines import Where
from host_tools.site import schema
from host_tools.site.model import WAYS, Junction, Passage, Track
from host_tools.site.units import milli_up

_LONGEST_TRACK_M = 100_000
_SHORTEST_TRACK_M = 1
# A slip is worked as two turnouts, toe to toe on a track of the slip's name.
_SLIP_PORTS = {"a1": "1.normal", "b1": "1.reverse", "a2": "2.normal", "b2": "2.reverse"}


def offset_on(document: Document, where: Where, track: Track, position_m: float) -> float:
    offset_m = round(position_m - track.start_m, 3)
    if not 0 <= offset_m <= track.length_m:
        document.fail(
            where,
            f"{chainage(position_m, 3)} is not on {track.name!r}, which runs from "
            f"{chainage(track.start_m, 3)} to {chainage(track.start_m + track.length_m, 3)}",
        )
    return offset_m


def build_tracks(document: Document, file: schema.SiteFile) -> dict[str, Track]:
    tracks = {}
    for index, entry in enumerate(file.track):
        length_m = round(entry.end - entry.start, 3)
        if not _SHORTEST_TRACK_M <= length_m <= _LONGEST_TRACK_M:
            document.fail(("track", index, "end"), "must be 1 m to 100 km beyond the start")
        tracks[entry.name] = Track(
            entry.name, index, entry.start, length_m, entry.speed_km_h, entry.gradient_permille
        )
    for slip in file.slip:
        tracks[slip.name] = Track(slip.name, len(tracks), 0, _SHORTEST_TRACK_M, slip.speed_km_h, 0)

    def stretch(key: str, index: int, entry: schema.Stretch) -> tuple[Track, float, float]:
        track = document.look_up((key, index, "track"), entry.track, tracks, "track")
        from_m = offset_on(document, (key, index, "start"), track, entry.start)
        to_m = offset_on(document, (key, index, "end"), track, entry.end)
        if to_m <= from_m:
            document.fail((key, index, "end"), "must be beyond the start")
        return track, from_m, to_m

    for index, limit in enumerate(file.speed_limit):
        track, from_m, to_m = stretch("speed_limit", index, limit)
        if limit.only_for:
            track.category_limits.append((from_m, to_m, limit))
        else:
            track.limits.append((from_m, to_m, limit.speed_km_h))
    for index, curve in enumerate(file.curve):
        track, from_m, to_m = stretch("curve", index, curve)
        if any(from_m < hi and lo < to_m for lo, hi, _ in track.curves):
            document.fail(("curve", index), "overlaps an earlier curve on the same track")
        track.limits.append((from_m, to_m, curve.speed_km_h))
        track.curves.append((from_m, to_m, curve))
    for index, slope in enumerate(file.gradient):
        track, from_m, to_m = stretch("gradient", index, slope)
        if any(from_m < hi and lo < to_m for lo, hi, _ in track.gradients):
            document.fail(("gradient", index), "overlaps an earlier gradient on the same track")
        track.gradients.append((from_m, to_m, slope.gradient_permille))
    return tracks


def join_tracks(
    document: Document, file: schema.SiteFile, tracks: dict[str, Track]
) -> dict[str, Junction]:
    """Returns the junctions, turnouts first."""
    junctions = (
        {t.name: Junction(t.name, "turnout", _fouling_m(t), t.throw_s) for t in file.turnout}
        | {
            name: Junction(name, "turnout", _fouling_m(s), s.throw_s)
            for s in file.slip
            for name in slip_turnouts(s)
        }
        | {c.name: Junction(c.name, "crossing", _fouling_m(c)) for c in file.crossing}
        | {j.name: Junction(j.name, "joint") for j in file.joint}
    )
    slips = {slip.name for slip in file.slip}
    for slip in file.slip:
        for name, direction in zip(slip_turnouts(slip), (1, -1), strict=True):
            junctions[name].ports["toe"] = (tracks[slip.name], direction)
    for index, entry in enumerate(file.track):
        ends = (("start_joins", entry.start_joins, 1), ("end_joins", entry.end_joins, -1))
        for key, written, direction in ends:
            if written != "buffer":
                where = ("track", index, key)
                port = (
                    _slip_port(document, where, written)
                    if written.rpartition(".")[0] in slips
                    else written
                )
                _plug(document, where, port, junctions, tracks[entry.name], direction)
    entries: dict[str, Sequence[schema.Joint]] = {
        "turnout": file.turnout,
        "crossing": file.crossing,
        "joint": file.joint,
    }
    for kind, listed in entries.items():
        for index, joint in enumerate(listed):
            _connect(document, (kind, index), junctions[joint.name])
    for index, slip in enumerate(file.slip):
        for port, inner in _SLIP_PORTS.items():
            end, _, road = inner.partition(".")
            if road not in junctions[f"{slip.name}-{end}"].ports:
                document.fail(("slip", index), f"no track joins {slip.name}.{port}")
        for name in slip_turnouts(slip):
            _connect(document, ("slip", index), junctions[name])
    return junctions


def slip_turnouts(slip: schema.Slip) -> tuple[str, str]:
    return f"{slip.name}-1", f"{slip.name}-2"


def _slip_port(document: Document, where: Where, written: str) -> str:
    name, _, port = written.rpartition(".")
    if port not in _SLIP_PORTS:
        document.fail(where, f"a slip has no port {port!r}{suggestion(port, _SLIP_PORTS)}")
    return f"{name}-{_SLIP_PORTS[port]}"


def _fouling_m(entry: schema.Crossing) -> float:
    return milli_up(entry.fouling_m) / 1000


def _ports(junction: Junction) -> list[str]:
    return list(dict.fromkeys(port for way in WAYS[junction.kind] for port in way))


def _plug(
    document: Document,
    where: Where,
    written: str,
    junctions: dict[str, Junction],
    track: Track,
    direction: int,
) -> None:
    name, _, port = written.rpartition(".")
    if not (name and port):
        document.fail(where, f'write "buffer" or a junction\'s port like "P1.toe", not {written!r}')
    junction = document.look_up(where, name, junctions, "turnout, crossing or joint")
    if port not in _ports(junction):
        hint = suggestion(port, _ports(junction))
        document.fail(where, f"a {junction.kind} has no port {port!r}{hint}")
    if port in junction.ports:
        document.fail(where, f"{written} already joins {junction.ports[port][0].name!r}")
    junction.ports[port] = (track, direction)


def _connect(document: Document, where: Where, junction: Junction) -> None:
    for port in _ports(junction):
        if port not in junction.ports:
            document.fail(where, f"no track joins {junction.name}.{port}")
    for track, *_ in junction.fouling_zones():
        if track.length_m < junction.fouling_m:
            document.fail((*where, "fouling_m"), f"reaches past the far end of {track.name!r}")
    for way, ports in enumerate(WAYS[junction.kind]):
        for (track, outward), onto in permutations(junction.ports[port] for port in ports):
            track.onward[-outward].append(Passage(junction, way, *onto))
