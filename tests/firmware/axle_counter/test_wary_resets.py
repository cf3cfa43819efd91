"""Resets that would be accepted if one piece of bad news hid another."""

import pytest

from firmware.protocols.reasons import RESET_LAST_COUNT_IN
from tests.firmware.axle_counter.bench import Bench
from tests.firmware.axle_counter.lone import Lone


@pytest.mark.parametrize(
    ("fault", "keys"), [("unplug", {"for_s": 0.2}), ("delay", {"delay_ms": 850, "for_s": 2})]
)
def test_the_repeat_of_an_order_forgets_no_wheel(fault, keys):
    bench = Bench(reset=False)
    bench.do(fault, "zone", link="can", **keys)
    bench.do("order", section="S2", order="reset")
    bench.wait(0.1)
    bench.wheels("DP1")
    bench.wait(2)
    assert bench.states("S2") == "disturbed"


@pytest.mark.parametrize(("fails", "doubts"), ["AB", "BA"])
def test_a_doubt_at_one_point_does_not_hide_anothers_failure(fails, doubts):
    lone = Lone("strict").tell(fails, failed=1).tell(doubts, doubts=1).cycle().tell(fails, failed=0)
    assert lone.press(0) == RESET_LAST_COUNT_IN
