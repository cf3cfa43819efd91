"""One train under one ATP, on 6 km of level line with a limit of 130 km/h."""

import math
from random import Random

from hil_rigs.budgets.lone_train import LoneTrain, authority
from host_tools.reasons import explain
from host_tools.telegrams import BRAKES, mode_name
from tests.scenes import scenario, siding, with_atp

START_M = 100


def line(more="", atp=None, **keys):
    keys = {"start": -6000, "speed_km_h": 130, "top_speed_km_h": 130} | keys
    return with_atp(siding(**keys), **atp or {}) + more


class Lone(LoneTrain):
    def __init__(self, site=None, driver="good", end_m=6000, wheels_mm=()):
        super().__init__(scenario(site or line()).site, START_M, Random(1))
        for axle, true_mm in zip(self.train.axles, wheels_mm, strict=False):
            axle.pulse_m = math.pi * true_mm / 1000 / self.train.type.pulses_per_turn
        self.train.driver = driver
        self.run(0.4)
        if end_m:
            self.grant(authority(end_m) + self.profiles())

    def until(self, condition, seconds=300):
        """Returns how long it took."""
        began_us = self.scheduler.now_us
        while not condition():
            assert self.scheduler.now_us - began_us < seconds * 1e6, "it never happened"
            self.step()
        return (self.scheduler.now_us - began_us) / 1e6

    def reach(self, km_h):
        self.until(lambda: self.km_h >= km_h)
        return self

    def come_to_rest(self):
        self.until(lambda: not self.train.speed_m_s)
        self.run(0.5)

    def press(self, button, for_s=None):
        self.cab.press(button, for_s)
        self.run((for_s or 2.4) + 0.2)

    @property
    def km_h(self):
        return self.train.speed_m_s * 3.6

    @property
    def mode(self):
        return mode_name(self.atp.mode)

    @property
    def brake(self):
        return BRAKES[self.atp.orders.brake]

    @property
    def shown(self):
        return f"{self.brake}: {explain(self.atp.orders.cause)}"

    @property
    def alarm(self):
        return explain(self.atp.orders.alarm)
