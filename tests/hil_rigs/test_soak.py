"""The soak passes the firmware, and fails one that leaks or trips."""

import pytest

from firmware.axle_counter.evaluator import Evaluator
from hil_rigs.budgets.soak import faults, ring, soak
from hil_rigs.run import Run
from hil_rigs.scenario.schema import Event

pytestmark = pytest.mark.long


def test_a_leak_and_a_trip_are_each_found(monkeypatch):
    with Run(ring(600)) as run:
        assert faults(list(soak(run, 200, 4))) == []
        step, kept = Evaluator.step, []
        run.railway.nodes["evaluator"][0].board.program.peer.leak = kept
        monkeypatch.setattr(Evaluator, "step", lambda *given: kept.append(step(*given)))
        assert faults(list(soak(run, 210, 4, from_s=200))) == ["the firmware's memory grew"]
        monkeypatch.undo()
        run.carry_out(Event(at_s=0, do="corrupt-memory", node="T1.A"))
        assert any("halts" in fault for fault in faults(list(soak(run, 212, 2, from_s=210))))
