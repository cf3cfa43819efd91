"""The search of the zone's states: what it proves, and that it finds the faults planted for it."""

from dataclasses import replace

import pytest

from firmware.protocols import reasons
from firmware.protocols.trackside import OCCUPIED
from firmware.zone.fence import Fence
from firmware.zone.locking import Locks
from firmware.zone.points import Points
from firmware.zone.takeover import Takeover
from hil_rigs.search.__main__ import main
from hil_rigs.search.bounds import Bounds
from hil_rigs.search.explore import search
from hil_rigs.search.faults import named
from hil_rigs.search.invariants import Violation
from hil_rigs.search.link import CYCLE_MS, End, Telegram
from hil_rigs.search.railway import Railway
from hil_rigs.search.roads import CONVERGING, CROSSING
from hil_rigs.search.train import MOVE_CYCLES

A, B, C = range(3)
NO_FAULT = Bounds(())
THE_DRILL = Bounds((named("failure of A+B"),))
# Routes that are asked for at the start leave few enough states for a quick test.
CROSSING_AT_ONCE = replace(CROSSING, wanted=(True, True))


def with_t1_waiting():
    """T2 has its authority over the crossover, and T1's route has just been asked for."""
    railway = Railway(replace(CROSSING, wanted=(False, True)))
    world, _ = railway.run(railway.start, (False, False), MOVE_CYCLES)
    railway.start = world._replace(wanted=(True, True))
    return railway


def with_no_route():
    return Railway(CROSSING)


STARTS = [with_t1_waiting, pytest.param(with_no_route, marks=pytest.mark.long)]


@pytest.fixture
def no_rebuild(monkeypatch):
    monkeypatch.setattr(Takeover, "rebuild", lambda self, train: None)


@pytest.fixture
def no_check(monkeypatch):
    monkeypatch.setattr(Takeover, "is_complete", lambda self: True)


def test_the_warm_standby_brings_both_trains_in_safely():
    result = search(with_t1_waiting(), THE_DRILL)
    assert not result.violations, "\n".join(result.trace)
    assert result.arrived_under == {"A", "C"}


@pytest.mark.long
def test_both_trains_arrive_safely_under_each_unit():
    railway = Railway(CROSSING)
    result = search(railway, Bounds((named("failure of A", "failure of A+B"),)))
    assert not result.violations, "\n".join(result.trace)
    assert result.arrived_under == {"A", "B", "C"}
    assert reasons.TOOK_OVER_HOT in railway.units[B].events
    assert reasons.TOOK_OVER_WARM in railway.units[C].events
    assert reasons.REBUILD_INCOMPLETE not in railway.units[C].events


@pytest.mark.long
@pytest.mark.parametrize(
    ("meeting", "faults", "unit", "event"),
    [
        (CROSSING_AT_ONCE, ["partition of A"], A, reasons.STOOD_DOWN),
        (CROSSING_AT_ONCE, ["restart of A+B+C"], A, reasons.TOOK_OVER_COLD),
        (CROSSING_AT_ONCE, ["loss of T1's reports"], A, reasons.TRAIN_UNHEARD),
        (CROSSING_AT_ONCE, ["loss of mirrors to C", "failure of A+B"], C, reasons.TOOK_OVER_COLD),
        (replace(CONVERGING, wanted=(True, True)), ["failure of A+B"], C, reasons.TOOK_OVER_WARM),
    ],
)
def test_faults_are_felt_and_survived(meeting, faults, unit, event):
    railway = Railway(meeting)
    result = search(railway, Bounds(tuple(map(named, faults))))
    assert not result.violations, "\n".join(result.trace)
    assert event in railway.units[unit].events


@pytest.mark.parametrize("start", STARTS)
def test_the_trains_collide_without_the_rebuild_and_its_check(start, no_rebuild, no_check):
    result = search(start(), THE_DRILL, ending=[Violation.COLLISION])
    assert result.violations >= {Violation.COLLISION, Violation.FOULING, Violation.OVERLAP}
    assert Violation.UNHELD in result.violations
    trace = "\n".join(result.trace)
    assert trace.index("failure of A+B") < trace.index("C in command") < trace.index("collide")
    assert len(result.trace) < 25


@pytest.mark.parametrize("start", STARTS)
def test_the_unit_refuses_to_serve_without_the_rebuild(start, no_rebuild):
    railway = start()
    result = search(railway, THE_DRILL)
    # Among them is UNHELD: any authority from a unit that has not rebuilt what a train holds.
    assert not result.violations, "\n".join(result.trace)
    assert {reasons.REBUILD_INCOMPLETE, reasons.TOOK_OVER_COLD} <= railway.units[C].events


def test_points_that_move_when_they_should_not_are_found(monkeypatch):
    def drive(self, held, frozen, states, pins):
        """P3 goes back to normal once a train is on the crossover."""
        pins[4] = states[2] == OCCUPIED

    monkeypatch.setattr(Points, "drive", drive)
    result = search(Railway(CROSSING_AT_ONCE), NO_FAULT, ending=[])
    assert result.violations == {Violation.POINTS_IN_AUTHORITY, Violation.RUN_THROUGH}


def test_points_that_move_under_a_train_are_found(monkeypatch):
    def drive(self, held, frozen, states, pins):
        """P3 goes back to normal once a train's front is beyond it."""
        pins[4] = states[3] == OCCUPIED

    monkeypatch.setattr(Points, "drive", drive)
    result = search(Railway(CROSSING_AT_ONCE), NO_FAULT)
    assert Violation.MOVED_UNDER_TRAIN in result.violations


@pytest.mark.long
def test_two_units_in_command_are_found(monkeypatch):
    step = Fence.step

    def by_messages(self, down, fit):
        """A standby whose mirror has gone stale takes its rival's relay to be down."""
        if (self.last >= 0 and not fit) or self.claims:
            down = bytes(level or unit != self._unit for unit, level in enumerate(down))
        step(self, down, fit)

    monkeypatch.setattr(Fence, "step", by_messages)
    result = search(Railway(CROSSING_AT_ONCE), Bounds((named("partition of B"),)))
    assert Violation.TWO_IN_COMMAND in result.violations


def test_a_state_goes_on_alike_whatever_was_explored_in_between():
    """Anything that a snapshot left out would carry over from the other branches."""

    def story(railway, detours):
        world, told = railway.start, []
        for move in range(10):
            for fault in named("partition of A", "restart of A+B+C") if detours else ():
                railway.run(railway.strike(world, fault), (False, False), 3 * MOVE_CYCLES)
            if move == 2:
                world = railway.strike(world, *named("failure of A+B"))
            driving = tuple(train.may_go() for train in world.trains())
            world, _ = railway.run(world, driving, MOVE_CYCLES)
            told.append([(node.state.sent, node.state.shown) for node in world.nodes])
        assert railway.has_arrived(world)
        return told

    assert story(Railway(CROSSING_AT_ONCE), True) == story(Railway(CROSSING_AT_ONCE), False)


def test_a_link_turns_to_its_caller_refuses_other_sessions_and_times_out():
    def hear(end, *mail):
        return end.hear(mail, 1, 2 * CYCLE_MS, follows=True)

    call = Telegram(C, 3, 0, session=1, to_session=1, syncs=True, payload=b"go")
    end = hear(End(A, peer_session=1, alive=True), call)
    assert (end.peer, end.broken, end.alive) == (C, True, False)
    for stray in ({"to_session": 2}, {"session": 2}, {"source": A}):
        assert not hear(end, call._replace(syncs=False, **stray)).alive
    end = hear(end, call)
    assert (end.news, end.inbox) == (True, b"go")
    end = hear(end)
    assert (end.alive, end.news, end.age_ms) == (True, False, 2 * CYCLE_MS)
    end = hear(end)
    assert (end.alive, end.broken) == (False, True)


@pytest.mark.long
def test_the_command_prints_its_counts_and_bounds(capsys):
    assert main(["--faults", "0"]) == 0
    printed = capsys.readouterr().out
    assert "Bounds: no fault" in printed
    assert "No violation in" in printed


def test_the_command_exits_with_1_and_a_trace(monkeypatch, capsys):
    monkeypatch.setattr(Locks, "_is_free", lambda *_: True)
    assert main(["--faults", "0"]) == 1
    printed = capsys.readouterr().out
    assert "route is asked for" in printed
    assert "VIOLATION: " in printed
