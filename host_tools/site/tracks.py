"""Builds the track graph of a site file, refusing what does not fit together."""

from itertools import permutations

from host_tools.files.document import Document, suggestion
from host_tools.files.fields import chainage
from host_tools.files.lines import Where
from host_tools.site import schema
from host_tools.site.model import WAYS, Junction, Passage, Track
from host_tools.site.source import Source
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


def build_tracks(document: Source, file: schema.SiteFile) -> dict[str, Track]:
    tracks = {}
    for index, entry in enumerate(file.track):
        length_m = round(entry.end - entry.start, 3)
        with document.going_on("positions", "track", entry.name):
            if not _SHORTEST_TRACK_M <= length_m <= _LONGEST_TRACK_M:
                document.fail(("track", index, "end"), "must be 1 m to 100 km beyond the start")
            tracks[entry.name] = Track(
                entry.name, index, entry.start, length_m, entry.speed_km_h, entry.gradient_permille
            )
    for index, slip in enumerate(file.slip, len(file.track)):
        tracks[slip.name] = Track(slip.name, index, 0, _SHORTEST_TRACK_M, slip.speed_km_h, 0)
    return tracks


def join_tracks(
    document: Source, file: schema.SiteFile, tracks: dict[str, Track]
) -> dict[str, Junction]:
    """Returns the junctions that are whole, turnouts first."""
    junctions: dict[str, Junction] = {}
    wheres: dict[Junction, Where] = {}

    def add(where: Where, junction: Junction) -> None:
        junctions[junction.name], wheres[junction] = junction, where

    for n, turnout in enumerate(file.turnout):
        add(("turnout", n), Junction(turnout.name, "turnout", _fouling_m(turnout), turnout.throw_s))
    for n, slip in enumerate(file.slip):
        for name, direction in zip(slip_turnouts(slip), (1, -1), strict=True):
            toe = {"toe": (tracks[slip.name], direction)}
            add(("slip", n), Junction(name, "turnout", _fouling_m(slip), slip.throw_s, toe))
    for n, crossing in enumerate(file.crossing):
        add(("crossing", n), Junction(crossing.name, "crossing", _fouling_m(crossing)))
    for n, joint in enumerate(file.joint):
        add(("joint", n), Junction(joint.name, "joint"))
    strays = _plug_tracks(document, file, tracks, junctions)
    for junction, where in wheres.items():
        if not _connect(document, where, junction, strays):
            del junctions[junction.name]
            document.lose("joint", junction.name)
            document.doubts.update((track, -inward) for track, inward in junction.ports.values())
    return junctions


def _plug_tracks(
    document: Source,
    file: schema.SiteFile,
    tracks: dict[str, Track],
    junctions: dict[str, Junction],
) -> bool:
    """Returns whether a track's end has gone astray, which would explain an empty port."""
    slips = {slip.name for slip in file.slip}
    strays = document.has_lost("track")
    for index, entry in enumerate(file.track):
        ends = (("start_joins", entry.start_joins, 1), ("end_joins", entry.end_joins, -1))
        for key, port, direction in ends if entry.name in tracks else ():
            track, where, plugged = tracks[entry.name], ("track", index, key), port == "buffer"
            with document.going_on("topology"):
                if port.rpartition(".")[0] in slips:
                    port = _slip_port(document, where, port)
                if not plugged:
                    _plug(document, where, port, junctions, track, direction)
                    plugged = True
            if not plugged:
                strays = True
                document.lose("joint", "?")
                document.doubts.add((track, -direction))
    return strays


def slip_turnouts(slip: schema.Slip) -> tuple[str, str]:
    return f"{slip.name}-1", f"{slip.name}-2"


def lacking_roads(
    file: schema.SiteFile, tracks: dict[str, Track], junctions: dict[str, Junction]
) -> set[tuple[Track, Track, Track]]:
    """The road that each single slip lacks, as its three tracks, either way round."""
    roads = {
        (junctions[one].ports["reverse"][0], tracks[slip.name], junctions[two].ports["normal"][0])
        for slip in file.slip
        for one, two in [slip_turnouts(slip)]
        if slip.single and {one, two} <= junctions.keys()
    }
    return roads | {(last, middle, first) for first, middle, last in roads}


def _slip_port(document: Source, where: Where, written: str) -> str:
    name, _, port = written.rpartition(".")
    if port not in _SLIP_PORTS:
        document.fail(where, f"a slip has no port {port!r}{suggestion(port, _SLIP_PORTS)}")
    return f"{name}-{_SLIP_PORTS[port]}"


def _fouling_m(entry: schema.Crossing) -> float:
    return milli_up(entry.fouling_m) / 1000


def _ports(junction: Junction) -> list[str]:
    return list(dict.fromkeys(port for way in WAYS[junction.kind] for port in way))


def _plug(
    document: Source,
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
        document.fail(
            where,
            f"{written} already joins {junction.ports[port][0].name!r}",
            "a port takes one track's end: move one of the two",
        )
    junction.ports[port] = (track, direction)


def _connect(document: Source, where: Where, junction: Junction, strays: bool) -> bool:
    empty = [f"{junction.name}.{port}" for port in _ports(junction) if port not in junction.ports]
    for port in () if strays else empty:
        if where[0] == "slip":
            name, _, inner = port.rpartition("-")
            port = f"{name}.{next(k for k, v in _SLIP_PORTS.items() if v == inner)}"
        remedy = f'give the track that belongs there start_joins or end_joins = "{port}"'
        document.error("topology", where, f"no track joins {port}", remedy)
    if empty:
        return False
    for track, *_ in junction.fouling_zones():
        if track.length_m < junction.fouling_m:
            document.error(
                "fouling",
                (*where, "fouling_m"),
                f"reaches past the far end of {track.name!r}",
                f"that track is {track.length_m:g} m long: lengthen it, or correct fouling_m",
                (track, 0),
            )
    for way, ports in enumerate(WAYS[junction.kind]):
        for (track, outward), onto in permutations(junction.ports[port] for port in ports):
            track.onward[-outward].append(Passage(junction, way, *onto))
    return True
