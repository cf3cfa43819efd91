import random

import pytest

from host_tools.checks import check_site
from tests.host_tools.layouts.scaling import calls, copies
from tests.host_tools.layouts.sources import branch, railjson, railml, speed, switch, tag, track

BALLOON = [switch("P", "point_switch", A="a>", B1="<b", B2="b>")]
RING = [switch("L", "link", A="a>", B="<a")]


def test_a_balloon_loop(imported):
    detectors = [("d1", "a", 300), ("d2", "b", 100), ("d3", "b", 700)]
    done = imported(railjson({"a": 400, "b": 800}, BALLOON, detectors))
    assert (done.counts, done.errors) == ((1200, 1, 3, 3), [])


def test_a_ring(imported):
    done = imported(
        railjson({"a": 900}, RING, [("d1", "a", 0), ("d2", "a", 450), ("d3", "a", 900)])
    )
    assert (done.counts, done.errors) == ((900, 0, 2, 2), [])


def test_a_loop_with_one_detector_needs_another(imported):
    done = imported(railjson({"a": 400, "b": 800}, BALLOON))
    assert done.counts == (1200, 1, 2, 2) and done.note("skipped", "loop").endswith("db")
    assert "both sides of 'db'" in done.errors[0]


@pytest.mark.parametrize("detectors", [[], [("d", "a", 100)]])
def test_no_detector_is_made_up(imported, detectors):
    done = imported(railjson({"a": 400, "b": 400}, [], detectors))
    assert done.facts["detection_points"] == len(detectors) and done.errors
    assert done.note("skipped", "No section covers").endswith("b")


def test_detectors_on_ends_and_on_each_other(imported):
    places = [("a", 0), ("a", 100), ("a", 101), ("a", 400), ("b", 0), ("c", 1)]
    detectors = [(f"d{n}", *place) for n, place in enumerate(places)]
    links = [switch("L", "link", A="a>", B="<b"), switch("M", "link", A="b>", B="c>")]
    done = imported(railjson({"a": 400, "b": 300, "c": 3}, links, detectors))
    assert done.rows("detection_point", "name", "at") == [("d0", 2), ("d1", 100), ("d3", 398)]
    assert done.note("assumed", "moved").endswith("d0 by 2 m, d3 by 2 m")
    assert done.note("skipped", "within 2 m").endswith("d4 (at d3), d2 (at d1)")
    assert done.note("skipped", "too short").endswith("d5") and not done.errors


def test_tracks_too_long_and_too_short(imported):
    links = [switch("L", "link", A="a>", B="<b")]
    done = imported(railjson({"a": 250_000, "b": 0.4}, links, [("d", "a", 1000)]))
    assert done.facts["track_m"] == 250_000.4
    assert [t.length_m for t in done.site.tracks.values()] == [83333.333, 83333.334, 83333.333, 1]


def test_odd_names(imported):
    names = [
        "zone",
        "T1",
        'a"\\b',
        " x\n\x1b[2J",
        "é",
        "e\u0301",
        "n" * 200,
        "n" * 201,
        "",
        "\ud800",
    ]
    detectors = [(name, "a", 100 * n) for n, name in enumerate([*names, "T1"], 1)]
    slip = switch("a", "double_slip_switch", A1="a>", B1="<buffer", A2="a.1>", B2="<d")
    done = imported(railjson(dict.fromkeys(["a", "buffer", "a.1", "d"], 2000), [slip], detectors))
    assert (len(done.site.points), done.errors) == (11, [])
    assert {"zone #2", "T1", "T1 #2", 'a"\\b', "x _[2J", "é #2"} < set(done.site.points)
    assert "\x1b" not in done.path.read_text(encoding="utf-8") + "".join(done.facts["assumed"])


@pytest.mark.parametrize("points", [33, pytest.param(300, marks=pytest.mark.long)])
def test_evaluators_and_the_bus_carry_every_section(imported, points):
    detectors = [(f"d{n}", "a", 200 * n + 200) for n in range(points)]
    done = imported(railjson({"a": 200 * points + 200}, [], detectors))
    units = done.site.evaluators.values()
    assert sum(len(unit.sections) for unit in units) == points + 1
    assert max(max(len(unit.points), len(unit.sections)) for unit in units) == 32
    assert not check_site(done.path).findings


def test_ten_times_the_layout_is_ten_times_the_work():
    tracks = {"a": 2000, "b": 800}
    one = railjson(tracks, BALLOON, speed_sections=[speed(20, "a", 0, 900)])
    assert 8 < calls(copies(one, 100)) / calls(copies(one, 10)) < 11


def any_railjson(dice):
    tracks = {f"t{n}": dice.choice([0, 0.3, 3, 60, 500, 900]) for n in range(dice.randint(1, 7))}
    tracks["t0"] = 700
    ends = [end for name in [*tracks, "gone"] for end in (f"<{name}", f"{name}>")]
    kinds = {"link": "A B", "point_switch": "A B1 B2"}
    kinds |= dict.fromkeys(["crossing", "single_slip_switch", "double_slip_switch"], "A1 A2 B1 B2")
    switches = [
        switch(f"s{n}", kind, **{port: dice.choice(ends) for port in kinds[kind].split()})
        for n, kind in enumerate(dice.choices(list(kinds), k=dice.randint(0, 4)))
    ]

    def places(most):
        names = dice.choices(list(tracks), k=dice.randint(0, most))
        return [(name, tracks[name] * dice.choice([0, 0.3, 0.6, 1])) for name in names]

    return railjson(
        tracks,
        switches,
        [("d", *place) for place in places(25)],
        buffer_stops=[{"id": "b", "track": name, "position": at} for name, at in places(3)],
        speed_sections=[speed(dice.choice([5, 30]), *p, 500, MA80=9) for p in places(4)],
    )


def any_railml(dice):
    ids = [f"{name}{n}" for name in "abcd" for n in range(6)]
    tracks = []
    for name in "abcd":
        length = 700 if name == "a" else dice.choice([0, 0.5, 1.5, 60, 700])

        def at(length=length):
            return dice.choice([0, 0.4, length / 3, length / 3 + 0.5, length * 0.7, length])

        def branches(first, name=name):
            ways = dice.choices(["incoming", "outgoing", "unknown"], k=dice.randint(0, 2))
            return [branch(f"{name}{n}", dice.choice(ids), w) for n, w in enumerate(ways, first)]

        kinds = ["simpleCrossing", "doubleSwitchCrossing"]
        on = [
            tag(
                dice.choice(["switch", "crossing"]), *branches(n), pos=at(), type=dice.choice(kinds)
            )
            for n in (2, 4)[: dice.randint(0, 2)]
        ]
        changes = [
            *(tag("speedChange", pos=at(), vMax=dice.choice([30, 80, "end"])) for _ in range(2)),
            *(tag("gradientChange", pos=at(), slope=0) for _ in range(2)),
            *(
                tag("radiusChange", pos=at(), radius=r, geometryElementDescription=shape)
                for r, shape in [(0, "TS_"), (300, "SC"), (300, "TS_"), (0, "SC")]
            ),
        ]
        ends = {key: dice.choice([None, *ids]) for key in ("begin", "end")}
        tracks.append(track(name, length, *changes, on=on, detectors=[at(), at()], **ends))
    return railml(*tracks)


@pytest.mark.parametrize("make", [any_railjson, any_railml])
@pytest.mark.parametrize("seeds", [range(5), pytest.param(range(5, 120), marks=pytest.mark.long)])
def test_any_layout_imports_and_lacks_only_detection(imported, make, seeds):
    """Topology, names and stretches are the importer's to get right, whatever it is given."""
    for seed in seeds:
        done = imported(make(random.Random(seed)))
        lacks = ("no section covers", "both sides") if done.counts[2] else ("missing",)
        assert [e for e in done.errors if not any(words in e for words in lacks)] == [], seed
