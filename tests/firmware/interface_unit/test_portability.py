"""The interface does under MicroPython what it does under CPython."""

import io

import pytest

from tests.firmware import tape
from tests.firmware.interface_unit import pocket_station
from tests.firmware.interface_unit.station import Served

DISTURBED_VACANT_DISTURBED = [3, 1, 3]


def test_the_unit_and_both_ends():
    assert pocket_station.run() == DISTURBED_VACANT_DISTURBED


@pytest.mark.micropython
def test_and_under_micropython(micropython):
    done = micropython("import pocket_station; print(pocket_station.run())", pocket_station)
    assert done.stdout + done.stderr == f"{DISTURBED_VACANT_DISTURBED}\n"


class Recorded(Served):
    def start(self):
        self.board = self.railway.nodes["evaluator"][0].board
        self.board.boot = lambda hal: tape.Recorder(hal, io.BytesIO())
        super().start()


@pytest.mark.micropython
def test_an_evaluator_that_serves_an_interlocking(micropython, target):
    bench = Recorded(reset=False, procedure="acknowledged")
    bench.send("fc-p-a")
    bench.wheels("DP1", "DP1", "DP2", "DP2")
    assert bench.send("acknowledge") == ["vacant (interlocking command)"]
    recorder = bench.board.program
    (target / "tape.bin").write_bytes(recorder.file.getvalue())
    done = micropython(f"import tape; tape.play('tape.bin', 0, {recorder.polls})", tape)
    assert done.stdout + done.stderr == "same, with reason 0\n"
