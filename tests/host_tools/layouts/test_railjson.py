import pytest

from tests.host_tools.layouts.sources import endpoint, railjson, speed, switch

FOUR = dict.fromkeys("abcd", 400)
CROSSED = {"A1": "a>", "B1": "<b", "A2": "c>", "B2": "<d"}


def kind(name, *roads):
    pairs = [road.split("-") for road in roads]
    groups = {f"g{n}": [{"src": one, "dst": other}] for n, (one, other) in enumerate(pairs)}
    return {
        "id": name,
        "ports": sorted({port for pair in pairs for port in pair}),
        "groups": groups,
    }


def test_a_turnout_and_a_link(imported):
    switches = [
        switch("P", "point_switch", 4.5, A="a>", B1="<b", B2="c>"),
        switch("L", "link", A="b>", B="d>"),
    ]
    done = imported(railjson(FOUR, switches, signals=[{}, {}]))
    assert done.counts == (1600, 1, 4, 5)
    assert done.moves() == ["a-b", "a-c", "b-d"]
    assert done.rows("turnout", "name", "throw_s") == [("P", 4.5)]
    sections = done.rows("section", "name", "starts_at", "ends_at")
    assert ("P", ["da", "dc"], ["db"]) in sections
    assert ("db to dd", ["db", "dd"], None) in sections
    assert done.note("skipped", "Not imported") == "Not imported: signals (2)"
    assert done.site.routes and done.site.trains and not done.errors


@pytest.mark.parametrize(
    ("name", "moves"),
    [
        ("crossing", ["a-b", "c-d"]),
        ("single_slip_switch", ["a-b", "a-d", "c-d"]),
        ("double_slip_switch", ["a-b", "a-d", "b-c", "c-d"]),
    ],
)
def test_crossings_and_slips_count_once(imported, name, moves):
    done = imported(railjson(FOUR, [switch("X", name, **CROSSED)]))
    assert (done.counts, done.moves()) == ((1600, 1, 4, 5), moves)


@pytest.mark.parametrize(
    ("roads", "moves"),
    [
        (["A1-B1", "A2-B2", "B1-A2"], ["a-b", "b-c", "c-d"]),
        (["A1-B2", "A2-B1"], ["a-d", "b-c"]),
        (["B2-A1", "B2-A2", "B2-B1"], ["a-d", "b-d", "c-d"]),
    ],
)
def test_a_type_of_the_files_own_goes_by_its_roads(imported, roads, moves):
    own = [kind("own", *roads)]
    done = imported(railjson(FOUR, [switch("X", "own", **CROSSED)], extended_switch_types=own))
    assert (done.facts["switches"], done.moves()) == (1, moves)


def test_switches_that_cannot_be_built_leave_buffers(imported):
    own = [kind("triangle", "A-B", "B-C", "C-A")]
    switches = [switch("X", "triangle", A="a>", B="b>", C="c>"), switch("Y", "odd", A="d>")]
    done = imported(railjson(FOUR, switches, extended_switch_types=own))
    assert (done.facts["switches"], done.moves()) == (0, [])
    assert done.note("skipped", "no junction for").endswith("X (triangle)")
    assert done.note("skipped", "file lacks").endswith("Y (odd)")


def test_version_2(imported):
    def old(written):
        return endpoint(written) | {"track": {"id": written.strip("<>"), "type": "TrackSection"}}

    ports = {"base": old("a>"), "left": old("<b"), "right": old("<c")}
    ranges = [{"track": {"id": "a"}, "begin": 0, "end": 400}]
    source = railjson(
        FOUR,
        [{"id": "P", "switch_type": {"id": "classic"}, "ports": ports}],
        version="2.3.1",
        switch_types=[kind("classic", "base-left", "base-right")],
        track_section_links=[
            {"id": "again", "src": old("a>"), "dst": old("<b")},
            {"id": "on", "src": old("b>"), "dst": old("<d")},
        ],
        speed_sections=[{"id": "s", "speed": 25, "track_ranges": ranges}],
    )
    done = imported(source)
    assert (done.moves(), done.speeds("a", 100)) == (["a-b", "a-c", "b-d"], [90])


def test_a_newer_minor_version_is_named(imported):
    assert imported(railjson(FOUR, version="3.9.0")).note("assumed", "RailJSON 3.9.0 is newer")


def test_the_lowest_speed_holds_both_ways(imported):
    sections = [
        speed(160 / 3.6, "a", 0, 800),
        speed(25, "a", 100, 300, "STOP_TO_START"),
        speed(16.6666, "a", 200, 400) | {"on_routes": ["r"]},
    ]
    done = imported(railjson({"a": 1000}, speed_sections=sections))
    assert done.speeds("a", 50, 150, 250, 350, 500, 900) == [160, 90, 60, 60, 160, 40]
    assert done.note("assumed", "no speed") == "40 km/h where no speed is given: a 0k800 to 1k000"
    assert done.note("assumed", "one direction") and done.note("assumed", "some routes")


def test_tags(imported):
    sections = [
        speed(40, "a", 0, 300, MA100=25, V200=55),
        speed(40, "a", 300, 600, HLP=30),
        speed(None, "a", 600, 900, ME120=20),
    ]
    done = imported(railjson({"a": 900}, speed_sections=sections))
    assert done.speeds("a", 100, 400, 700) == [144, 108, 72]
    assert done.speeds("a", 100, 400, 700, category="freight-g") == [90, 108, 72]
    assert done.note("skipped", "V200") and done.note("assumed", "only some categories")


def test_a_low_speed_spreads_over_unknown_track(imported):
    links = [switch("L", "link", A="a>", B="<b"), switch("M", "link", A="b>", B="c>")]
    done = imported(railjson(FOUR, links, speed_sections=[speed(5, "a", 200, 400)]))
    assert [done.speeds(name, 100)[0] for name in "abcd"] == [18, 18, 18, 40]


def test_slopes_and_curves(imported):
    source = railjson({"a": 1000}, speed_sections=[speed(160 / 3.6, "a", 0, 1000)])
    source["track_sections"][0] |= {
        "slopes": [
            {"begin": 0, "end": 600, "gradient": 4},
            {"begin": 500, "end": 1200, "gradient": -9},
        ],
        "curves": [
            {"begin": 100, "end": 200, "radius": -400},
            {"begin": 200, "end": 300, "radius": 0},
            {"begin": 300, "end": 400, "radius": 5000},
        ],
    }
    done = imported(source)
    slopes = done.rows("gradient", "start", "end", "gradient_permille")
    assert slopes == [(0, 500, 4), (500, 1000, -9)]
    # With no cant, 1 m/s² on 400 m is 20 m/s: 72 km/h, in steps of 5.
    curves = done.rows("curve", "start", "radius_m", "cant_mm", "speed_km_h")
    assert curves == [(100, 400, 0, 70), (300, 5000, 0, 160)]
    assert done.note("assumed", "slowed").endswith("a 0k100 to 0k200 from 160 to 70 km/h")
    assert done.note("skipped", "beyond the ends") and not done.errors


def test_a_buffer_stop_along_a_track_ends_it(imported):
    stops = [{"id": "B", "track": "a", "position": 380}]
    done = imported(railjson({"a": 400}, buffer_stops=stops))
    assert (done.rows("track", "name", "start", "end"), done.counts[0]) == ([("a", 0, 380)], 400)
    assert done.note("skipped", "behind a buffer").endswith("a 0k380 to 0k400")
    assert done.note("assumed", "open end").endswith(": a 0k000")


def test_references_to_nothing(imported):
    switches = [switch("P", "point_switch", A="a>", B1="<b", B2="<gone")]
    detectors = [("d1", "a", 100), ("d2", "gone", 1), ("d3", "a", 900)]
    done = imported(railjson({"a": 400, "b": 400}, switches, detectors))
    assert (done.counts, done.moves()) == ((800, 1, 1, 2), ["a-b"])
    assert done.note("skipped", "lacks").endswith("P (to gone), d2 (to gone)")
    assert done.note("skipped", "beyond").endswith("d3") and done.note("assumed", "loose road")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"length": "400"}, "track_sections[0].length: should be a number, and is '400'"),
        ({"length": -1}, "track_sections[0].length: should be at least 0, and is -1"),
        ({"length": float("nan")}, "track_sections[0].length: should be a number, and is nan"),
        ({"length": 1e9}, "track_sections[0].length: should be at most 10,000,000"),
        ({"id": None}, "track_sections[0].id: should be text, and is missing"),
        ({"slopes": {}}, "track_sections[0].slopes: should be a list, and is an object"),
        ({"curves": [3]}, "track_sections[0].curves[0]: should be an object, and is 3"),
    ],
)
def test_wrong_values_are_named(refused, change, message):
    source = railjson({"a": 400})
    source["track_sections"][0] |= change
    assert refused(source).startswith(f": {message}")
