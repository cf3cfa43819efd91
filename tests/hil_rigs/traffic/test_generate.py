"""Generated traffic: what it is like, that it cannot lock up, and that the judge passes it."""

import math
from dataclasses import replace
from random import Random

import pytest

from hil_rigs.run import Run
from hil_rigs.scenario.load import SHIPPED, load_scenario
from hil_rigs.traffic.deadlock import may_join
from hil_rigs.traffic.files import complete, save
from hil_rigs.traffic.generate import Timetabler, generate
from hil_rigs.traffic.ground import Ground
from hil_rigs.traffic.plans import Planner
from host_tools.errors import InputError
from host_tools.site.load import load_site
from tests.odd_sites import BALLOON, PASSING_LOOP, RING, blocks, layout, loaded, slip

METRO = SHIPPED / "sites/metro.toml"


def completed(folder, text):
    return complete(loaded(folder, text).path, load=load_site)


def names(journey):
    return [[route.name for route in trip.routes] for trip in journey.trips]


def outline(scenario):
    return [
        (j.train.name, j.track.name, j.offset_m, j.direction, j.entry, names(j))
        for j in scenario.journeys
    ]


def test_a_seed_gives_the_same_traffic_in_memory_and_from_its_file(tmp_path):
    site = completed(tmp_path, PASSING_LOOP)
    made = generate(site.site, 5, 2)
    save(made, site, tmp_path / "traffic.toml")
    assert outline(load_scenario(tmp_path / "traffic.toml")) == outline(made)
    timetabler = Timetabler(completed(tmp_path, PASSING_LOOP).site)
    assert outline(timetabler.scenario(6, 2)) != outline(made)
    assert outline(timetabler.scenario(5, 2)) == outline(made)


def test_traffic_on_the_metro_turns_back_calls_and_changes_zones():
    site = load_site(METRO)
    journeys = [j for seed in (1, 2, 3) for j in generate(site, seed).journeys]
    assert len(journeys) == 12
    assert any(len(j.trips) > 1 for j in journeys)
    assert any(j.entry.dwell_s for j in journeys)
    ends_m = [
        (j.entry.front, j.routes[-1].tracks[-1][0].start_m + j.routes[-1].end_m) for j in journeys
    ]
    assert any(min(pair) < 4500 < max(pair) for pair in ends_m)


# Each train is its track, its direction, its front's distance along that, and its routes.
EAST, WEST = ("west", 1, 300), ("east", -1, 300)


@pytest.mark.parametrize(
    ("trains", "arrive"),
    [
        # They cross in the loop.
        ([(*EAST, "west to main", "main to east"), (*WEST, "east to loop", "loop to west")], True),
        # Whichever takes the main road first then faces the other.
        ([(*EAST, "west to main", "main to east"), (*WEST, "east to main", "main to west")], False),
        ([(*EAST, "west to loop"), ("west", 1, 150, "west to main")], True),
        # The second never reaches the end of its route.
        ([(*EAST, "west to main"), ("west", 1, 150, "west to main")], False),
        # It arrives only if the one from the main road goes first, and the zone may choose either.
        (
            [
                ("main", 1, 150, "main to east", None, "east to main"),
                ("loop", 1, 150, "loop to east"),
            ],
            False,
        ),
        # It must wait, and the other is sure to leave.
        ([("main", -1, 150, "main to west"), (*EAST, "west to loop")], True),
        ([("main", -1, 150, "main to west"), (*EAST, "west to main")], False),
    ],
)
def test_plans_join_only_if_no_order_of_locking_traps_a_train(tmp_path, trains, arrive):
    site = completed(tmp_path, PASSING_LOOP).site
    ground, plans = Ground(site), []
    for train, (track, direction, front_m, *routes) in zip(
        site.trains.values(), trains, strict=False
    ):
        planner = Planner(ground, train, Random(0), 90)
        plans.append(plan := planner.place((site.tracks[track], direction), front_m))
        for name in routes:
            assert planner.extend(plan, site.routes[name]) if name else planner.turn(plan)
    for first, second in (plans, plans[::-1]):
        assert may_join(ground, [], first, math.inf)
        assert may_join(ground, [first], second, math.inf) == arrive


def test_no_train_starts_where_it_is_to_end(tmp_path):
    """Round a balloon loop and back it could, and the judge would count it as arrived at once."""
    timetabler = Timetabler(completed(tmp_path, BALLOON).site)
    for journey in (j for seed in range(6) for j in timetabler.scenario(seed, 1).journeys):
        last = journey.trips[-1].routes[-1]
        if last.tracks[-1] == (journey.track, journey.direction):
            assert (len(journey.trips), abs(last.end_m - journey.offset_m) > 40) == (1, True)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (
            layout(("line", 60, "buffer", "buffer", 30)),
            "a train of 20 m needs 75 m of plain line .* longest stretch is 60 m",
        ),
        (
            layout(
                ("west", 400, "buffer", "P1.toe"),
                ("main", 300, "P1.normal", "P2.normal", 150),
                ("siding", 300, "P1.reverse", "buffer"),
                ("spur", 300, "buffer", "P2.reverse"),
                ("east", 400, "P2.toe", "buffer"),
            ),
            "all the track lies in sections with a turnout",
        ),
        (
            layout(("line", 900, "buffer", "buffer", 30), signals=[("line", 20, "rising")]),
            "from a signal with room before it",
        ),
    ],
)
def test_it_says_why_no_train_can_run(tmp_path, text, reason):
    with pytest.raises(InputError, match=f"site.toml: no train can run: .*{reason}"):
        generate(completed(tmp_path, text).site, 1)


def held_back(scenario, first_s):
    """The deadlock check must hold however the trains are timed."""
    first, *rest = scenario.journeys
    trips = [replace(first.trips[0], depart_s=first_s), *first.trips[1:]]
    entry = first.entry.model_copy(update={"depart_s": first_s})
    return replace(scenario, journeys=[replace(first, trips=trips, entry=entry), *rest])


@pytest.mark.long
@pytest.mark.parametrize(
    "text",
    [PASSING_LOOP, slip("H1"), BALLOON, RING, blocks()],
    ids=["loop", "slip", "balloon", "ring", "balises"],
)
def test_the_judge_passes_it_and_every_train_arrives(tmp_path, text):
    scenario = held_back(generate(completed(tmp_path, text).site, 1), 30)
    with Run(scenario) as run:
        run.run_to_end()
        result = run.finish()
    assert result.violations == []
    assert len(result.arrived_s) == result.trains > 1
    assert result.simulated_s == math.ceil(max(result.arrived_s.values())) + 10
