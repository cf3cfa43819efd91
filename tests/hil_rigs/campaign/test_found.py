"""Seeds that once failed. Each must still draw the faults that it failed by."""

import pytest

from hil_rigs.campaign.case import make_case
from hil_rigs.campaign.trial import try_case

FOUND = {
    "a train that lost its air has another in its section": (208, {"train-fault low-air"}),
    "a switch-over swallows a release": (810, {"stop-all", "erase-store"}),
    "a phantom axle lies beside a moving train": (1690, {"wheel"}),
    "a new unit takes a stop of all trains for each train's own": (
        1823,
        {"stop-all", "corrupt-memory"},
    ),
    "a changeover reveals an earlier disturbance": (1858, {"changeover", "babble"}),
    "a link fails while a shortening is on its way": (1908, {"kill", "unplug"}),
}


@pytest.mark.long
@pytest.mark.parametrize(("seed", "faults"), FOUND.values(), ids=FOUND)
def test_the_railway_is_safe_and_recovers(seed, faults):
    outcome = try_case(make_case(seed))
    assert faults <= outcome.faults.keys()
    assert (outcome.violations, outcome.must_recover) == ([], True)


def test_traffic_starts_far_enough_apart_for_both_trains_to_be_registered():
    """Each place is doubted by 2 m, and a train may roll back by 5.5 m."""
    ahead, behind = sorted((train["front"] for train in make_case(470).trains), reverse=True)
    assert ahead - 24 - behind >= 2 + 5.5 + 2
