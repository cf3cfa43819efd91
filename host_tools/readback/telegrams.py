"""Reads back what balise groups send, and the profiles that go out by radio."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import islice

from host_tools.balises.packets import TITLES, Fields
from host_tools.errors import InputError
from host_tools.files.lines import Where
from host_tools.readback.figures import PLAIN, Figure, Findings, Unit, compare, exactly, unlike
from host_tools.readback.packet_profiles import Way, check_profiles, profile_end_m
from host_tools.readback.plan import CATEGORIES, FALLING, RISING, WAYS, Plan, Run
from host_tools.readback.routes import Course
from host_tools.readback.sent import GroupMessage, RadioProfile, read

_LINKING, _AUTHORITY, _GRADIENTS, _SPEEDS, _RESTRICTION, _REVOCATION = 5, 12, 21, 27, 65, 66
_REVERSE, _NOMINAL, _BOTH = 0, 1, 2  # Q_DIR. Nominal is with rising chainage.
_FURTHEST_MM = 32_000_000
_M = Unit("m", 1)
_KM_H = Unit("km/h", 0.2)

_Layout = list[tuple[str, Figure]]  # fields in order, and what each may hold
OVERFULL = "has more speeds or gradients up to the next signal than two balises can hold"

_Key = tuple[int, int]  # a packet's number and direction


def check_group(plan: Plan, message: GroupMessage) -> Findings:
    where: Where = ("balise_group", message.group)
    if not message.balises:
        yield where, OVERFULL
        return
    packets: dict[_Key, Fields] = {}
    for place, bits in enumerate(message.balises):
        try:
            header, found = read(bits, has_header=True)
        except InputError as error:
            yield where, f"sends a telegram that cannot be read: {error}"
            return
        yield from _compare(header, _header(message.group, place), "a header", where)
        for number, direction, fields in found:
            if packets.setdefault((number, direction), fields) is not fields:
                yield where, f"sends its {_title(number, direction)} twice"
    if len(message.balises) != 2:
        yield unlike("its number of balises", where, str(len(message.balises)), "2")
    yield from _check_packets(plan, message, packets)


def _check_packets(plan: Plan, message: GroupMessage, packets: dict[_Key, Fields]) -> Findings:
    where: Where = ("balise_group", message.group)
    layouts = _fixed_packets(plan, message.group)
    profiles: list[_Key] = []
    group = plan.file.balise_group[message.group]
    if group.signal:
        direction = _direction(WAYS[group.signal])
        # The danger point is a margin beyond the end, in whole metres.
        beyond_m = math.floor(plan.file.signalling.margin_m) if message.runs else 0
        layouts[_AUTHORITY, direction] = _authority(plan, message, beyond_m)
        profiles = [(_GRADIENTS, direction), (_SPEEDS, direction)] if message.runs else []
    for key in sorted(packets.keys() ^ {*layouts, *profiles}):
        if key in packets:
            yield where, f"sends a {_title(*key)}, but the source gives none"
        else:
            yield where, f"sends no {_title(*key)}"
    for key, layout in layouts.items():
        if key in packets:
            yield from _compare(packets[key], layout, f"a {_title(*key)}", where)
    if profiles and all(key in packets for key in profiles):
        track = plan.track(group.track)
        way = Way(plan, message.runs, track.along_mm(track.offset_mm(group.at), message.runs[0][1]))
        if not _may_end(plan, message, way):
            yield (*where, "signal"), "gives an authority that ends at no signal or buffer stop"
            return
        gradients, speeds = (packets[key] for key in profiles)
        to_m = message.end_m + beyond_m
        yield from check_profiles(way, gradients, speeds, range(len(CATEGORIES)), to_m, where)


def check_radio(plan: Plan, course: Course, profile: RadioProfile) -> Findings:
    where, way = ("route", profile.route), Way(plan, course.runs, profile.from_mm)
    try:
        _, found = read(profile.packets, has_header=False)
    except InputError as error:
        yield where, f"cannot be read: {error}"
        return
    if [packet[:2] for packet in found] != [(_GRADIENTS, _NOMINAL), (_SPEEDS, _NOMINAL)]:
        yield where, "does not hold one gradient profile and one speed profile"
        return
    gradients, speeds = (packet.fields for packet in found)
    to_m = min(profile_end_m(speeds), way.end_mm // 1000)
    categories = range(profile.category, profile.category + 1)
    yield from check_profiles(way, gradients, speeds, categories, to_m, where)


def _direction(way: int) -> int:
    return _NOMINAL if way == RISING else _REVERSE


def _title(number: int, direction: int) -> str:
    whom = {_NOMINAL: "for rising chainage", _REVERSE: "for falling chainage", _BOTH: "both ways"}
    return f"{TITLES.get(number, f'packet {number}')} {whom.get(direction, 'for no direction')}"


def _compare(fields: Fields, layout: _Layout, what: str, where: Where) -> Findings:
    if [name for name, _ in fields] == [name for name, _ in layout]:
        yield from compare([value for _, value in fields], [figure for _, figure in layout])
    else:
        yield where, f"sends {what} with more or fewer entries than the source gives"


def _plain(where: Where, **values: int) -> _Layout:
    return [(name, exactly(name, where, value)) for name, value in values.items()]


def _header(group: int, place: int) -> _Layout:
    where = ("balise_group", group)
    return [
        *_plain(where, Q_UPDOWN=1, M_VERSION=48, Q_MEDIA=0, N_PIG=place, N_TOTAL=1, M_DUP=0),
        *_plain(where, M_MCOUNT=255, NID_C=0, NID_BG=group + 1, Q_LINK=1),
    ]


def _fixed_packets(plan: Plan, number: int) -> dict[_Key, _Layout]:
    group, layouts = plan.file.balise_group[number], {}
    for way in (RISING, FALLING):
        if layout := _linking(plan, number, way):
            layouts[_LINKING, _direction(way)] = layout
    if group.revokes is not None:
        revoked = exactly("the revoked number", ("balise_group", number, "revokes"), group.revokes)
        layouts[_REVOCATION, _BOTH] = [("NID_TSR", revoked)]
    if given := group.restriction:
        where = ("balise_group", number, "restriction")
        steps = math.floor(given.speed_km_h / 5)
        limit = exactly("its restriction's limit", (*where, "speed_km_h"), steps, _KM_H)
        layouts[_RESTRICTION, _direction(WAYS[given.direction])] = [
            *_plain(where, Q_SCALE=1),
            ("NID_TSR", exactly("its restriction's number", (*where, "number"), given.number)),
            (
                "D_TSR",
                exactly("its restriction's distance", (*where, "after_m"), given.after_m, _M),
            ),
            (
                "L_TSR",
                exactly("its restriction's length", (*where, "length_m"), given.length_m, _M),
            ),
            *_plain(where, Q_FRONT=0),
            ("V_TSR", limit._replace(true=given.speed_km_h / 5)),
        ]
    return layouts


def _groups_on(plan: Plan, run: Run, start_mm: int) -> Iterator[tuple[int, int]]:
    """Those at a distance above zero, in order, if the track is entered at `start_mm`."""
    track, way = plan.tracks[run[0]], run[1]
    zero_mm, groups = track.along_mm(-start_mm, way), track.groups
    if way == RISING:
        order = range(bisect_right(groups, zero_mm, key=lambda group: group[0]), len(groups))
    else:
        order = range(bisect_left(groups, zero_mm, key=lambda group: group[0]))[::-1]
    return ((start_mm + track.along_mm(groups[n][0], way), groups[n][1]) for n in order)


def _start(plan: Plan, number: int, way: int) -> tuple[Run, int]:
    group = plan.file.balise_group[number]
    track = plan.track(group.track)
    return (plan.numbers[group.track], way), -track.along_mm(track.offset_mm(group.at), way)


def _announced(plan: Plan, number: int, way: int) -> Iterator[tuple[int, int, int]]:
    """As far as facing points: each group's distance, its number, and the way it is passed."""
    run, start_mm = _start(plan, number, way)
    while start_mm < _FURTHEST_MM:
        for at_mm, other in _groups_on(plan, run, start_mm):
            if at_mm >= _FURTHEST_MM:
                return
            yield at_mm, other, run[1]
        if len(plan.steps[run]) != 1:
            return
        run, start_mm = plan.steps[run][0].onto, start_mm + plan.tracks[run[0]].length_mm


def _linking(plan: Plan, number: int, way: int) -> _Layout:
    rows, last_m = [], 0
    for at_mm, n, passed in islice(_announced(plan, number, way), 2):
        other, where, at_m = plan.file.balise_group[n], ("balise_group", n), round(at_mm / 1000)
        trips = other.signal is not None and WAYS[other.signal] == passed
        accuracy_m = min(other.accuracy_m + (at_mm != 1000 * at_m), 63)
        entries = (
            ("D_LINK", "the distance to", "at", at_m - last_m, _M),
            ("Q_NEWCOUNTRY", "Q_NEWCOUNTRY of", "name", 0, PLAIN),
            ("NID_BG", "the number of", "name", n + 1, PLAIN),
            ("Q_LINKORIENTATION", "the orientation of", "track", _direction(passed), PLAIN),
            ("Q_LINKREACTION", "the reaction to missing", "signal", 0 if trips else 1, PLAIN),
            ("Q_LOCACC", "the accuracy of", "accuracy_m", accuracy_m, _M),
        )
        rows.append(
            [
                (name, exactly(f"{what} group {other.name}", (*where, key), value, unit))
                for name, what, key, value, unit in entries
            ]
        )
        last_m = at_m
    if not rows:
        return []
    own = ("balise_group", number)
    first, *others = rows
    count = _plain(own, N_ITER=len(others))
    return [*_plain(own, Q_SCALE=1), *first, *count, *(field for row in others for field in row)]


def _authority(plan: Plan, message: GroupMessage, beyond_m: int) -> _Layout:
    where = ("balise_group", message.group, "signal")
    release = 126 if plan.file.atp.release_km_h is None else 127  # calculated, or national
    return [
        *_plain(where, Q_SCALE=1),
        ("V_MAIN", exactly("its signal's speed", where, 120 if message.runs else 0, _KM_H)),
        *_plain(where, V_EMA=0, T_EMA=1023, N_ITER=0),
        ("L_ENDSECTION", exactly("its authority's length", where, message.end_m, _M)),
        *_plain(where, Q_SECTIONTIMER=0, Q_ENDTIMER=0, Q_DANGERPOINT=1),
        ("D_DP", exactly("its overlap", ("signalling", "margin_m"), beyond_m, _M)),
        *_plain(("atp", "release_km_h"), V_RELEASEDP=release),
        *_plain(where, Q_OVERLAP=0),
    ]


def _may_end(plan: Plan, message: GroupMessage, way: Way) -> bool:
    """Over track that the source joins, in the last metre before a signal or a buffer's margin."""
    groups = plan.file.balise_group
    run, start_mm = _start(plan, message.group, WAYS[groups[message.group].signal or ""])
    end_mm, margin_mm = 1000 * message.end_m, round(1000 * plan.file.signalling.margin_m)
    following, found = [run], False
    for run in message.runs:
        if run not in following:
            return False
        for at_mm, n in _groups_on(plan, run, start_mm - end_mm + 1):
            if at_mm > 1000:
                break
            found |= WAYS.get(groups[n].signal or "") == run[1]
        following = [step.onto for step in plan.steps[run]]
        start_mm += plan.tracks[run[0]].length_mm
    room_mm = way.end_mm - margin_mm - end_mm
    return room_mm >= 0 and (found or (not following and room_mm < 1000))
