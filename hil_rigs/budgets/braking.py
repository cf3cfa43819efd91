"""From a train's true speed crossing the emergency limit, until the ATP orders brake and cut.

The train is at full power under a ceiling. Its brakes and traction cut are disconnected, so that it
does cross the limit. A time below zero means that the order came first.
"""

import math

from rich.console import Console

from firmware.protocols import reasons
from hil_rigs.budgets.budget import Budget, Figures
from hil_rigs.budgets.reference import SIDING, open_line, siding_settings
from hil_rigs.budgets.trial import Trial, require
from hil_rigs.judge.motion import BRAKE_BUDGET_S
from hil_rigs.plant.plant import STEP_US
from hil_rigs.scenario.inline import entry, load_texts
from hil_rigs.scenario.load import Scenario

BUDGET = Budget("Limit crossed to emergency brake and traction cut", 1000 * BRAKE_BUDGET_S, "ms")
RUNS = 16

_CEILING_KM_H = 60
_LIMIT_M_S = (_CEILING_KM_H + 7.5) / 3.6  # dV_ebi, of SUBSET-026 A.3.1
_LINE_M = 2000


def full_power() -> Scenario:
    site = siding_settings() + open_line(1, _LINE_M // 2, _CEILING_KM_H)
    site += entry("route", name="on", tracks=["line"], direction="rising", to=_LINE_M - 10)
    place = {"track": "line", "front": 100, "direction": "rising"}
    train = entry("train", name="T1", **place, driver="reckless", routes=["on"])
    return load_texts(site + SIDING[SIDING.index("[[train_type]]") :], train)


def lateness_ms(scenario: Scenario, seed: int) -> float:
    """Each seed has other phases. Infinite if the order has not come 2 s after the limit."""
    with Trial(scenario, seed) as trial:
        train, scheduler = trial.railway.plant.trains["T1"], trial.scheduler
        kind = train.type
        # Its wheels are as large as they may be, so that its speed is read as low as it can be.
        largest_m = kind.wheel_mm / 1000 * (1 + kind.wheel_tolerance_percent / 100)
        for axle in train.axles:
            axle.pulse_m = math.pi * largest_m / kind.pulses_per_turn
        trial.wait_for(lambda: train.speed_m_s > 1, "the train did not set off", 20)
        ordered = (train.emergency_brake, train.traction_cut, train.line_breaker)
        for line in (*ordered, train.service_brake):
            vars(line)["share_acting"] = lambda from_us, to_us: 0
        orders_us = []

        def note_order(controller: str, before: bytes) -> None:
            if not any(line.energised for line in ordered):
                orders_us.append(scheduler.now_us)

        trial.railway.on_outputs.append(note_order)
        trial.wait_for(lambda: train.speed_m_s > _LIMIT_M_S, "it did not reach the limit", 30)
        # The plant gives the speed at the end of the step that is under way.
        step_end_us = (scheduler.now_us // STEP_US + 1) * STEP_US
        crossed_us = step_end_us - 1e6 * (train.speed_m_s - _LIMIT_M_S) / kind.traction_m_s2
        trial.wait(0.2)  # for its report
        if not orders_us:
            trial.wait(2)
        if not orders_us:
            return math.inf
        cause = trial.railway.cabs["T1"].cause
        require(cause == reasons.OVER_CEILING, "it was braked for another cause")
        return (orders_us[0] - crossed_us) / 1000


def measure(console: Console) -> Figures:
    scenario = full_power()
    found_ms = [lateness_ms(scenario, seed) for seed in range(RUNS)]
    console.print(f" Ordered {min(found_ms):.0f} to {max(found_ms):.0f} ms after the limit")
    yield BUDGET, max(found_ms)
