"""Routes and trains for a bare layout. Expected ends are worked out by hand from each plan."""

from itertools import pairwise

import pytest

from host_tools.errors import InputError
from host_tools.site.model import passages
from host_tools.site.workings import suggest
from tests.odd_sites import BALLOON, PASSING_LOOP, RING, layout, loaded, slip, tangle
from tests.scenes import SIDING, toml


def furnished(folder, text):
    """The loader is the judge of whether what is suggested is allowed."""
    found = suggest(loaded(folder, text))
    lists = {"route": found.routes, "train_type": found.train_types, "train": found.trains}
    return loaded(folder, toml(lists) + text)


def ways(site):
    return {
        ("/".join(track.name for track, _ in route.tracks), route.end_m)
        for route in site.routes.values()
    }


def test_a_passing_loop_gets_each_road_both_ways_and_a_stop_in_the_loop(tmp_path):
    site = furnished(tmp_path, PASSING_LOOP)
    through = {(f"west/{road}", 200) for road in ("main", "loop")}
    through |= {(f"east/{road}", 20) for road in ("main", "loop")}
    through |= {(f"{road}/east", 400) for road in ("main", "loop")}
    through |= {(f"{road}/west", 0) for road in ("main", "loop")}
    assert ways(site) == through | {("west", 380), ("east", 20)}
    assert site.routes["west to loop"].stops == [(site.tracks["loop"], 180)]
    assert len(site.trains) == 6


@pytest.mark.parametrize(("name", "lacking"), [("S1", set()), ("H1", {"b1/H1/a2", "a2/H1/b1"})])
def test_a_slip_gets_every_road_that_it_has(tmp_path, name, lacking):
    roads = [(one, name, two) for one in ("a1", "b1") for two in ("a2", "b2")]
    every = {"/".join(road[::way]) for road in roads for way in (1, -1)}
    found = {tracks for tracks, _ in ways(furnished(tmp_path, slip(name))) if "/" in tracks}
    assert found == every - lacking


def test_a_balloon_loop_of_one_track_is_entered_by_the_normal_road(tmp_path):
    neck, loop = ("neck", 300, "buffer", "P1.toe", 280), ("loop", 400, "P1.normal", "P1.reverse")
    routes = furnished(tmp_path, layout(neck, (*loop, 20, 380))).routes.values()
    entries = {way for route in routes for track, way in route.tracks[1:] if track.name == "loop"}
    assert entries == {1}


def test_routes_go_round_a_balloon_loop_and_a_ring(tmp_path):
    round_it = {("neck/out/back", 180), ("back/neck", 0), ("neck/back/out", 20), ("out/neck", 0)}
    assert ways(furnished(tmp_path, BALLOON)) >= round_it
    routes = furnished(tmp_path, RING).routes.values()
    joints = {(p.junction.name, p.direction) for route in routes for p in passages(route.tracks)}
    assert joints == {("J1", 1), ("J1", -1), ("J2", 1), ("J2", -1)}


def test_routes_grow_in_step_with_a_ladder_of_crossovers(tmp_path):
    """There are 2 to the power of n ways along it."""

    def ladder(n):
        tracks = [
            ("in", 200, "buffer", "P0a.toe", 180),
            ("out", 200, f"P{n - 1}b.toe", "buffer", 20),
        ]
        for k in range(n):
            tracks += [(f"{r}{k}", 40, f"P{k}a.{r}", f"P{k}b.{r}") for r in ("normal", "reverse")]
            tracks += [(f"on{k}", 20, f"P{k}b.toe", f"P{k + 1}a.toe")] * (k < n - 1)
        return furnished(tmp_path, layout(*tracks))

    for n in (3, 30):
        site = ladder(n)
        assert len(site.routes) <= 2 * (n + 1) + 2
        run = {run for route in site.routes.values() for run in route.tracks}
        assert len(run) == 2 * len(site.tracks)


def test_any_tangle_takes_what_is_suggested(tmp_path):
    sites = []
    for seed in range(25):
        text = tangle(seed, 2 + seed % 5)
        try:
            loaded(tmp_path, text)
        except InputError:
            continue  # A part of it has no detection point.
        sites.append(furnished(tmp_path, text))
    assert len(sites) > 20
    assert all(site.routes for site in sites)


@pytest.mark.parametrize("section_m", [2, 7, 12, 13])
def test_no_section_can_lose_the_train_between_its_axles(tmp_path, section_m):
    text = layout(("line", 900, "buffer", "buffer", 400, 400 + section_m))
    axles_m = furnished(tmp_path, text).trains["T1"].axles_m
    assert max(b - a for a, b in pairwise(axles_m)) < section_m


def test_the_train_can_start_and_stop_on_the_steepest_gradient(tmp_path):
    text = layout(("line", 900, "buffer", "buffer", 400), gradient=120)
    kind = furnished(tmp_path, text).trains["T1"].type
    assert min(kind.traction_m_s2, kind.service_brake_m_s2) > 9.81 * 0.120 + 0.3


def test_it_leaves_alone_what_a_site_has(tmp_path):
    found = suggest(loaded(tmp_path, SIDING))
    assert (found.routes, found.train_types, found.trains) == ([], [], [])
    no_trains = SIDING[: SIDING.index("[[train]]")].replace("DP1", "T1")
    found = suggest(loaded(tmp_path, no_trains), trains=2)
    assert found.train_types == []
    assert found.trains == [{"name": name, "type": "railcar"} for name in ("T2", "T3")]
