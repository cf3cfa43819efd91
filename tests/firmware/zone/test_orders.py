"""The signaller's orders that the zone refuses, takes back, or passes to an evaluator."""

from types import SimpleNamespace

import pytest

from firmware.native import Block
from firmware.protocols import reasons, signaller
from firmware.protocols.radio import FULL_SUPERVISION, ISOLATION, SHUNTING
from firmware.protocols.trackside import LIFT_RESTRICTION, RESET, Order
from firmware.vital.link import DATA_DUE, STATUS
from firmware.zone import store
from firmware.zone.restrictions import Restrictions
from tests.firmware.zone.box import REVERSE, Box, box_with
from tests.firmware.zone.lines import fork, plain

LINE = plain(200, 400, 600, 900)
FOURTEEN = plain(*range(100, 1500, 100))  # sections, in groups of 12 and 2


def order_in(group):
    """Its number, kind and row, if one was sent in the last cycle."""
    if not group.link.words[STATUS] & DATA_DUE:
        return None
    return tuple(field.get(group.link.outbox) for field in (Order.number, Order.order, Order.row))


def test_an_order_for_a_section_goes_twice_to_its_group_before_the_next_is_taken():
    box = Box(FOURTEEN)
    first, second = box.active().occupancy.groups
    box.do(signaller.ORDER_SECTION, subject=13, value=RESET)
    assert (order_in(first), order_in(second)) == (None, (1, RESET, 1))
    assert second.order(12, LIFT_RESTRICTION) == reasons.NONE
    box.run()
    assert order_in(second) == (1, RESET, 1)
    box.run()
    assert order_in(second) is None
    box.do(signaller.ORDER_SECTION, subject=12, value=LIFT_RESTRICTION)
    assert order_in(second) == (2, LIFT_RESTRICTION, 0)


@pytest.mark.parametrize(("section", "order"), [(14, RESET), (0, 0), (0, 16)])
def test_an_order_of_no_kind_or_for_no_section_is_refused(section, order):
    box = Box(FOURTEEN)
    assert box.ask(signaller.ORDER_SECTION, subject=section, value=order) == reasons.UNKNOWN_COMMAND
    assert not any(map(order_in, box.active().occupancy.groups))


def test_an_order_to_turn_back_can_be_taken_back_but_its_route_is_gone():
    box, t1 = box_with(LINE, ("line", 100))
    box.route("T1", "on")
    box.do(signaller.TURN_BACK, "T1", value=1)
    box.do(signaller.TURN_BACK, "T1", value=0)
    assert (box.status("turning", "T1"), t1.end) == (0, (reasons.ROUTE_END, 92, "line"))


@pytest.mark.parametrize(
    ("mode", "answer"),
    [
        (FULL_SUPERVISION, reasons.TRAIN_PRESENT),
        (SHUNTING, reasons.ACCEPTED),
        (ISOLATION, reasons.ACCEPTED),
    ],
)
def test_a_train_that_is_heard_is_declared_absent_only_if_it_takes_no_authority(mode, answer):
    box = Box(LINE)
    box.put("T1", "line", 100).says["mode"] = mode
    assert box.ask(signaller.DECLARE_ABSENT, "T1") == answer


@pytest.mark.parametrize(
    ("place", "lie"), [(("line", 299), None), (("main", 335), None), (("main", 335), REVERSE)]
)
def test_a_train_is_not_registered_over_points_that_are_not_detected_for_it(place, lie):
    box = Box(fork())
    box.lies["P1"] = lie
    box.put("T1", *place)
    assert box.register("T1") == reasons.POINTS_NOT_SET


def test_a_unit_whose_memory_is_too_small_for_the_store_starts_with_no_list_that_it_trusts():
    journal = SimpleNamespace(capacity=lambda: store.STORE_BYTES - 1)
    inputs, restrictions = Block(store.STORE_BYTES), Restrictions(Box(LINE).active().layout)
    store.StoreSensors(SimpleNamespace(journal=journal, pins=None), None, inputs, store.STORE_BYTES)
    store.load(restrictions, inputs, inputs, 0, key=1)
    assert not restrictions.sound
