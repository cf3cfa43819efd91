"""The limiter's own logic, at 20 m/s with brakes at 22 and 23."""

import pytest

from firmware.atp.limiter import Limiter
from firmware.protocols import radio, reasons
from firmware.protocols.radio import EMERGENCY, RELEASED, SERVICE, Authority, Report
from firmware.vital.link import ALIVE, NEWS, STATUS
from tests.firmware.atp.round_train import image


def switched_in():
    limiter = Limiter(image(limiter=[(20_000, 22_000, 23_000)], listener=[(5, 1500)]))
    limiter.links.lay_out()
    return limiter


def cycle(limiter, speed_mm_s, under_mm_s=0):
    odometry, orders = limiter.odometry, limiter.orders
    odometry.speed_mm_s, odometry.standing = speed_mm_s, not speed_mm_s
    limiter.under_mm_s = under_mm_s
    orders.begin_cycle(odometry.standing, False)
    assert limiter.protect(0), "It may run either way."
    return orders.brake, orders.cause


@pytest.fixture
def limiter():
    made = switched_in()
    cycle(made, 0)
    return made


def test_it_brakes_from_the_moment_it_is_switched_in_until_the_train_stands():
    limiter = switched_in()
    assert cycle(limiter, 1) == (EMERGENCY, reasons.ISOLATED_ON_THE_MOVE)
    assert cycle(limiter, 0) == cycle(limiter, 1) == (RELEASED, reasons.NONE)


@pytest.mark.parametrize(
    ("speed_mm_s", "under_mm_s", "status", "brake"),
    [
        (20_000, 3000, radio.NORMAL, RELEASED),
        (20_001, 0, radio.OVERSPEED, RELEASED),
        (22_000, 1000, radio.OVERSPEED, RELEASED),
        (22_001, 0, radio.INTERVENTION, SERVICE),
        (23_000, 0, radio.INTERVENTION, SERVICE),
        (23_001, 0, radio.INTERVENTION, EMERGENCY),
        (20_000, 3001, radio.INTERVENTION, EMERGENCY),
    ],
)
def test_it_brakes_above_each_margin(limiter, speed_mm_s, under_mm_s, status, brake):
    cause = reasons.OVER_CEILING if brake else reasons.NONE
    assert cycle(limiter, speed_mm_s, under_mm_s) == (brake, cause)
    assert limiter.commands.status == status


def test_it_obeys_an_order_to_stop(limiter):
    (link,) = limiter.links.all
    Authority.stop.put(link.inbox, 1)
    link.words[STATUS] = ALIVE | NEWS
    assert cycle(limiter, 5000) == (EMERGENCY, reasons.STOP_ORDERED)


def test_it_reports_isolation_and_both_speeds_when_a_report_is_due(limiter, monkeypatch):
    (link,) = limiter.links.all
    sent, fields = [], (Report.mode, Report.speed_mm_s, Report.permitted_mm_s)
    monkeypatch.setattr(link, "send", lambda: sent.append([f.get(link.outbox) for f in fields]))
    for speed_mm_s, due in ((4000, False), (5000, True)):
        cycle(limiter, speed_mm_s)
        limiter.report(due)
    assert sent == [[radio.ISOLATION, 5000, 20_000]]
