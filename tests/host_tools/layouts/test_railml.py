import pytest

from tests.host_tools.layouts.sources import NAMESPACE, branch, railml, tag, track


def limit(pos, km_h, dir="up", **more):
    return tag("speedChange", pos=pos, vMax=km_h, dir=dir, **more)


def points(pos, *branches, id="P", **more):
    return tag("switch", *branches, id=id, pos=pos, **more)


def test_a_passing_loop_along_one_track(imported):
    on = [
        points(300, branch("p", "b0", "outgoing", maxSpeed=30)),
        points(700, branch("q", "b1", "incoming"), id="Q"),
    ]
    main = track("a", 1000, limit(0, 100), limit(600, 80), on=on, detectors=[100, 500, 900])
    done = imported(railml(main, track("b", 410, limit(0, 60), begin="p", end="q")))
    assert done.counts == (1410, 2, 4, 4)
    assert done.rows("track", "name", "start", "end", "start_joins", "end_joins") == [
        ("a/1", 0, 300, "buffer", "P.toe"),
        ("a/2", 300, 700, "P.normal", "Q.normal"),
        ("a/3", 700, 1000, "Q.toe", "buffer"),
        ("b", 0, 410, "P.reverse", "Q.reverse"),
    ]
    assert done.speeds("a/2", 290, 310) + done.speeds("b", 40, 60) == [100, 80, 30, 60]
    assert not done.errors


@pytest.mark.parametrize(
    ("on_switch", "course", "normal"),
    [
        ({}, "left", "b"),
        ({}, "straight", "c"),
        ({"normalPosition": "left"}, "left", "c"),
        ({"normalPosition": "right", "trackContinueCourse": "right"}, "straight", "b"),
    ],
)
def test_a_switch_at_a_tracks_end(imported, on_switch, course, normal):
    on = [points(400, branch("p", "c0", "outgoing", course=course), **on_switch)]
    tracks = (
        track("a", 400, end="b0", on=on),
        track("b", 400, begin="a1"),
        track("c", 400, begin="p"),
    )
    done = imported(railml(*tracks))
    assert done.moves() == ["a-b", "a-c"]
    assert done.site.junctions["P"].ports["normal"][0].name == normal


def test_a_switch_at_the_end_of_one_of_its_branches(imported):
    on = [points(400, branch("p", "c1", "incoming"))]
    tracks = track("a", 400, end="b0", on=on), track("b", 400, begin="a1"), track("c", 400, end="p")
    assert imported(railml(*tracks)).moves() == ["a-b", "b-c"]


@pytest.mark.parametrize(
    ("pos", "moves", "turnouts"),
    [(100, ["a/1-a/2", "a/1-b", "a/1-c"], 2), (400, ["a-b", "a-c"], 1)],
)
def test_two_branches(imported, pos, moves, turnouts):
    on = [points(pos, branch("p", "b0", "outgoing"), branch("q", "c0", "outgoing"))]
    tracks = track("a", 400, on=on), track("b", 400, begin="p"), track("c", 400, begin="q")
    done = imported(railml(*tracks))
    assert (done.counts[:2], done.moves(), len(done.data["turnout"])) == (
        (1200, 1),
        moves,
        turnouts,
    )


def test_a_crossover_with_no_track_of_its_own(imported):
    one = track("a", 400, on=[points(100, branch("p", "q", "outgoing"))])
    other = track("b", 400, on=[points(120, branch("q", "p", "incoming"), id="Q")])
    assert imported(railml(one, other)).moves() == ["a/1-a/2", "a/1-b/2", "b/1-b/2"]


@pytest.mark.parametrize(
    ("kind", "passable", "slip_roads"),
    [
        ("simpleCrossing", ("", ""), []),
        ("doubleSwitchCrossing", ("", ""), ["a/1-c", "a/2-b"]),
        ("simpleSwitchCrossing", ("false", "true"), ["a/1-c"]),
        ("simpleSwitchCrossing", ("true", "false"), ["a/2-b"]),
        ("simpleSwitchCrossing", ("", ""), []),
    ],
)
def test_crossings(imported, kind, passable, slip_roads):
    coming = branch("p", "b1", "incoming", passable=passable[0])
    going = branch("q", "c0", "outgoing", passable=passable[1])
    main = track("a", 400, on=[tag("crossing", going, coming, id="X", pos=100, type=kind)])
    done = imported(railml(main, track("b", 400, end="p"), track("c", 400, begin="q")))
    assert (done.counts[1], done.moves()) == (1, sorted(["a/1-a/2", "b-c", *slip_roads]))


def test_a_crossing_written_on_both_tracks_is_one(imported):
    def crossed(name, own, far):
        return track(name, 400, on=[tag("crossing", branch(own, far, "rightAngled"), pos=100)])

    done = imported(railml(crossed("a", "p", "q"), crossed("b", "q", "p")))
    assert (done.counts[1], done.moves()) == (1, ["a/1-a/2", "b/1-b/2"])


def test_speeds_hold_in_their_direction_until_the_next(imported):
    up = limit(0, 120), limit(200, 30), limit(300, "end"), limit(400, 50), limit(450, 999.9)
    down = limit(1000, 140, "down"), limit(800, 70, "down"), limit(600, 140, "down")
    done = imported(railml(track("a", 1000, *reversed(up), *down)))
    assert done.speeds("a", 100, 250, 350, 420, 500, 700, 900) == [120, 30, 120, 50, 120, 70, 120]


def test_categories_profiles_and_groups(imported):
    changes = limit(0, 120), limit(0, 160, profileRef="t"), limit(500, 80, trainCategory="Freight")
    group = tag("speeds", tag("speed", vMax=100)), tag("gauge", value=1000)
    more = tag("infraAttrGroups", tag("infraAttributes", *group, id="g"))
    member = tag("infraAttrGroupRefs", tag("infraAttrGroupRef", ref="g"))
    done = imported(railml(track("a", 1000, *changes), track("b", 400, more=member), more=more))
    assert done.speeds("a", 100, 600) + done.speeds("b", 100) == [120, 120, 100]
    assert done.speeds("a", 100, 600, category="freight-p") == [120, 80]
    assert done.data["gauge_mm"] == 1000


@pytest.mark.parametrize(
    ("direction", "slopes"),
    [("up", [(100, 300, 5), (300, 400, -2)]), ("down", [(0, 100, -5), (100, 300, 2)])],
)
def test_gradients(imported, direction, slopes):
    changes = (
        tag("gradientChange", pos=m, slope=s, dir=direction) for m, s in [(100, 5), (300, -2)]
    )
    done = imported(railml(track("a", 400, *changes)))
    assert done.rows("gradient", "start", "end", "gradient_permille") == slopes
    assert done.note("assumed", "Level")


def test_gradients_for_falling_trains_serve_until_those_for_rising_ones_start(imported):
    places = [(100, 5, "up"), (100, 8, "down"), (400, -5, "down")]
    changes = (tag("gradientChange", pos=m, slope=s, dir=way) for m, s, way in places)
    done = imported(railml(track("a", 400, *changes)))
    assert done.rows("gradient", "start", "end", "gradient_permille") == [
        (0, 100, -8),
        (100, 400, 5),
    ]


def test_a_profile_that_is_a_group_brings_its_categories_speeds(imported):
    speeds = tag("speed", trainCategory="a", vMax=160), tag("speed", trainCategory="b", vMax=80)
    more = tag("infraAttrGroups", tag("infraAttributes", tag("speeds", *speeds), id="g"))
    changes = limit(0, 160), limit(500, 160, profileRef="g")
    assert imported(railml(track("a", 1000, *changes), more=more)).speeds("a", 9, 600) == [160, 80]


@pytest.mark.parametrize(
    ("more", "beyond"), [((), 30), ((limit(400, "end"),), 100), ((limit(400, 50),), 50)]
)
@pytest.mark.parametrize("turned", [False, True])
def test_a_speed_holds_over_joins_until_the_next_change(imported, more, beyond, turned):
    def at(m):
        return 400 - m if turned else m

    along, against = ("down", "up") if turned else ("up", "down")
    changes = limit(at(200), 100, along), limit(at(400), 100, against)
    tracks = (
        track("a", 400, limit(0, 100), limit(300, 30), *more, end="b0"),
        track("b", 400, limit(400, 100, "down"), begin="a1", end=f"c{turned:d}"),
        track("c", 400, *changes, **{"end" if turned else "begin": "b1"}),
    )
    done = imported(railml(*tracks))
    assert done.speeds("b", 200) + done.speeds("c", at(190), at(210)) == [beyond, beyond, 100]


def test_a_switchs_radii_limit_its_roads(imported):
    on = [points(400, branch("p", "c0", "outgoing", radius=190), trackContinueRadius=-500)]
    tracks = track("a", 900, limit(0, 100), on=on), track("c", 400, limit(0, 100), begin="p")
    done = imported(railml(*tracks))
    # At 1 m/s2, 190 m allows 49.6 km/h and 500 m allows 80.5.
    assert done.speeds("c", 10, 60) + done.speeds("a/2", 10, 60) == [45, 100, 80, 100]


def test_heights_give_gradients_or_check_them(imported):
    heights = (
        tag("geoMapping", tag("geoCoord", coord="50 8 100"), pos=0),
        tag("geoMapping", tag("geoCoord", coord="50 8 0"), pos=100),
        tag("geoMapping", tag("geoCoord", coord="0 0", extraHeight=104), pos=400),
    )
    done = imported(railml(track("a", 400, *heights)))
    assert done.rows("height", "at", "height_m") == [(0, 100), (400, 104)]
    assert (done.rows("track", "gradient_permille"), done.errors) == ([(10,)], [])
    done = imported(railml(track("a", 400, *heights, tag("gradientChange", pos=0, slope=-10))))
    assert "heights" in done.errors[0]


def radius(pos, radius_m, shape="", **more):
    return tag("radiusChange", pos=pos, radius=radius_m, geometryElementDescription=shape, **more)


def test_a_curve_takes_in_its_transitions(imported):
    changes = (
        radius(100, 0, "TS_clothoide"),
        radius(160, -600, "SC", superelevation=100),
        radius(400, -600, "TS_clothoide", superelevation=100),
        radius(450, 0, "SC"),
    )
    done = imported(railml(track("a", 1000, limit(0, 100), *changes)))
    fields = ("start", "end", "radius_m", "cant_mm", "speed_km_h", "transitions_m")
    assert (done.rows("curve", *fields), done.errors) == ([(100, 450, 600, 100, 100, [60, 50])], [])


@pytest.mark.parametrize("spiral", ["TS_clothoide", "UA_cubicParabola", "clothoide", "curveBloss"])
def test_a_transition_is_as_tight_as_its_tighter_end(imported, spiral):
    changes = radius(50, 0, spiral), radius(100, 300), radius(200, 900, spiral), radius(260, 900)
    done = imported(railml(track("a", 400, *changes)))
    assert done.rows("curve", "start", "end", "radius_m") == [(50, 260, 300), (260, 400, 900)]


@pytest.mark.parametrize(("radius_m", "cant_mm", "km_h"), [(-400, 100, 90), (400, 0, 70)])
def test_a_cant_that_may_be_adverse_earns_no_speed(imported, radius_m, cant_mm, km_h):
    changes = limit(0, 90), radius(100, radius_m, superelevation=-100)
    done = imported(railml(track("a", 400, *changes)))
    assert done.rows("curve", "cant_mm", "speed_km_h") == [(cant_mm, km_h)]


def test_a_curve_that_the_source_makes_too_fast_is_left_for_check(imported):
    changes = limit(0, 120), radius(100, 300, superelevation=97), radius(300, 0)
    done = imported(railml(track("a", 1000, *changes)))
    assert done.rows("curve", "speed_km_h") == [(120,)] and done.errors


def test_mileage_becomes_chainage(imported):
    text = railml(track("a", 400)).replace('Begin pos="0"', 'Begin absPos="89251"')
    done = imported(text.replace('End pos="400"', 'End pos="400" absPos="89651"'))
    assert done.data["detection_point"][0]["at"] == "89k451"
    done = imported(text.replace('End pos="400"', 'End pos="400" absPos="88851"'))
    assert done.data["detection_point"][0]["at"] == "0k200"


def test_names_serve_unless_they_are_shared(imported):
    names = {"a": "Gleis 1", "b": "Gleis 1", "c": "月台"}
    done = imported(railml(*(track(id, 400, name=name) for id, name in names.items())))
    assert list(done.site.tracks) == ["a", "b", "月台"]


PLAIN = railml(track("a", 400, limit(0, 70)))


@pytest.mark.parametrize(
    "text",
    [
        PLAIN.replace(f' xmlns="{NAMESPACE}"', ""),
        PLAIN.replace(NAMESPACE, "http://www.railml.org/schemas/2009").replace("2.4", "2.0"),
        PLAIN.replace("2018", "2021").replace(' version="2.4"', ""),
        PLAIN.replace("<", "<r:").replace("<r:/", "</r:").replace("xmlns", "xmlns:r"),
        PLAIN[PLAIN.index("<infra") : PLAIN.index("</railml")],
        "\n<?xml version='1.0'?><!DOCTYPE railml><!-- note -->" + PLAIN,
        PLAIN.replace("<connections>", '<connections><x:switch xmlns:x="urn:x" pos="9"/>'),
    ],
    ids=["bare", "2.0", "unversioned", "prefixed", "infrastructure", "prolog", "extension"],
)
def test_spellings(imported, text):
    done = imported(text)
    assert (done.counts, done.speeds("a", 1)) == ((400, 0, 1, 2), [70])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('vMax="70"', 'vMax="7,5"', "speedChange: vMax should be a number such as 1234.5"),
        ('vMax="70"', 'vMax="NaN"', "speedChange: vMax should be a number"),
        ('pos="200.0"', "", "trainDetector 'da0': pos is missing"),
        ('pos="400"', 'pos="-4"', "trackEnd: pos is -4, which is before the track's begin"),
    ],
)
def test_wrong_values_are_named_with_their_line(refused, old, new, message):
    line = PLAIN[: PLAIN.index(old)].count("\n") + 1
    assert refused(PLAIN.replace(old, new)).startswith(f":{line}: {message}")
