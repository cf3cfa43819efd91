"""A train's margins and gradients, and which order its brakes are given."""

import math
from fractions import Fraction

import pytest

from firmware.atp.brakes import OVER, OVER_EMERGENCY, OVER_SERVICE, OVER_WARNING, WITHIN, Brakes
from firmware.atp.orders import Orders
from firmware.protocols.radio import CUT, EMERGENCY, RELEASED, SERVICE
from firmware.protocols.reasons import LOW_AIR, NONE, RADIO_SILENT, ROLLED_AWAY, WEAK_BRAKE
from tests.firmware.atp.round_train import image


@pytest.mark.parametrize(
    ("rotating", "uphill_percent", "downhill_percent"), [(-1, 15, 2), (0, 0, 0), (800, 8, 8)]
)
def test_a_rotating_mass_that_is_unknown_is_taken_at_its_worst(
    rotating, uphill_percent, downhill_percent
):
    """3.13.4.3.2, rounded toward less braking."""
    brakes = Brakes(image(body=[(1, rotating, 1)]))
    for millionths in (-255_000, -35_000, -1, 0, 1, 35_000, 254_000):
        percent = uphill_percent if millionths > 0 else downhill_percent
        exact_um_s2 = Fraction(981 * millionths, 100 + percent)
        assert brakes.slope_um_s2(millionths) == math.floor(exact_um_s2)


def test_the_weakest_rate_may_be_that_of_any_speed():
    rates = [(0, 900_000), (10_000, 700_000), (20_000, 800_000)]
    assert Brakes(image(safe=rates)).weakest_um_s2 == 700_000


@pytest.mark.parametrize(
    ("limit_mm_s", "margins_mm_s"),
    [
        (0, [1000, 1500, 2000]),
        (30_000, [1000, 1500, 2000]),
        (35_001, [1200, 1750, 2400]),
        (40_000, [1400, 2000, 2800]),
        (55_000, [1400, 2750, 4000]),
        (90_000, [1400, 2750, 4000]),
    ],
)
def test_each_margin_grows_between_its_two_limits_and_is_rounded_down(limit_mm_s, margins_mm_s):
    rows = [(1000, 1400, 30_000, 40_000), (1500, 2750, 30_000, 55_000)]
    brakes = Brakes(image(margins=[*rows, (2000, 4000, 30_000, 55_000)]))
    excesses = (OVER_WARNING, OVER_SERVICE, OVER_EMERGENCY)
    assert [brakes.threshold_mm_s(limit_mm_s, e) - limit_mm_s for e in excesses] == margins_mm_s


@pytest.mark.parametrize(
    ("speed_mm_s", "at_it", "above_it"),
    [
        (20_000, WITHIN, OVER),
        (21_000, OVER, OVER_WARNING),
        (22_000, OVER_WARNING, OVER_SERVICE),
        (23_000, OVER_SERVICE, OVER_EMERGENCY),
    ],
)
def test_a_margin_must_be_exceeded_and_not_just_reached(speed_mm_s, at_it, above_it):
    brakes = Brakes(image())
    assert brakes.excess(20_000, speed_mm_s, speed_mm_s) == at_it < above_it
    assert brakes.excess(20_000, speed_mm_s + 1, speed_mm_s + 1) == above_it


def test_only_the_emergency_brake_goes_by_the_most_that_the_speed_can_be():
    brakes = Brakes(image())
    assert not brakes.excess(20_000, 20_000, 23_000)
    assert brakes.excess(20_000, 19_000, 23_001) == OVER_EMERGENCY


def shown(orders):
    return orders.brake, orders.cause, orders.alarm


def next_cycle(orders, standing=False, acknowledged=False):
    orders.begin_cycle(standing, acknowledged)
    return shown(orders)


@pytest.fixture
def orders():
    made = Orders()
    made.begin_cycle(False, False)
    return made


def test_the_emergency_brake_is_on_until_the_first_cycle():
    orders = Orders()
    assert shown(orders) == (EMERGENCY, NONE, NONE)
    assert next_cycle(orders) == (RELEASED, NONE, NONE)


def test_the_strongest_order_wins_and_of_equals_the_first_gives_the_cause(orders):
    orders.demand(CUT, LOW_AIR)
    orders.demand(SERVICE, RADIO_SILENT)
    orders.demand(SERVICE, WEAK_BRAKE)
    orders.demand(CUT, LOW_AIR)
    assert shown(orders) == (SERVICE, RADIO_SILENT, NONE)
    assert next_cycle(orders) == (RELEASED, NONE, NONE)


def test_a_held_brake_is_freed_by_a_stand_and_not_by_the_button(orders):
    orders.hold(SERVICE, RADIO_SILENT, False)
    assert shown(orders) == next_cycle(orders, acknowledged=True) == (SERVICE, RADIO_SILENT, NONE)
    assert next_cycle(orders, standing=True) == (RELEASED, NONE, NONE)


def test_a_brake_that_needs_the_button_sounds_the_alarm_until_it_is_pressed_at_a_stand(orders):
    orders.hold(EMERGENCY, ROLLED_AWAY, True)
    held = (EMERGENCY, ROLLED_AWAY, ROLLED_AWAY)
    assert next_cycle(orders, acknowledged=True) == next_cycle(orders, standing=True) == held
    assert next_cycle(orders, standing=True, acknowledged=True) == (RELEASED, NONE, NONE)
    orders.hold(SERVICE, RADIO_SILENT, False)
    assert next_cycle(orders, standing=True) == (RELEASED, NONE, NONE)


@pytest.mark.parametrize(
    ("first", "second", "brake", "cause", "needs_button"),
    [
        ((SERVICE, False), (EMERGENCY, False), EMERGENCY, WEAK_BRAKE, False),
        ((EMERGENCY, False), (SERVICE, False), EMERGENCY, ROLLED_AWAY, False),
        ((SERVICE, False), (SERVICE, False), SERVICE, ROLLED_AWAY, False),
        ((EMERGENCY, False), (SERVICE, True), EMERGENCY, WEAK_BRAKE, True),
        ((SERVICE, True), (SERVICE, False), SERVICE, ROLLED_AWAY, True),
        ((SERVICE, True), (SERVICE, True), SERVICE, ROLLED_AWAY, True),
    ],
)
def test_a_second_hold_never_weakens_the_first_and_shows_if_it_asks_for_more(
    orders, first, second, brake, cause, needs_button
):
    orders.hold(first[0], ROLLED_AWAY, first[1])
    orders.hold(second[0], WEAK_BRAKE, second[1])
    assert next_cycle(orders)[:2] == (brake, cause)
    assert next_cycle(orders, standing=True)[0] == (brake if needs_button else RELEASED)
