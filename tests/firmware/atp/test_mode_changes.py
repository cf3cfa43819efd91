"""Each change of mode, on both sides of its condition."""

from types import SimpleNamespace

import pytest

from firmware.atp import cab
from firmware.atp.modes import Modes
from firmware.atp.orders import Orders
from firmware.atp.track import Track
from firmware.native.trains import FAR
from firmware.protocols import reasons
from firmware.protocols.radio import (
    EMERGENCY,
    FULL_SUPERVISION,
    GRAIN_MM,
    ON_SIGHT,
    POST_TRIP,
    RELEASED,
    SERVICE,
    SHUNTING,
    STAFF_RESPONSIBLE,
    STAND_BY,
    TRIP,
)
from firmware.vital.state import State
from firmware.vital.wrap import MASK
from tests.firmware.atp.round_train import LENGTH_MM, image

STAFF_MM, BACK_MM, ANTENNA_MM, STEEPEST = 300_000, 20_000, 2000, 25
END_MM = 1_000_000
FREE = (RELEASED, reasons.NONE)


class Driver:
    """At a stand, just short of where the odometer wraps, with all its equipment sound."""

    def __init__(self, mode=STAND_BY, by_radio=False, **tables):
        self.cab = cab.Cab(cab.EQUIPMENT_PINS, 80)
        self.cab.handle = cab.COAST
        self.cab.levels[cab.COMPRESSORS_GOOD :] = b"\1\1\1"
        self.odometry = SimpleNamespace(least_mm=MASK - 9, most_mm=MASK - 5, standing=True)
        self.track, self.orders = Track(self.odometry, LENGTH_MM, 4), Orders()
        row = (STAFF_MM, BACK_MM, 0 if by_radio else ANTENNA_MM, STEEPEST)
        made = image(modes=[row], **tables)
        self.modes = Modes(made, self.cab, self.odometry, self.track, self.orders)
        if mode in (FULL_SUPERVISION, ON_SIGHT):
            self.grant(mode == ON_SIGHT)
            self.cycle(cab.ACKNOWLEDGE)
        elif mode in (TRIP, POST_TRIP):
            self.modes.trip(reasons.RADIO_SILENT)
            self.cycle(cab.ACKNOWLEDGE if mode == POST_TRIP else 0)
        elif mode != STAND_BY:
            self.cycle(cab.SHUNT if mode == SHUNTING else cab.START)
        assert self.modes.mode == mode

    def grant(self, on_sight=False):
        self.track.start_afresh(self.odometry.least_mm, self.odometry.most_mm, 20, 0)
        self.track.set_end(END_MM, END_MM + 50_000, 0, 0)
        self.track.authorised, self.track.on_sight = True, on_sight

    def cycle(self, button=0, moved_mm=0, time_ms=80):
        odometry = self.odometry
        odometry.least_mm = odometry.least_mm + moved_mm & MASK
        odometry.most_mm = odometry.most_mm + moved_mm & MASK
        odometry.standing, self.cab.pressed = not moved_mm, button
        self.orders.begin_cycle(odometry.standing, button == cab.ACKNOWLEDGE)
        self.track.locate()
        self.modes.update(time_ms)
        return self.modes.mode

    def pass_signal(self):
        self.modes.pass_stop_signal()
        return self.cycle(moved_mm=1, time_ms=0)

    @property
    def order(self):
        return self.orders.brake, self.orders.cause


# What acknowledge, start and shunt lead to, at a stand under balises
BUTTONS = {
    STAND_BY: (STAND_BY, STAFF_RESPONSIBLE, SHUNTING),
    FULL_SUPERVISION: (FULL_SUPERVISION, STAFF_RESPONSIBLE, SHUNTING),
    ON_SIGHT: (ON_SIGHT, STAFF_RESPONSIBLE, SHUNTING),
    STAFF_RESPONSIBLE: (STAFF_RESPONSIBLE, STAFF_RESPONSIBLE, SHUNTING),
    SHUNTING: (SHUNTING, STAFF_RESPONSIBLE, STAND_BY),
    TRIP: (POST_TRIP, TRIP, TRIP),
    POST_TRIP: (POST_TRIP, STAFF_RESPONSIBLE, SHUNTING),
}


@pytest.mark.parametrize("mode", BUTTONS)
def test_the_buttons_change_the_mode_only_at_a_stand(mode):
    for button, then in zip((cab.ACKNOWLEDGE, cab.START, cab.SHUNT), BUTTONS[mode], strict=True):
        driver = Driver(mode)
        assert (driver.cycle(), driver.cycle(button, moved_mm=1)) == (mode, mode)
        assert driver.cycle(button) == then


def test_the_zones_authority_is_given_up_only_to_shunt_with_the_signallers_leave():
    driver = Driver(FULL_SUPERVISION, by_radio=True)
    assert driver.cycle(cab.START) == driver.cycle(cab.SHUNT) == FULL_SUPERVISION
    driver.track.may_shunt = True
    assert (driver.cycle(cab.START), driver.cycle(cab.SHUNT)) == (FULL_SUPERVISION, SHUNTING)
    assert Driver(by_radio=True).cycle(cab.START) == STAFF_RESPONSIBLE
    assert Driver(by_radio=True).cycle(cab.SHUNT) == SHUNTING


@pytest.mark.parametrize(
    ("mode", "ceiling_mm_s", "order"),
    [
        (STAND_BY, 0, (EMERGENCY, reasons.NO_AUTHORITY)),
        (FULL_SUPERVISION, FAR, FREE),
        (ON_SIGHT, 7000, FREE),
        (STAFF_RESPONSIBLE, 12_500, FREE),
        (SHUNTING, 8000, FREE),
        (POST_TRIP, 8000, (SERVICE, reasons.POST_TRIP)),
    ],
)
def test_each_mode_has_its_ceiling_and_its_brake(mode, ceiling_mm_s, order):
    driver = Driver(mode)
    driver.cycle(time_ms=6000)
    assert (driver.modes.ceiling_mm_s, driver.order) == (ceiling_mm_s, order)
    assert not driver.orders.alarm


@pytest.mark.parametrize(("mode", "end_mm"), [(STAFF_RESPONSIBLE, STAFF_MM), (SHUNTING, FAR)])
def test_with_no_profile_it_assumes_the_steepest_descent_from_where_it_stands(mode, end_mm):
    track = Driver(mode).track
    assert (track.least_mm, track.most_mm) == (-GRAIN_MM, GRAIN_MM)
    assert (track.end_mm, track.danger_mm) == (end_mm, end_mm)
    assert (track.end_mm_s, track.release_mm_s) == (0, 0)
    assert track.gradients.least(-FAR, FAR) == -STEEPEST


@pytest.mark.parametrize(
    ("ceiling_mm_s", "km_h"), [(1389, 10), (11_111, 40), (12_500, 45), (12_501, 50), (138_888, 500)]
)
def test_the_track_under_the_train_keeps_the_next_5_km_h_up_from_its_ceiling(ceiling_mm_s, km_h):
    track = Driver(STAFF_RESPONSIBLE, ceilings=[(1, ceiling_mm_s, 1)]).track
    assert track.speeds.least(-FAR, FAR) == 2 * km_h // 5


@pytest.mark.parametrize("mode", [STAND_BY, POST_TRIP, STAFF_RESPONSIBLE, SHUNTING, ON_SIGHT])
def test_an_authority_is_taken_up_on_the_move_only_by_a_train_that_was_running(mode):
    driver = Driver(mode)
    driver.grant()
    running = mode in (STAFF_RESPONSIBLE, ON_SIGHT)
    assert driver.cycle(moved_mm=1) == (FULL_SUPERVISION if running else mode)
    assert driver.cycle() == FULL_SUPERVISION


@pytest.mark.parametrize("mode", [FULL_SUPERVISION, ON_SIGHT])
def test_a_train_that_loses_its_authority_is_stopped_even_if_it_gets_another(mode):
    driver = Driver(mode)
    driver.track.authorised = False
    assert driver.cycle(moved_mm=2 * END_MM) == mode
    driver.grant()
    driver.cycle(moved_mm=1)
    assert driver.order == (EMERGENCY, reasons.NO_AUTHORITY)
    assert (driver.cycle(), driver.order) == (FULL_SUPERVISION, FREE)
    driver.track.authorised = False
    assert driver.cycle() == STAND_BY


@pytest.mark.parametrize("by_radio", [False, True])
@pytest.mark.parametrize(
    ("mode", "end_mm"),
    [(FULL_SUPERVISION, END_MM), (ON_SIGHT, END_MM), (STAFF_RESPONSIBLE, STAFF_MM)],
)
def test_it_trips_once_the_antenna_or_by_radio_the_front_has_surely_passed_the_end(
    mode, end_mm, by_radio
):
    driver = Driver(mode, by_radio)
    assert driver.cycle(moved_mm=end_mm + GRAIN_MM + (0 if by_radio else ANTENNA_MM)) == mode
    assert (driver.cycle(moved_mm=1), driver.order) == (TRIP, (EMERGENCY, reasons.PASSED_END))


def test_a_train_that_stands_beyond_its_end_trips_only_when_it_moves():
    driver = Driver(FULL_SUPERVISION)
    driver.track.set_end(-50_000, -50_000, 0, 0)
    assert (driver.cycle(), driver.cycle(moved_mm=1)) == (FULL_SUPERVISION, TRIP)


def test_a_trip_keeps_its_first_cause_and_asks_for_the_button_only_at_a_stand():
    driver = Driver(TRIP)
    driver.modes.trip(reasons.PASSED_SIGNAL)
    driver.modes.change_ends()
    assert driver.cycle(moved_mm=1) == TRIP
    assert (driver.order, driver.orders.alarm) == ((EMERGENCY, reasons.RADIO_SILENT), reasons.NONE)
    driver.cycle()
    assert driver.orders.alarm == reasons.ACKNOWLEDGE_BRAKE


def test_the_channels_compare_from_the_start_all_that_a_trip_remembers():
    assert State(Driver().modes).names == State(Driver(TRIP).modes).names


def test_changing_ends_ends_an_authority():
    driver = Driver(FULL_SUPERVISION)
    driver.modes.change_ends()
    assert (driver.cycle(), driver.track.authorised) == (STAND_BY, False)


def test_after_a_trip_it_may_only_set_back_and_only_so_far():
    driver = Driver(TRIP)
    driver.cycle(moved_mm=70_000)
    driver.cab.levels[cab.REVERSER_BACK] = 1
    driver.cycle(cab.ACKNOWLEDGE)
    assert (driver.cycle(moved_mm=1 - BACK_MM), driver.order) == (POST_TRIP, FREE)
    for moved_mm in (-1, 5):
        driver.cycle(moved_mm=moved_mm)
        assert driver.order == (SERVICE, reasons.POST_TRIP)
    driver.cycle()
    assert driver.order == FREE


@pytest.mark.parametrize("mode", [mode for mode in BUTTONS if mode != TRIP])
def test_start_lets_a_train_that_was_running_pass_one_signal_at_danger(mode):
    driver = Driver(mode)
    driver.cycle(cab.START, time_ms=0)
    if mode in (FULL_SUPERVISION, ON_SIGHT, STAFF_RESPONSIBLE):
        assert driver.pass_signal() == STAFF_RESPONSIBLE
    assert (driver.pass_signal(), driver.order) == (TRIP, (EMERGENCY, reasons.PASSED_SIGNAL))


@pytest.mark.parametrize(
    ("moved_mm", "time_ms", "mode"),
    [
        (200_000, 59_999, STAFF_RESPONSIBLE),
        (200_001, 0, TRIP),
        (1, 60_000, TRIP),
        (1, 60_001, TRIP),
    ],
)
def test_that_signal_must_be_within_200_m_and_60_s(moved_mm, time_ms, mode):
    driver = Driver(FULL_SUPERVISION)
    driver.cycle(moved_mm=500_000)
    driver.cycle(cab.START, time_ms=0)
    driver.cycle(moved_mm=moved_mm, time_ms=time_ms)
    assert driver.pass_signal() == mode


@pytest.mark.parametrize("ended_by", ["authority", "shunting", "power"])
def test_leave_to_pass_a_signal_does_not_outlast_its_mode(ended_by):
    driver = Driver(FULL_SUPERVISION)
    driver.cycle(cab.START)
    if ended_by == "authority":
        driver.grant()
        driver.cycle(time_ms=0)
    elif ended_by == "shunting":
        driver.cycle(cab.SHUNT, time_ms=0)
    else:
        driver = Driver()
    assert driver.pass_signal() == TRIP


def test_on_sight_brings_the_service_brake_from_5_s_until_it_is_acknowledged():
    driver = Driver(FULL_SUPERVISION)
    for _ in range(2):
        driver.grant(on_sight=True)
        driver.cycle(moved_mm=1, time_ms=4999)
        assert (driver.order, driver.orders.alarm) == (FREE, reasons.ACKNOWLEDGE_ON_SIGHT)
        for button in (0, cab.START):
            assert driver.cycle(button, moved_mm=1, time_ms=1) == ON_SIGHT
            assert driver.order == (SERVICE, reasons.NOT_ACKNOWLEDGED)
        driver.cycle(cab.ACKNOWLEDGE, moved_mm=1)
        driver.cycle(moved_mm=1)
        assert (driver.order, driver.orders.alarm) == (FREE, reasons.NONE)
        driver.grant()
        driver.cycle(moved_mm=1)


def test_an_order_that_is_repeated_does_not_give_the_driver_more_time():
    driver = Driver(FULL_SUPERVISION)
    for on_sight in (True, False, True):
        driver.grant(on_sight)
        driver.cycle(moved_mm=1, time_ms=1700)
    assert driver.order == (SERVICE, reasons.NOT_ACKNOWLEDGED)


@pytest.mark.parametrize(
    ("handle", "button", "heeded"),
    [
        (cab.BRAKE, cab.ACKNOWLEDGE, True),
        (cab.GAP, cab.ACKNOWLEDGE, True),
        (cab.COAST, cab.ACKNOWLEDGE, False),
        (cab.BRAKE, 0, False),
    ],
)
def test_a_stop_ahead_trips_at_5_s_unless_the_driver_brakes_and_presses(handle, button, heeded):
    driver = Driver(FULL_SUPERVISION)
    driver.modes.await_acknowledgement(reasons.ACKNOWLEDGE_STOP)
    driver.cycle(moved_mm=1, time_ms=4999)
    driver.modes.await_acknowledgement(reasons.ACKNOWLEDGE_ON_SIGHT)
    driver.cycle(moved_mm=1, time_ms=0)
    assert (driver.order, driver.orders.alarm) == (FREE, reasons.ACKNOWLEDGE_STOP)
    driver.cab.handle = handle
    assert driver.cycle(button, moved_mm=1, time_ms=1) == (FULL_SUPERVISION if heeded else TRIP)
    driver.cycle(moved_mm=1)
    assert driver.order == (FREE if heeded else (EMERGENCY, reasons.NOT_ACKNOWLEDGED))
    assert not driver.orders.alarm


@pytest.mark.parametrize(
    ("button", "mode"),
    [(0, FULL_SUPERVISION), (cab.START, STAFF_RESPONSIBLE), (cab.SHUNT, SHUNTING)],
)
def test_failed_equipment_holds_a_train_in_stand_by_until_it_is_accepted_each_time(button, mode):
    driver = Driver()
    levels = driver.cab.levels
    for pressed_while_sound in (0, cab.ACKNOWLEDGE, 0):
        levels[cab.REGENERATION_GOOD] = 0
        if not button:
            driver.grant()
        assert driver.cycle(button) == STAND_BY
        driver.cycle(cab.ACKNOWLEDGE)
        assert driver.cycle(button) == mode
        levels[cab.REGENERATION_GOOD] = 1
        driver.modes.change_ends()
        driver.cycle(pressed_while_sound)


def test_equipment_that_fails_on_the_way_does_not_hold_the_train():
    driver = Driver(STAFF_RESPONSIBLE)
    driver.cab.levels[cab.COMPRESSORS_GOOD] = 0
    driver.grant()
    assert driver.cycle() == FULL_SUPERVISION


def test_accepting_one_equipment_fault_does_not_accept_a_worse_one():
    driver = Driver()
    driver.cab.levels[cab.REGENERATION_GOOD] = 0
    driver.cycle(cab.ACKNOWLEDGE)
    driver.cab.levels[cab.COMPRESSORS_GOOD] = 0
    assert driver.cycle(cab.START) == STAND_BY
    driver.cycle(cab.ACKNOWLEDGE)
    assert driver.cycle(cab.START) == STAFF_RESPONSIBLE
