"""Site data from a few lines of track, for tests that need many shapes of site."""

import json
import random
import tomllib
from pathlib import Path

from host_tools.site.load import load_site

_SITES = Path(__file__).parents[1] / "hil_rigs" / "shipped" / "sites"
SHIPPED = {path.stem: path for path in sorted(_SITES.glob("*.toml"))}
_SETTINGS = tomllib.loads(SHIPPED["siding"].read_text("utf-8"))
_KINDS = {"P": "turnout", "X": "crossing", "S": "slip", "J": "joint"}
_KEYS = {
    "turnout": {"fouling_m": 10, "throw_s": 3},
    "crossing": {"fouling_m": 10},
    "slip": {"fouling_m": 10, "throw_s": 3, "speed_km_h": 40},
    "joint": {},
}
_PORTS = {"P": "toe normal reverse", "X": "a1 a2 b1 b2", "S": "a1 a2 b1 b2", "J": "a b"}

# A track each: its name, what its start and end join, and its length. A junction's initial is
# its kind.
SHAPES = {
    "loop": """west - P1.toe 20000; main P1.normal P2.normal 600; loop P1.reverse P2.reverse 610;
        east P2.toe - 900""",
    "against": "one - J1.a 500; two J2.a J1.b 400; three J2.b - 500",
    "ring": "ring J1.a J1.b 3000",
    "ring-with-loop": """round P2.toe P1.toe 5000; main P1.normal P2.normal 400;
        loop P1.reverse P3.toe 200; on P3.normal P2.reverse 200; depot P3.reverse - 300""",
    "balloon": "stem - P1.toe 800; balloon P1.normal P1.reverse 900",
    "triangle": """west - P1.toe 500; main P1.normal P2.normal 300; east P2.toe - 500;
        left P1.reverse P3.normal 250; right P2.reverse P3.reverse 260; branch P3.toe - 700""",
    "slip": """up-w - S1.a1 900; up-e S1.a2 - 900; down-w - P1.toe 800; down-e P1.normal - 990;
        across P1.reverse S1.b1 60; yard S1.b2 - 300""",
    "diamond": "a - X1.a1 300; b X1.a2 - 300; c - X1.b1 2000; d X1.b2 - 2000",
    "ladder": """lead - P1.toe 500; one P1.normal P6.normal 700; l1 P1.reverse P2.toe 40;
        two P2.normal P5.normal 600; l2 P2.reverse P3.toe 40; three P3.normal P4.normal 500;
        four P3.reverse P4.reverse 510; r2 P4.toe P5.reverse 40; r1 P5.toe P6.reverse 40;
        exit P6.toe - 500""",
    "station": """u1 - P1.toe 3000; u2 P1.normal P3.toe 200; u3 P3.normal P4.normal 500;
        ul P3.reverse P4.reverse 510; u4 P4.toe P8.normal 200; u5 P8.toe - 3000;
        d1 - P2.normal 3050; d2 P2.toe P5.toe 150; d3 P5.normal P6.normal 500;
        dl P5.reverse P6.reverse 510; d4 P6.toe P7.toe 150; d5 P7.normal - 3050;
        x1 P1.reverse P2.reverse 60; x2 P7.reverse P8.reverse 60""",
    "apart": "one - - 1000; two - P1.toe 300; three P1.normal - 200; four P1.reverse - 200",
}


def sketch(text, detected=lambda n: True):
    """Each detected track gets two points and a section between them. Other sections follow."""
    data = {key: _SETTINGS[key] for key in ("format", "version", "name", "gauge_mm", "atp")}
    data |= {key: _SETTINGS[key] for key in ("signalling", "axle_counter")}
    data |= {"track": [], "detection_point": [], "section": []}
    parents, bounds = {}, []

    def root(place):
        while parents.setdefault(place, place) != place:
            parents[place] = parents[parents[place]]
            place = parents[place]
        return place

    for n, (name, start, end, length) in enumerate(row.split() for row in text.split(";")):
        length_m = float(length)
        joins = ["buffer" if port == "-" else port for port in (start, end)]
        data["track"].append(
            {"name": name, "start": 0, "end": length_m, "speed_km_h": 80, "gradient_permille": 0}
            | {"start_joins": joins[0], "end_joins": joins[1]}
        )
        near, far = (
            p.split(".")[0] if p != "-" else f"-{n}/{i}" for i, p in enumerate((start, end))
        )
        ends = root(near), root(far)
        if detected(n):
            for point, at_m in ((f"A{n}", 15), (f"B{n}", length_m - 15)):
                data["detection_point"].append({"name": point, "track": name, "at": at_m})
            bounds += [(near, "ends_at", f"A{n}"), (far, "starts_at", f"B{n}")]
            bounds += [(f"-{n}", "starts_at", f"A{n}"), (f"-{n}", "ends_at", f"B{n}")]
        else:
            parents[ends[0]] = ends[1]
    for name in parents:
        if kind := _KINDS.get(name[0]):
            data.setdefault(kind, []).append({"name": name} | _KEYS[kind])
    sections = {}
    for place, key, point in bounds:
        section = sections.setdefault(root(place), {"name": f"T{len(sections) + 1}"})
        section.setdefault(key, []).append(point)
    return data | {"section": list(sections.values())}


def tangle(seed, junctions):
    """Ports joined at random: mostly nothing that could be built, but all of it valid."""
    chance = random.Random(seed)
    kinds = chance.choices("PPPXSJ", k=junctions)
    ports = [f"{kind}{n}.{port}" for n, kind in enumerate(kinds) for port in _PORTS[kind].split()]
    ports += ["-"] * (len(ports) % 2 + 2 * chance.randrange(3))
    chance.shuffle(ports)
    return ";".join(
        f"t{n} {ports[n]} {ports[n + 1]} {chance.choice((40, 300, 20000))}"
        for n in range(0, len(ports), 2)
    )


def single_line(loops):
    rows = ["first - P0w.toe 2000"]
    for n in range(loops):
        onto = f"P{n + 1}w.toe" if n + 1 < loops else "-"
        rows += [f"m{n} P{n}w.normal P{n}e.normal 500", f"l{n} P{n}w.reverse P{n}e.reverse 510"]
        rows.append(f"o{n} P{n}e.toe {onto} 2000")
    return ";".join(rows)


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(_pairs(value)) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False)


def _pairs(table):
    return [f"{key} = {_toml(value)}" for key, value in table.items() if value is not None]


def loaded(data, path):
    path.write_text("\n".join(_pairs(data)), "utf-8")
    return load_site(path)
