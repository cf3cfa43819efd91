"""How long commands and statuses may wait in the unit, with the test at both of its ends."""

from types import SimpleNamespace

import pytest

from firmware.interface_unit.unit import InterfaceUnit
from firmware.native import Block
from firmware.protocols.sci_tds.settings import Settings
from firmware.protocols.sci_tds.telegrams import OCCUPIED, VACANT
from firmware.protocols.sci_tds.unit_link import Demand, Row, Survey
from firmware.vital.links import Links
from firmware.vital.post import Post
from tests.firmware.interface_unit.pocket_station import Port
from tests.firmware.protocols.sci_tds.test_connection import wire

STEP_MS = 100
T_MAX_MS = 1800
FC_C = "01 02"
REJECTED_AS_TECHNICAL = b"\6\2"


class Rasta:
    """An endpoint whose messages leave and are confirmed at once, unless it is `stalled`."""

    settings = SimpleNamespace(t_max_ms=T_MAX_MS)

    def __init__(self):
        self.up, self.connections, self.stalled = True, 1, False
        self.inbox, self.sent = [], []
        self.unsent = self.unconfirmed = 0

    def send(self, message):
        self.sent.append(message)
        self.unsent = self.unconfirmed = int(self.stalled)

    def take_message(self):
        return self.inbox.pop(0) if self.inbox else None

    def close(self, now_ms):
        self.up = False


class Between:
    """The evaluator has five vacant sections, and answers no demand by itself."""

    def __init__(self, established=True):
        queues, self.links = {}, Links(64, 7)
        self.link = self.links.on_network(900, 500, Demand, Survey, 0, 24)
        self.links.lay_out()
        self.posts = [Post(self.links, side, None, Port(queues, 128 + side)) for side in (0, 1)]
        self.mail = Block(self.posts[0].mail_bytes)
        ports = [Port(queues, 1800 + side) for side in (0, 1)]
        names = {64: [b"S%d" % slot for slot in range(5)]}
        self.rasta = Rasta()
        self.unit = InterfaceUnit(Settings(b"T", b"I"), self.rasta, Links(900, 7), ports, names, 1)
        self.now_ms, self.demands, self.surveys = 0, [], True
        for slot in range(5):
            self.shows(slot, VACANT)
        self.wait(400)
        if established:
            self.tell("24 01", "21", to=b"T")
            assert self.rasta.sent[-1][1] == 0x23
            self.rasta.sent.clear()

    def shows(self, slot, occupancy):
        Row.occupancy.put(self.link.outbox, occupancy, slot)

    def tell(self, *written, to=b"S1"):
        self.rasta.inbox += [wire(each, b"I", to) for each in written]
        self.wait(STEP_MS)

    def wait(self, time_ms):
        for _ in range(time_ms // STEP_MS):
            self.now_ms += STEP_MS
            self.links.begin_cycle(self.now_ms)
            for side, post in enumerate(self.posts):
                self.links.open_mail(side, self.mail, 0, post.collect(self.mail, 0))
            if self.link.news:
                self.demands.append(Demand.number.get(self.link.inbox))
            if self.surveys:
                self.link.send()
            for post in self.posts:
                post.dispatch()
            self.unit.step(self.now_ms, self.now_ms)

    def said(self, name=b"S1"):
        """The type and first byte of each of that section's telegrams."""
        return [m[1:2] + m[43:44] for m in self.rasta.sent if m[3:23].rstrip(b"_") == name]


@pytest.fixture
def between():
    return Between()


def test_an_unanswered_command_is_repeated_for_a_second_and_rejected_after_two(between):
    between.tell(FC_C)
    between.wait(STEP_MS + 2000)
    assert (between.demands, between.said()) == ([1] * 11, [])
    between.wait(STEP_MS)
    assert between.said() == [REJECTED_AS_TECHNICAL]


def test_a_command_that_has_waited_30_s_behind_others_is_rejected_unsent(between):
    between.tell(*[FC_C] * 16)
    between.wait(32_000)
    assert between.said() == [REJECTED_AS_TECHNICAL] * 16
    assert max(between.demands) == 14  # Each takes 2.2 s, so the 15th's turn comes at 30.8 s.


def test_commands_that_wait_are_rejected_as_soon_as_their_evaluator_is_lost(between):
    between.tell(FC_C, FC_C)
    between.surveys = False
    between.wait(600)
    assert between.said() == [b"\7\3", REJECTED_AS_TECHNICAL, REJECTED_AS_TECHNICAL]


def test_a_command_never_gets_the_number_that_the_evaluator_last_answered(between):
    Survey.number.put(between.link.outbox, 1)
    between.tell(FC_C)
    between.wait(3 * STEP_MS)
    assert (set(between.demands), between.said()) == ({2}, [])


def test_a_command_that_is_taken_only_after_its_connection_has_ended_is_dropped(between):
    between.rasta.up = False
    between.tell("24 01", "21", to=b"T")
    between.tell(FC_C)
    between.wait(3 * STEP_MS)
    assert (between.demands, between.rasta.sent, between.unit.pdi.outbox) == ([], [], [])


def test_a_sweep_that_fails_before_the_start_up_is_not_told_after_it():
    between = Between(established=False)
    Row.sweep_failure.put(between.link.outbox, 2, 1)
    Row.sweep_failures.put(between.link.outbox, 1, 1)
    between.tell("24 01", "21", to=b"T")
    assert between.said() == [b"\7\1"]
    Row.sweep_failures.put(between.link.outbox, 2, 1)
    between.wait(STEP_MS)
    assert between.said() == [b"\7\1", b"\x10\2"]


def test_an_occupation_that_later_ones_keep_waiting_for_t_max_closes_the_connection(between):
    between.rasta.stalled = True
    between.shows(2, OCCUPIED)
    between.shows(3, OCCUPIED)
    between.wait(1000)
    between.shows(1, OCCUPIED)
    between.rasta.unsent = between.rasta.unconfirmed = 0
    between.wait(STEP_MS + T_MAX_MS - 1000)
    assert [between.said(name) for name in (b"S1", b"S2", b"S3")] == [[b"\7\2"], [b"\7\2"], []]
    assert between.rasta.up
    between.wait(STEP_MS)
    assert not between.rasta.up


def test_an_onlooker_is_shown_each_telegram_that_comes_or_goes(between):
    between.unit.on_telegram = (shown := []).append
    between.tell("02")
    assert shown == [wire("02", b"I", b"S1"), *between.rasta.sent]
    assert between.said() == [b"\7\1"]
