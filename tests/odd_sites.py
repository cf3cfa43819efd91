"""Bare layouts, with no routes or trains: written out in brief, or tangled at random."""

from random import Random

from host_tools.site.load import load_site
from tests.scenes import SIDING, toml

PORTS = {
    "turnout": ("toe", "normal", "reverse"),
    "crossing": ("a1", "a2", "b1", "b2"),
    "slip": ("a1", "a2", "b1", "b2"),
    "joint": ("a", "b"),
}
_KINDS = {"P": "turnout", "X": "crossing", "S": "slip", "H": "slip", "J": "joint"}
_FOULING_M = 15


def layout(*tracks, gradient=0, signals=(), **settings):
    """Each track is its name, length, what its two ends join, and its detection points.

    A junction's first letter is its kind: P, X, J, S, or H for a single slip.
    """
    names = {end.split(".")[0] for track in tracks for end in track[2:4]} - {"buffer"}
    lists = {kind: [] for kind in PORTS}
    for name in sorted(names):
        kind, entry = _KINDS[name[0]], {"name": name}
        entry |= {"fouling_m": _FOULING_M} if kind != "joint" else {}
        entry |= {"throw_s": 2} if kind in ("turnout", "slip") else {}
        entry |= {"speed_km_h": 40, "single": name[0] == "H"} if kind == "slip" else {}
        lists[kind].append(entry)
    lists["track"] = [
        {"name": name, "start": 0, "end": length_m, "start_joins": start, "end_joins": end}
        | {"speed_km_h": 60, "gradient_permille": gradient * (n % 3 - 1)}
        for n, (name, length_m, start, end, *_) in enumerate(tracks)
    ]
    lists["detection_point"], lists["section"] = _detection(tracks)
    lists["balise_group"] = [
        {"name": f"G{n}", "track": track, "at": at_m, "accuracy_m": 1, "signal": direction}
        for n, (track, at_m, direction) in enumerate(signals)
    ]
    tables = SIDING[SIDING.index("[signalling]") : SIDING.index("[[track]]")].splitlines(True)
    settings |= {"authority": "balises"} if signals else {}
    for key, value in settings.items():
        tables = [toml({key: value}) if line.startswith(f"{key} =") else line for line in tables]
    head = {"format": "vitalrail-site", "version": 1, "name": "Odd", "gauge_mm": 1435}
    return toml(head | lists) + "".join(tables)


def _detection(tracks):
    """A point with the same section on both sides is left out."""
    parents = {}

    def root(piece):
        while piece in parents:
            piece = parents[piece]
        return piece

    for name, _, start, end, *points_m in tracks:
        for piece, joins in (((name, 0), start), ((name, len(points_m)), end)):
            if joins != "buffer" and root(piece) != root(joins.split(".")[0]):
                parents[root(piece)] = root(joins.split(".")[0])
    points, sections = [], {}
    for name, _, _, _, *points_m in tracks:
        for n, at_m in enumerate(points_m):
            below, above = root((name, n)), root((name, n + 1))
            if below != above:
                points.append({"name": f"D-{name}-{n}", "track": name, "at": at_m})
                for section, key in ((below, "ends_at"), (above, "starts_at")):
                    sections.setdefault(section, {}).setdefault(key, []).append(points[-1]["name"])
    return points, [{"name": f"A{n}"} | keys for n, keys in enumerate(sections.values())]


def tangle(seed, junctions=4, **settings):
    """Ports are joined at random, so it has loops, balloons, short tracks and separate parts."""
    rng = Random(seed)
    names = [f"{rng.choice('PPPPXSHJJ')}{n}" for n in range(junctions)]
    ports = [f"{name}.{port}" for name in names for port in PORTS[_KINDS[name[0]]]]
    rng.shuffle(ports)
    tracks = []
    while ports:
        ends = [ports.pop(), ports.pop() if ports and rng.random() < 0.45 else "buffer"]
        rng.shuffle(ends)
        length_m = rng.choice([20, 45, 110, 200, 200, 320, 1100])
        points_m = [20, length_m - 20] if length_m > 45 else [length_m // 2] * rng.randrange(2)
        if length_m > 45 and "buffer" not in ends and rng.random() < 0.15:
            points_m = []
        elif "buffer" in ends:
            points_m = points_m[-1:] if ends[0] == "buffer" else points_m[:1]
        tracks.append((f"t{len(tracks)}", length_m, *ends, *points_m))
    # So that every part has a section
    tracks.append(("spur", 90, "buffer", "buffer", 45))
    return layout(*tracks, gradient=rng.choice([0, 0, 10, 35]), **settings)


def loaded(folder, text, name="site.toml"):
    (folder / name).write_text(text, "utf-8")
    return load_site(folder / name)


PASSING_LOOP = layout(
    ("west", 400, "buffer", "P1.toe", 380),
    ("main", 220, "P1.normal", "P2.normal", 20, 200),
    ("loop", 220, "P1.reverse", "P2.reverse", 20, 200),
    ("east", 400, "P2.toe", "buffer", 20),
)
BALLOON = layout(
    ("neck", 300, "buffer", "P1.toe", 280),
    ("out", 200, "P1.normal", "J1.a", 20),
    ("back", 200, "J1.b", "P1.reverse", 180),
)
RING = layout(
    ("north", 500, "J2.b", "J1.a", 250),
    ("south", 500, "J1.b", "J2.a", 250),
)


def slip(name):
    return layout(
        ("a1", 200, "buffer", f"{name}.a1", 180),
        ("b1", 200, "buffer", f"{name}.b1", 180),
        ("a2", 200, f"{name}.a2", "buffer", 20),
        ("b2", 200, f"{name}.b2", "buffer", 20),
    )


def blocks(**settings):
    """Signals by balises every 500 m, and a branch that the points never lead to."""
    return layout(
        ("line", 1700, "buffer", "P1.toe", 210, 710, 1210, 1680),
        ("main", 900, "P1.normal", "buffer", 20, 410),
        ("branch", 400, "P1.reverse", "buffer", 20),
        signals=[("line", m, "rising") for m in (200, 700, 1200)] + [("main", 400, "rising")],
        **{"margin_m": 100, "reach_m": 2000} | settings,
    )
