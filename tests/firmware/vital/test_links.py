"""A safe link against the threats of EN 50159, on CAN and on datagrams."""

from array import array
from collections import deque
from typing import NamedTuple

import pytest

from firmware.native import Block, pointer
from firmware.protocols import reasons
from firmware.protocols.message import Message, Sync
from firmware.protocols.trackside import Count
from firmware.vital.links import DAMAGED, FOREIGN, REPEATED, STALE, Links
from firmware.vital.post import Post
from host_tools.telegrams import decode

SENDER, RECEIVER, STRANGER = 5, 9, 6
KEY = 0x123456
PERIOD_MS = 50
TIMEOUT_MS = 500
TIMEOUT_CYCLES = TIMEOUT_MS // PERIOD_MS
WRAP = 2**29


class Copy(NamedTuple):
    """One channel's copy of a telegram, on its way to the same channel at the other end."""

    side: int
    identifier: int
    body: bytes


class Port:
    def __init__(self, side, sent):
        self.side, self.sent, self.waiting = side, sent, deque()


class Can(Port):
    def accept(self, identifier, mask):
        """Filters nothing, so that the link's own checks are all there is."""

    def send(self, identifier, data):
        self.sent.append(Copy(self.side, identifier, bytes(data[:8])))

    def receive(self, data):
        if not self.waiting:
            return -1
        _, identifier, data[:8] = self.waiting.popleft()
        return identifier


class Datagram(Port):
    def send(self, address, data, length):
        self.sent.append(Copy(self.side, int.from_bytes(data[:4], "little"), bytes(data[4:length])))

    def receive(self, data):
        if not self.waiting:
            return 0
        _, identifier, body = self.waiting.popleft()
        data[: 4 + len(body)] = identifier.to_bytes(4, "little") + body
        return 4 + len(body)


class End:
    """A controller whose two channels agree."""

    def __init__(self, medium, address, peer, now_ms, key=KEY, session=1):
        self.links = Links(address, key)
        self.links.session = session
        self.now_ms = now_ms
        kinds = (Count, Message) if peer == SENDER else (Message, Count)
        add = self.links.on_bus if medium is Can else self.links.on_network
        self.link = add(peer, TIMEOUT_MS, *kinds)
        self.links.lay_out()
        self.sent = []
        self.ports = [medium(side, self.sent) for side in (0, 1)]
        self.posts = [Post(self.links, port.side, port, port) for port in self.ports]
        self.mail = Block(self.posts[0].mail_bytes)

    def cycle(self, arrived, value=None):
        """Returns the copies it sends."""
        self.sent.clear()
        for copy in arrived:
            self.ports[copy.side].waiting.append(copy)
        self.now_ms += PERIOD_MS
        self.links.begin_cycle(self.now_ms % WRAP)
        for side, post in enumerate(self.posts):
            self.links.open_mail(side, self.mail, 0, post.collect(self.mail, 0))
        self.links.expire()
        if value is not None:
            Count.axles.put(self.link.outbox, value)
            self.link.send()
        for post in self.posts:
            post.dispatch()
        return list(self.sent)


class Line:
    """A sender and a receiver with a live link, and the test as the medium between them."""

    def __init__(self, medium, key=KEY, addresses=(SENDER, RECEIVER), clocks_ms=(7000, 90_000)):
        self.medium, self.key = medium, key
        self.sender = End(medium, *addresses, clocks_ms[0], key)
        self.receiver = End(medium, *addresses[::-1], clocks_ms[1], key)
        self.link = self.receiver.link
        self.rejected = self.receiver.links.rejected
        self.syncs = []  # all that the sender has sent
        self._back = []
        self.flow(4)

    def cycle(self, arrived=(), value=None):
        """Syncs get through. Returns the data copies that the sender made of `value`."""
        sent = self.sender.cycle(self._back, value)
        data = [copy for copy in sent if copy.identifier >> 25 == Count.KIND]
        syncs = [copy for copy in sent if copy not in data]
        self.syncs += syncs
        self._back = self.receiver.cycle([*syncs, *(data if arrived is None else arrived)])
        return data

    def hold(self, value):
        return self.cycle((), value)

    def carry(self, value):
        return self.cycle(None, value)

    def flow(self, cycles):
        for _ in range(cycles):
            self.carry(0)

    def takes(self, copies):
        """The value that the receiver takes from these, if any."""
        self.cycle(copies)
        return self.believed if self.link.news else None

    @property
    def believed(self):
        return Count.axles.get(self.link.inbox) if self.link.alive else None

    def restart_sender(self):
        self.sender = End(self.medium, SENDER, RECEIVER, 0, self.key, session=2)


@pytest.fixture(params=[Can, Datagram])
def medium(request):
    return request.param


@pytest.fixture
def line(medium):
    line = Line(medium)
    assert line.believed == 0
    return line


@pytest.mark.parametrize("clocks_ms", [(0, 0), (WRAP - 3000, WRAP - 9000)])
def test_every_telegram_is_taken_across_the_wraps_of_sequence_stamp_and_clock(medium, clocks_ms):
    line = Line(medium, clocks_ms=clocks_ms)
    for value in range(600):
        line.carry(value)
        assert (line.believed, line.link.news, line.link.broken) == (value, True, False)
    assert not any(line.rejected)


@pytest.mark.parametrize("drift_ms", [-1, 1])
def test_a_stamp_is_never_ahead_with_clocks_2_percent_apart(line, drift_ms):
    for value in range(300):
        line.sender.now_ms += drift_ms
        line.carry(value)
        assert line.believed == value
        assert line.link.stamp_ms <= line.receiver.now_ms


def test_repetition_is_not_news_and_keeps_nothing_alive(line):
    copies = line.carry(1)
    assert [line.takes(copies) for _ in range(TIMEOUT_CYCLES + 1)] == [None] * (TIMEOUT_CYCLES + 1)
    assert line.believed is None
    assert line.rejected[REPEATED] > 0


def test_repetition_stays_void_when_sequence_and_stamp_come_round(line):
    copies = line.carry(1)
    for _ in range(400):  # 20 s: more than twice round the stamp's byte
        assert line.takes(copies) is None
        line.hold(2)


def test_loss_is_ridden_out_until_the_timeout_and_no_longer(line):
    line.carry(1)
    history = []
    for _ in range(TIMEOUT_CYCLES + 1):
        line.hold(2)
        history.append((line.believed, line.link.broken))
    assert history[TIMEOUT_CYCLES // 2] == (1, False)
    assert history[-1][0] is None
    assert history.count((None, True)) == 1
    line.carry(3)
    assert line.believed == 3


def test_insertion_of_made_up_telegrams(line):
    copies = line.hold(1)
    for filler in (0x00, 0x55, 0xFF):
        assert line.takes([copy._replace(body=bytes([filler] * 8)) for copy in copies]) is None
    assert line.rejected[DAMAGED] == 6
    assert line.takes(copies) == 1


@pytest.mark.parametrize("length", [0, 1, 7])
def test_a_cut_datagram_is_foreign(length):
    line = Line(Datagram)
    assert line.takes([copy._replace(body=copy.body[:length]) for copy in line.hold(1)]) is None
    assert line.rejected[FOREIGN] == 2


@pytest.mark.parametrize("same_stamp", [False, True])
def test_reordering_never_goes_back(line, same_stamp):
    for value in range(256):  # Three telegrams a turn, so every sequence number comes up.
        older = line.hold(value)
        line.sender.now_ms -= PERIOD_MS * same_stamp
        newer = line.hold(value + 1)
        line.sender.now_ms += PERIOD_MS * same_stamp
        assert (line.takes(newer), line.takes(older)) == (value + 1, None)
        line.flow(1)


@pytest.mark.parametrize("sides", [{0}, {1}, {0, 1}], ids=str)
def test_corruption_of_any_bit(line, sides):
    for bit in range(29 + 64):
        flip = 1 << bit
        damaged = [
            Copy(side, identifier ^ flip % WRAP, (int.from_bytes(body) ^ flip >> 29).to_bytes(8))
            if side in sides
            else Copy(side, identifier, body)
            for side, identifier, body in line.hold(1)
        ]
        before = sum(line.rejected)
        assert line.takes(damaged) is None
        assert sum(line.rejected) == before + len(sides)
        assert line.takes(line.hold(2)) == 2


@pytest.mark.parametrize(("cycles", "taken"), [(TIMEOUT_CYCLES // 2, 1), (TIMEOUT_CYCLES, None)])
def test_delay_counts_against_the_timeout(line, cycles, taken):
    copies = line.hold(1)
    for _ in range(cycles):
        line.cycle()
    assert line.takes(copies) == taken
    assert line.rejected[STALE] == (0 if taken else 2)
    for _ in range(TIMEOUT_CYCLES - cycles):
        line.cycle()
    assert line.believed is None


def test_delay_that_creeps_up_is_caught(line):
    queue = deque()
    for cycle in range(300):
        queue.append(line.hold(line.receiver.now_ms % 65_536))
        if cycle % 10:
            line.receiver.ports[0].waiting.append(queue[0][0])
            line.receiver.ports[1].waiting.append(queue.popleft()[1])
        if line.believed:
            assert (line.receiver.now_ms - PERIOD_MS - line.believed) % 65_536 <= TIMEOUT_MS
    assert line.believed is None


@pytest.mark.parametrize("addresses", [(STRANGER, RECEIVER), (SENDER, STRANGER)])
def test_masquerade_by_a_link_that_differs_only_in_an_address(line, medium, addresses):
    theirs, ours = Line(medium, addresses=addresses).hold(1), line.hold(2)
    assert line.takes(theirs) is None
    relabelled = [copy._replace(body=other.body) for copy, other in zip(ours, theirs, strict=True)]
    assert line.takes(relabelled) is None
    assert (line.rejected[FOREIGN], line.rejected[DAMAGED]) == (2, 2)


def test_a_telegram_reflected_to_its_sender_is_foreign(line):
    line.sender.cycle(line.hold(1))
    assert line.sender.links.rejected[FOREIGN] == 2


def test_another_sites_key_neither_feeds_nor_breaks_the_link(line, medium):
    other = Line(medium, key=KEY + 1)
    other.restart_sender()
    other.syncs.clear()
    other.cycle()
    assert line.takes(Line(medium, key=KEY + 1).hold(1) + other.syncs) is None
    assert (line.believed, line.rejected[DAMAGED]) == (0, 4)


@pytest.mark.parametrize("side", [0, 1])
def test_one_channels_copy_is_never_enough(line, side):
    for _ in range(TIMEOUT_CYCLES):
        copy = line.hold(1)[side]
        crossed = copy._replace(side=1 - side)
        relabelled = crossed._replace(identifier=copy.identifier ^ 1)
        assert line.takes([copy, copy, crossed, relabelled]) is None
    assert line.believed is None


@pytest.mark.parametrize("side", [0, 1])
def test_both_copies_through_one_receiving_channel_are_not_enough(line, side):
    assert line.takes([copy._replace(side=side) for copy in line.hold(1)]) is None
    assert line.rejected[FOREIGN] == 1


def test_copies_that_differ_are_not_taken(line, medium):
    twin = Line(medium)
    assert line.takes([line.hold(1)[0], twin.hold(2)[1]]) is None
    assert not any(line.rejected)  # Each is sound by itself.


@pytest.mark.parametrize("late", [0, 1])
def test_one_channel_may_lag_a_cycle(line, late):
    before = line.hold(0)
    for value in range(1, 50):
        now = line.hold(value)
        assert line.takes([now[1 - late], before[late]]) == (value - 1 if value > 1 else None)
        before = now


def test_the_senders_restart_breaks_the_link_and_voids_its_telegrams(line):
    old = line.hold(1)
    line.restart_sender()
    line.cycle()
    assert (line.believed, line.link.broken) == (None, True)
    assert line.takes(old) is None
    line.carry(2)
    assert line.believed == 2


def test_the_receivers_restart_voids_telegrams_though_its_clock_repeats(line, medium):
    old = line.hold(1)
    reborn = End(medium, RECEIVER, SENDER, line.receiver.now_ms, session=2)
    reborn.cycle(line.syncs[-2:] + old)
    assert (reborn.link.alive, reborn.links.rejected[DAMAGED]) == (False, 2)


@pytest.mark.parametrize("side", [0, 1])
def test_one_channels_halt_ends_the_link_until_a_restart(line, side):
    line.sender.posts[side].announce_halt(reasons.CHANNELS_DIFFER)
    halt = line.sender.sent[-1:]
    line.cycle(halt)
    assert (line.believed, line.link.broken) == (None, True)
    for _ in range(40):
        line.carry(1)
        assert line.believed is None
    line.restart_sender()
    line.flow(4)
    line.cycle(halt)  # of the former life
    assert line.believed == 0


def test_a_late_sync_does_not_revive_the_senders_former_life(line):
    old = line.syncs[-2:] + line.hold(1)
    line.restart_sender()
    line.flow(3)
    assert line.takes(old) is None


def test_a_sync_is_laid_out_as_its_message_says(line):
    telegram = decode(*line.syncs[-1][1:])
    assert (telegram.kind, telegram.source, telegram.destination) == (Sync, SENDER, RECEIVER)
    assert telegram.get(Sync.session) == 1
    assert 7000 < 32 * telegram.get(Sync.clock_ticks) <= line.sender.now_ms


def test_no_flipped_bit_in_the_table_takes_the_c_core_outside_it(medium):
    """Under cffi a stray write would corrupt the simulator, so the table has a fence here."""
    for bit in range(32 * 24):
        line = Line(medium)
        links = line.receiver.links
        words = len(links.table)
        fenced = array("i", [*links.table, *[0x55] * 2000])
        memoryview(fenced).cast("B")[bit // 8] ^= 1 << bit % 8
        links._pointer = pointer(fenced)
        line.flow(2)
        assert fenced[words:].tolist() == [0x55] * 2000
