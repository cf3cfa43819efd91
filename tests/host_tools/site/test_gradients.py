"""How far a train may roll back."""

import pytest

from hil_rigs.scenario.inline import site_of
from host_tools.errors import InputError
from host_tools.site.gradients import rear_margin_mm
from tests.scenes import SIDING

STEEP = SIDING.replace("gradient_permille = 0", "gradient_permille = 60", 1)
PULL_M_S2, BRAKE_M_S2 = 0.5886, 1.5


def rolls_m(factors):
    site = site_of(STEEP.replace("cars = 1", f"cars = 1\n{factors}"))
    return rear_margin_mm(site, site.trains["T1"]) / 1000 - 0.5


def test_a_brake_that_may_be_weaker_lets_it_roll_further():
    """The brake takes back gravity's work, so the roll goes as b / (b - g)."""
    weak_m_s2 = BRAKE_M_S2 * 0.8 * 0.7
    ratio = weak_m_s2 / (weak_m_s2 - PULL_M_S2) * (BRAKE_M_S2 - PULL_M_S2) / BRAKE_M_S2
    weak_m = rolls_m("dry_factor = 0.8\nwet_factor = 0.7")
    assert weak_m == pytest.approx(ratio * rolls_m(""), rel=0.001)


def test_a_brake_that_may_not_hold_is_refused():
    with pytest.raises(InputError, match=r"that takes 1\.6, given its dry and wet factors"):
        rolls_m("dry_factor = 0.4")
