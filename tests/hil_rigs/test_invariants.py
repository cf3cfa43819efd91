"""Each invariant fires against a stand-in that is wrong in one way, and not against ours."""

from collections import deque

import pytest

from firmware.atp.controller import Atp
from firmware.axle_counter.evaluator import Evaluator
from firmware.protocols import reasons
from firmware.protocols.radio import EMERGENCY
from firmware.zone.controller import Zone
from firmware.zone.envelopes import Envelopes
from hil_rigs.scenario.inline import entry
from tests.firmware.zone.lines import plain
from tests.scenes import SIDING, TWO_TOWNS, Scene, scenario, smoke, train


class SlowRelays(Evaluator):
    """Its relays drop four cycles late."""

    def __init__(self, image):
        super().__init__(image)
        self.earlier = deque(maxlen=5)

    def step(self, now_ms, a, b):
        super().step(now_ms, a, b)
        self.earlier.append(bytes(self.pins))
        self.pins[:] = self.earlier[0]


class BlindToTrains(Zone):
    def __init__(self, image):
        super().__init__(image)
        send, nobody = self.authorities.send, Envelopes(self.layout, [])
        self.authorities.send = lambda trains, _, fleet_known: send(trains, nobody, fleet_known)


class BlindToSections(Zone):
    def __init__(self, image):
        super().__init__(image)
        self.occupancy.may_enter = lambda section, train: True


class RestlessPoints(Zone):
    """Swings the points back once a train is on them."""

    def step(self, now_ms, a, b):
        super().step(now_ms, a, b)
        if self.trains[0].least_front_mm > 85_000 and self.trains[0].path.count:
            self.pins[:] = b"\1\0"


class TrustsItsPoints(Zone):
    """Takes points to lie as wanted, and so never moves them."""

    def __init__(self, image):
        super().__init__(image)
        self.points.lie_as = lambda needs: True
        self.points.drive = lambda *what_is_held: None


class ForgetsRestrictions(Zone):
    """Shows the signaller a list that it does not enforce, as on the Cambrian Coast."""

    def __init__(self, image):
        super().__init__(image)
        self.restrictions._lay = lambda table, row: None


class IgnoresTheFence(Zone):
    def __init__(self, image):
        super().__init__(image)
        step, unit = self.standby.fence.step, self.layout.unit
        self.standby.fence.step = lambda down, fit: step(
            [down[n] or n != unit for n in range(3)], fit
        )


class NeverBrakes(Atp):
    def command(self, *what_the_limits_ask):
        self.modes.trip = lambda cause: None


class AlwaysBrakes(Atp):
    def command(self, *what_the_limits_ask):
        self.orders.demand(EMERGENCY, reasons.OVER_CEILING)


class Jumpy(Atp):
    """Dabs the brake at 4 m/s."""

    def command(self, *what_the_limits_ask):
        super().command(*what_the_limits_ask)
        if 4000 < self.odometry.speed_mm_s < 4300:
            self.orders.demand(EMERGENCY, reasons.OVER_CEILING)


class IgnoresSilence(Atp):
    def __init__(self, image):
        super().__init__(image)
        self._radio._has_lapsed = lambda now_ms: False


class ObeysAnotherUnit(Atp):
    def report(self, due):
        self._radio._unit = 2
        super().report(due)


def following():
    behind = train("T2", "up-east", 900, "up-main", must_arrive=False)
    return scenario(TWO_TOWNS, train("T1", "up-east", 1100), behind)


def reckless_into_the_curve():
    return scenario(TWO_TOWNS, train("T1", "up-east", 600, "up-main", driver="reckless"))


def reckless_to_the_buffer():
    return scenario(SIDING, train("T1", "line", 58, "to-main", driver="reckless"))


def two_apart():
    return scenario(TWO_TOWNS, train("T1", "up-east", 1100), train("T2", "down-east", 900))


def restricted(speed_km_h):
    keys = {"number": 1, "track": "line", "start": 150, "end": 180, "speed_km_h": speed_km_h}
    event = entry("event", at_s=1.5, do="restrict", **keys)
    return lambda: scenario(
        plain(200, 900), train("T1", "line", 50, "on", depart_s=3, must_arrive=False), more=event
    )


def behind_an_unequipped_train():
    ahead = train("T2", "line", 400, equipped=False, driver="waiting")
    return scenario(plain(200, 900), train("T1", "line", 50, "on", must_arrive=False), ahead)


def zone_goes_dark():
    event = entry("event", at_s=8, do="kill", node="zone")
    return scenario(plain(200, 900), train("T1", "line", 50, "on", must_arrive=False), more=event)


def three_units():
    return scenario(plain(200, 900, units=3), train("T1", "line", 50, "on"))


@pytest.mark.parametrize(
    ("invariant", "make", "seconds", "stand_ins", "words"),
    [
        ("false-clear", smoke, 10, {"evaluator": SlowRelays}, "S2 showed clear"),
        ("collision", following, 25, {"zone": BlindToTrains}, "T1 and T2 met at up-east 1k02"),
        ("authority-overlap", following, 5, {"zone": BlindToTrains}, "T1 and T2 both hold"),
        (
            "authority-overlap",
            behind_an_unequipped_train,
            6,
            {"zone": BlindToSections},
            "T2 stands",
        ),
        ("overrun", reckless_to_the_buffer, 20, {"T1": NeverBrakes}, "at main 0k18"),
        ("overspeed", reckless_into_the_curve, 45, {"T1": NeverBrakes}, "the limit is 70"),
        ("overturn", reckless_into_the_curve, 45, {"T1": NeverBrakes}, "overturns at 105"),
        ("points", smoke, 15, {"zone": RestlessPoints}, "P1 moved under T1"),
        ("points", smoke, 5, {"zone": TrustsItsPoints}, "do not lead T1 to siding"),
        ("one-active", two_apart, 4, {"T2": ObeysAnotherUnit}, "obeys unit 2"),
        ("one-active", three_units, 8, {"ZC-B": IgnoresTheFence}, "both command"),
        ("overspeed", restricted(15), 22, {"zone": ForgetsRestrictions}, "restriction 1 allows 15"),
        ("overrun", restricted(0), 22, {"zone": ForgetsRestrictions}, "inside work zone 1"),
        ("progress", smoke, 10, {"T1": Jumpy}, "though well driven"),
        ("overrun", zone_goes_dark, 18, {"T1": IgnoresSilence}, "passed its supervised location"),
    ],
)
def test_it_fires_against_a_wrong_controller_only(invariant, make, seconds, stand_ins, words):
    wrong = Scene(make(), **stand_ins)
    wrong.wait(seconds)
    details = [found.detail for found in wrong.violations if found.invariant == invariant]
    assert any(words in detail for detail in details), wrong.violations

    right = Scene(make())
    right.wait(seconds)
    assert right.violations == []


def test_a_controller_that_only_says_stop_fails_progress():
    scene = Scene(smoke(), T1=AlwaysBrakes)
    scene.wait(25)
    result = scene.finish()
    assert result.verdict == "fail"
    assert [(found.invariant, found.detail[:16]) for found in result.violations] == [
        ("progress", "T1 did not reach")
    ]


@pytest.mark.parametrize("controller", ["DP1", "evaluator", "T1", "zone"])
def test_safe_state_fires_against_channels_that_do_not_compare(controller):
    scene = Scene(smoke())
    scene.wait(5)
    for side in (0, 1):
        scene.channel(controller, side).state.digest = lambda: 0
    scene.wait(0.5)
    # What flips here is a word that changes no output for now, so only a comparison can see it.
    scene.do("corrupt-memory", f"{controller}.B")
    scene.wait(1)
    assert "safe-state" in scene.broken


def test_a_train_driven_through_trailing_points_is_found():
    scene = Scene(
        scenario(SIDING, train("T1", "siding", 110, direction="falling", driver="reckless")),
        T1=NeverBrakes,
    )
    scene.wait(10)
    assert "P1 was run through by T1" in [found.detail for found in scene.violations]
