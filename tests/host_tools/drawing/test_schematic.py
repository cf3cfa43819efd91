"""The layout's geometry, judged from the polylines and the site's own ports."""

import math
from itertools import combinations, pairwise

import pytest

from host_tools.drawing.schematic import lay_out
from host_tools.site.load import load_site
from tests.sketches import SHAPES, SHIPPED, loaded, single_line, sketch, tangle


@pytest.fixture
def load(tmp_path):
    return lambda text, **options: loaded(sketch(text, **options), tmp_path / "site.toml")


def leaving(plan, track, inward):
    """The first two points from that end."""
    return [vertex[1:] for vertex in plan.tracks[track.name][::inward][:2]]


def check_joined(site, plan):
    slips = {slip.name for slip in site.file.slip}
    for name, track in site.tracks.items():
        line = plan.tracks[name]
        assert (line[0].offset_m, line[-1].offset_m) == (0, track.length_m)
        assert all(a.offset_m < b.offset_m for a, b in pairwise(line))
        assert name in slips or all(a.x != b.x for a, b in pairwise(line))
    for junction in site.junctions.values():
        ends = {port: leaving(plan, *end) for port, end in junction.ports.items()}
        assert len({at for at, _ in ends.values()}) == 1, junction.name
    # No train has to turn a sharp corner, and the two roads of a turnout part.
    for track in (track for track in site.tracks.values() if track.name not in slips):
        for direction, passages in track.onward.items():
            (x, _), (behind_x, _) = leaving(plan, track, -direction)
            ahead = [leaving(plan, p.track, p.direction)[1] for p in passages]
            for passage, (ahead_x, _) in zip(passages, ahead, strict=True):
                assert passage.track.name in slips or (ahead_x - x) * (x - behind_x) > 0
            assert len(set(ahead)) == len(ahead)


def false_meetings(site, plan):
    """Pairs of lines that cross, or lie along each other."""

    def side(a, b, c):
        area = (b.x - a.x) * (c.y - a.y) - (b.y - a.y) * (c.x - a.x)
        return 0 if abs(area) < 1e-3 else math.copysign(1, area)

    lines = [(name, a, b) for name, line in plan.tracks.items() for a, b in pairwise(line)]
    found = set()
    for (one, a, b), (two, c, d) in combinations(lines, 2):
        shared_px = min(max(a.x, b.x), max(c.x, d.x)) - max(min(a.x, b.x), min(c.x, d.x))
        if shared_px > 1e-3:
            if side(a, b, c) == side(a, b, d) == 0:
                found.add(("along", one, two))
            elif side(a, b, c) * side(a, b, d) < 0 and side(c, d, a) * side(c, d, b) < 0:
                found.add(("across", one, two))
    return found


def lanes(plan, *tracks):
    return {vertex.y for track in tracks for vertex in plan.tracks[track]}


@pytest.mark.parametrize("name", [*SHAPES, *SHIPPED])
def test_tracks_meet_where_they_join_and_nowhere_else(load, name):
    site = load(SHAPES[name]) if name in SHAPES else load_site(SHIPPED[name])
    plan = lay_out(site)
    check_joined(site, plan)
    assert not false_meetings(site, plan)


@pytest.mark.parametrize(
    "seeds", [range(8), pytest.param(range(8, 60), marks=pytest.mark.long)], ids=["few", "many"]
)
def test_any_graph_is_laid_out_with_no_track_along_another(load, seeds):
    for seed in seeds:
        site = load(tangle(seed, 1 + seed % 12))
        plan = lay_out(site)
        check_joined(site, plan)
        assert not [found for found in false_meetings(site, plan) if found[0] == "along"], seed


def test_through_lines_are_straight_with_their_loops_outside(load):
    plan = lay_out(load(SHAPES["station"]))
    (up,), (down,) = (lanes(plan, *(f"{line}{n}" for n in range(1, 6))) for line in "ud")
    up_loop, down_loop = plan.at("ul", 250).y, plan.at("dl", 250).y
    assert up_loop < up < down < down_loop or down_loop < down < up < up_loop
    for name in ("x1", "x2"):
        slopes = {round((b.y - a.y) / (b.x - a.x), 6) for a, b in pairwise(plan.tracks[name])}
        assert len(slopes) == 1


def test_a_loop_that_rejoins_by_the_normal_road_leaves_the_line_straight(load):
    text = "w - P1.toe 900; m P1.normal P2.reverse 600; l P1.reverse P2.normal 600; e P2.toe - 900"
    assert len(lanes(lay_out(load(text)), "w", "m", "e")) == 1


def test_scissors_cross_in_their_middle():
    plan = lay_out(load_site(SHIPPED["metro"]))
    corners = [plan.tracks[track][end] for track in ("west-up", "west-down") for end in (0, -1)]
    middle = [sum(corner[n] for corner in corners) / 4 for n in (1, 2)]
    assert plan.tracks["west-a1"][-1][1:] == pytest.approx(middle)


def test_chainage_may_run_against_its_neighbours(load):
    plan = lay_out(load(SHAPES["against"]))
    rising = [plan.tracks[name][-1].x > plan.tracks[name][0].x for name in ("one", "two", "three")]
    assert rising == [True, False, True]
    assert len(lanes(plan, "one", "two", "three")) == 1


def test_15_m_and_20_km_both_read(load):
    plan = lay_out(load(SHAPES["loop"]))
    short_px, long_px = (
        plan.at("west", b).x - plan.at("west", a).x for a, b in ((0, 15), (15, 19985))
    )
    assert 25 < short_px < long_px < 10 * short_px


def test_a_stretch_follows_its_track(load):
    plan = lay_out(load(SHAPES["balloon"]))
    assert plan.between("balloon", 0, 900) == plan.tracks["balloon"]
    assert [vertex.offset_m for vertex in plan.between("stem", 1, 20)] == [1, 15, 20]
    assert plan.at("stem", -5)[1:] == plan.tracks["stem"][0][1:]


@pytest.mark.long
def test_4000_tracks_keep_to_two_lanes(load):
    site = load(single_line(1333), detected=lambda n: n % 48 == 3)
    plan = lay_out(site)
    check_joined(site, plan)
    assert len(site.tracks) == 4000
    assert len(lanes(plan, *site.tracks)) == 2
