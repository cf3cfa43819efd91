"""What a train's recorders hold afterwards, read by the layout in docs/atp.md."""

from itertools import groupby

import pytest

from firmware.protocols import reasons
from firmware.protocols.radio import EMERGENCY, POST_TRIP, TRIP
from host_tools.records import read_records
from tests.scenes import Scene, long_line, scenario, train, with_atp

pytestmark = pytest.mark.long

POWER, OFF = 0, 1


def running(driver="good", **atp):
    site = with_atp(long_line(), **atp)
    scene = Scene(scenario(site, train("T1", "line", -900, "to-main", driver=driver)))
    scene.wait_for(lambda: scene.trains["T1"].speed_m_s > 5)
    return scene


def records(scene, reason, side=0):
    journal = scene.railway.nodes["T1"][side].board.journal
    return [record for record in read_records(journal.data) if record.reason == reason]


@pytest.mark.parametrize("side", [0, 1])
def test_speed_distance_and_the_handle_during_a_brake_outlive_a_power_cut_on_the_move(side):
    scene = running("reckless")
    moving = scene.trains["T1"]
    scene.wait_for(lambda: moving.speed_m_s > 12)
    scene.do("stop", train="T1", on=True)
    scene.wait_for(lambda: not moving.emergency_brake.energised)
    km_h, run_m = moving.speed_m_s * 3.6, moving.run_m
    scene.wait(0.2)
    scene.do("kill", "T1")
    scene.do("restart", "T1")
    scene.wait(1)
    _, restarted = records(scene, reasons.POWER_UP, side)
    first, *_, last = (
        r for r in records(scene, reasons.MOTION, side) if r.number < restarted.number
    )
    assert (last.subject >> 4 & 3, last.subject & 3) == (EMERGENCY, POWER)
    assert last.value >> 15 == pytest.approx(km_h, abs=2)
    assert 1.024 * (last.value - first.value & 0x7FFF) == pytest.approx(run_m, abs=4)


def test_a_train_that_gains_speed_with_its_handle_off_leaves_both_on_record():
    scene = running()
    scene.do("drive", train="T1", driver="coasting")
    scene.do("train-fault", train="T1", fault="stuck-traction")
    scene.wait(3)
    *_, off, braked = records(scene, reasons.MOTION)
    assert (off.subject & 3, braked.subject & 3) == (OFF, OFF)
    assert braked.value >> 15 > (off.value >> 15) + 2
    for side in (0, 1):
        shown = records(scene, reasons.CAB_SHOWS, side)[-1]
        assert (shown.subject & 3, shown.value & 0xFF) == (EMERGENCY, reasons.UNCOMMANDED_POWER)


def test_a_trip_and_its_reset_at_a_stand_are_recorded():
    scene = running(radio_silence="trip")
    scene.do("unplug", "T1", link="network")
    scene.wait_for(lambda: not scene.trains["T1"].speed_m_s)
    scene.wait(2)
    scene.do("press", train="T1", button="acknowledge")
    scene.wait(1)
    changes = [next(same) for _, same in groupby(records(scene, reasons.MOTION), mode_of)][-2:]
    assert [(mode_of(r), r.subject >> 2 & 1) for r in changes] == [(TRIP, 0), (POST_TRIP, 1)]


def mode_of(record):
    return record.subject >> 6
