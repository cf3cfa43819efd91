"""The interlocking's commands, as they race wheels, staff, orders and faults."""

from random import Random

import pytest

from firmware.protocols import reasons, trackside
from firmware.zone import evaluators as zone
from tests.firmware.interface_unit.station import Served
from tests.firmware.interface_unit.test_faults import SILENCE_S, network_port
from tests.firmware.interface_unit.test_sections import FORCED, PERMITTED, REJECTED, swept

long = pytest.mark.long

ANSWER = "(interlocking command)"


def cut(ports, is_cut=True):
    for port in ports:
        port.tamper = (lambda address, datagram: []) if is_cut else None


def test_an_acknowledgement_from_before_the_train_left_does_not_clear():
    bench = swept("acknowledged")
    bench.wheels("DP1", "DP1", "DP2")
    cut(bench.station.ports)
    bench.send("acknowledge", wait_s=0.1)
    bench.wheels("DP2")
    cut(bench.station.ports, False)
    bench.wait(0.6)
    assert REJECTED[0] in bench.news("S2")
    assert bench.ixl.occupancy("S2") == "waiting for acknowledgement"
    assert bench.send("acknowledge") == FORCED


@long
def test_an_order_with_no_meaning_is_no_acknowledgement(monkeypatch):
    bench = swept("acknowledged")
    bench.wheels("DP1", "DP1", "DP2", "DP2")

    class Garbled(trackside.Order):
        class order:
            put = staticmethod(lambda outbox, _: trackside.Order.order.put(outbox, 9))

    monkeypatch.setattr(zone, "Order", Garbled)
    assert bench.order("S2", "acknowledge") == reasons.UNKNOWN_COMMAND
    assert not bench.relay("S2")


@long
@pytest.mark.parametrize("seed", range(0, 5, 2))
@pytest.mark.parametrize("command", ["fc-c", "acknowledge"])
def test_a_command_that_a_status_invites_may_follow_it_at_once(command, seed):
    bench = Served(seed=seed) if command == "fc-c" else swept("acknowledged", seed=seed)
    bench.wait(0.13 * seed)
    bench.wheels("DP1", "DP1", *["DP2"] * (command != "fc-c"))
    bench.do("wheel", point="DP2", direction="rising")
    for _ in range(100):
        status = bench.ixl.sections["S2"]
        if status["can_be_forced"] or status["occupancy"] == "waiting for acknowledgement":
            break
        bench.wait(0.01)
    assert bench.send(command) == FORCED


@long
def test_a_command_is_answered_though_a_wheel_overtakes_its_effect():
    bench = Served(reset=False, clear_delay_ms=1000)
    assert bench.send("fc-c", wait_s=0.3) == []
    answers = [words for words in bench.after("DP1") if words.endswith(ANSWER)]
    assert [words.split()[0].strip(",") for words in answers] == ["occupied"]


@long
def test_an_old_answer_is_not_given_again():
    bench = Served()
    bench.wheels("DP1")
    bench.send("drfc")
    for is_cut in (True, False):
        cut([network_port(bench, 0)], is_cut)
        bench.wait(1)
    assert bench.news("S2")[-1] == "occupied, filling level 1, can be forced to clear (internal)"


@long
def test_a_forbidden_mode_is_recorded_as_such():
    bench = Served(reset=False)
    for mode in ("fc-u", "fc-p", "fc-p-a", "acknowledge"):
        bench.send(mode, wait_s=0.3)
    assert bench.notices("S2") == [reasons.MODE_NOT_PERMITTED] * 4


@long
def test_a_start_up_that_lacks_a_listed_section_names_it(monkeypatch):
    start = Served.start

    def start_without(bench):
        start(bench)
        bench.ixl._pdi._wanted = {b"S2", b"S9"}

    monkeypatch.setattr(Served, "start", start_without)
    monkeypatch.setattr(Served, "wait_for", lambda *_: None)
    bench = Served(reset=False)
    assert bench.ixl.state == "blocked"
    assert bench.ixl.blocked_by.endswith("with no status of S9")


class Chaos:
    """Anything may happen to S2, but nobody asks for a reset while an axle is in it."""

    def __init__(self, procedure, seed):
        self.rng = rng = Random(seed)
        self.bench = Served(
            procedure=procedure,
            seed=seed,
            reset_lead_ms=rng.choice([0, 700]),
            clear_delay_ms=rng.choice([0, 400]),
        )
        self.modes = (*PERMITTED[procedure], "acknowledge", "drfc")
        self.axles = self.asked = self.vacancies = 0
        self.empty_s = self.clear_s = self.bench.time_s

    def wait(self, for_s):
        bench = self.bench
        for _ in range(round(for_s / 0.02)):
            bench.wait(0.02)
            self.empty_s = self.empty_s if self.axles else bench.time_s
            self.clear_s = bench.time_s if bench.relay("S2") else self.clear_s
            if bench.ixl.occupancy("S2") == "vacant":
                self.vacancies += 1
                assert bench.time_s - self.clear_s <= SILENCE_S
                assert bench.time_s - self.empty_s <= SILENCE_S + 0.2  # for the wheel to arrive

    def wheel(self):
        inward = not self.axles or (self.axles < 2 and self.rng.random() < 0.7)
        self.bench.do("wheel", point="DP1" if inward else "DP2", direction="rising")
        self.axles += inward
        self.wait(0.1)  # It is over the head by then.
        self.axles -= not inward
        self.wait(0.3)

    def command(self):
        harmless = ("cancel", "update-filling-level")
        if self.bench.ixl.state == "established":
            modes = harmless if self.axles else self.modes * 3 + harmless
            self.bench.ixl.command(self.rng.choice(modes), "S2")
            self.asked += 1
            self.wait(0.02)

    def staff(self):
        if not self.axles:
            self.bench.do("reset", section="S2", key=True)
            self.wait(1)

    def links(self):
        bench, rng = self.bench, self.rng
        port = rng.choice([network_port(bench, 0), network_port(bench, 1), *bench.station.ports])
        share, delay_us = rng.choice([(0, 0), (0, 0), (0.3, 0), (1, 0), (0, 400_000)])
        cut([network_port(bench, 0), network_port(bench, 1), *bench.station.ports], False)
        port.tamper = lambda to, data: [
            (rng.randint(0, delay_us), to, data) for _ in range(2) if rng.random() >= share
        ]

    def fault(self):
        bench, kind = self.bench, self.rng.randrange(4)
        if kind == 0:
            bench.do("sensor", point="DP3", fault="open", for_s=0.3)
        elif kind == 1:
            bench.do("restart", "evaluator")
        else:
            bench.tds.close(bench.scheduler.now_us // 1000)
            if kind == 2:
                bench.station.restart()

    def play(self, steps):
        bench, rng = self.bench, self.rng
        moves = [self.wheel, self.command] * 4 + [self.links, self.links, self.staff, self.fault]
        for _ in range(steps):
            rng.choice(moves)()
            self.wait(rng.choice([0, 0.04, 0.2, 0.8]))
        cut([network_port(bench, 0), network_port(bench, 1), *bench.station.ports], False)
        while self.axles:
            self.wheel()
        self.wait(5)
        answers = [words for words in bench.news("S2") if ANSWER in words or "rejected" in words]
        assert len(answers) <= self.asked
        self.staff()
        self.wait(1.5)
        assert bench.ixl.occupancy("S2") == "vacant"


@long
@pytest.mark.parametrize("procedure", ["unconditional", "acknowledged"])
def test_whatever_happens_vacant_means_empty_and_the_link_recovers(procedure):
    Chaos(procedure, seed=1).play(60)
