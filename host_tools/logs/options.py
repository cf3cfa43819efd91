"""What the user knows and the recorders do not: corrections, workings and depots."""

import re
from collections.abc import Collection
from itertools import pairwise

from host_tools.errors import InputError
from host_tools.files.document import suggestion
from host_tools.files.fields import metres
from host_tools.files.text import printable
from host_tools.logs.analysis import Corrections
from host_tools.logs.label import Working
from host_tools.logs.sources import Recorder
from host_tools.logs.workings import working_of
from host_tools.site.model import Site

_CORRECTION = re.compile(r"(.+?)(?:#([0-9]{1,6}))?=\s*([+-]?[0-9]{1,10}(?:\.[0-9]+)?)\s*s?")


def read_corrections(written: list[str]) -> Corrections:
    corrections: Corrections = {}
    for text in written:
        match = _CORRECTION.fullmatch(text.replace("\N{MINUS SIGN}", "-"))
        if match is None:
            cause = "write NAME=SECONDS, such as T1=-5.5, or T1#2=600 for its second life"
            raise InputError(printable(f"--correct {text!r}: {cause}"))
        life, seconds = (match[1], int(match[2] or 1)), float(match[3])
        if corrections.setdefault(life, seconds) != seconds:
            raise InputError(printable(f"--correct {text!r}: it has another correction already"))
    return corrections


def give_workings(written: list[str], site: Site | None, recorders: list[Recorder]) -> None:
    for text in written:
        if site is None:
            raise InputError("--working needs --site")
        train, working = _working(text, site)
        _need("--working", "train's recorder", train, {r.label.train for r in recorders} - {""})
        for recorder in recorders:
            if recorder.label.train == train:
                recorder.label = recorder.label.model_copy(update={"working": working})
                recorder.working_is_latest = True


def _working(text: str, site: Site) -> tuple[str, Working]:
    train, _, rest = text.partition("=")
    front, *names = (part.strip() for part in rest.split(","))
    flag = f"--working {text!r}"
    try:
        front_m = float(front if re.fullmatch(r"-?[0-9.]+", front) else str(metres(front)))
    except ValueError:
        names = []
    if not names:
        raise InputError(
            printable(f"{flag}: write TRAIN=FRONT,ROUTE,..., such as T1=0k600,up-main")
        )
    _need(flag, "train", train, site.trains)
    for name in names:
        _need(flag, "route", name, site.routes)
    routes = [site.routes[name] for name in names]
    for route, onward in pairwise(routes):
        if route.tracks[-1] not in onward.tracks:
            raise InputError(printable(f"{flag}: {onward.name} does not follow {route.name}"))
    for track, direction in routes[0].tracks:
        if 0 <= front_m - track.start_m <= track.length_m:
            offset_m = front_m - track.start_m
            return train, working_of(site.trains[train], track, offset_m, direction, routes)
    raise InputError(printable(f"{flag}: {front} is not on {names[0]}"))


def check_depots(depots: list[str], site: Site | None, recorders: list[Recorder]) -> None:
    workings = [r.label.working for r in recorders if r.label.working]
    tracks = site.tracks if site else {leg[0] for working in workings for leg in working.legs}
    for depot in depots:
        _need("--depot", "track" if site else "track that a train was to run on", depot, tracks)


def _need(flag: str, kind: str, name: str, known: Collection[str]) -> None:
    if name not in known:
        raise InputError(
            printable(f"{flag}: no {kind} is called {name!r}{suggestion(name, known)}")
        )
