"""The redundancy layer: duplicates, the defer queue and the channels' figures."""

import pytest

from firmware.protocols.rasta.redundancy import Merger
from firmware.protocols.rasta.settings import Settings
from tests.firmware.protocols.rasta import wire
from tests.firmware.protocols.rasta.peer import Peer


def merged(merger, *numbers, now_ms=0):
    for number in numbers:
        merger.receive(number, str(number), now_ms)
    merger.step(now_ms)
    return [int(each) for each in iter(merger.take, None)]


@pytest.fixture
def merger():
    return Merger(Settings(1, 2))


def test_copies_come_out_once_and_in_order(merger):
    assert merged(merger, 0, 0, 3, 2, 3, 0) == [0]
    assert merged(merger, 1, 1, 2, 4) == [1, 2, 3, 4]


def test_the_numbers_wrap(merger):
    merger.expected = last = wire.WRAP - 1
    assert merged(merger, 1, 0, last - 1, last, last) == [last, 0, 1]


def test_a_gap_is_given_up_when_any_pdu_has_waited_too_long(merger):
    assert merged(merger, 4) + merged(merger, 2, 6, now_ms=100) == []
    assert merged(merger, now_ms=101) == [2, 4]
    assert merged(merger, 0, 1, 3, now_ms=200) == []
    assert merged(merger, now_ms=201) == [6]


@pytest.mark.parametrize(("number", "wanted"), [(40, [40]), (41, [])])
def test_a_number_far_ahead_is_discarded(merger, number, wanted):
    assert merged(merger, number) + merged(merger, now_ms=101) == wanted


def test_a_slower_channel_supplies_what_a_full_queue_turned_away(merger):
    assert merged(merger, *range(1, 9)) == []
    assert merged(merger, 0) == [0, 1, 2, 3, 4]
    assert merged(merger, *range(1, 9), 10) == [5, 6, 7, 8]
    assert merged(merger, now_ms=101) + merged(merger, 11, now_ms=101) == [10, 11]


def test_if_none_does_then_those_are_not_waited_for_again(merger):
    assert merged(merger, *range(1, 9)) + merged(merger, now_ms=101) == [1, 2, 3, 4]
    assert merged(merger, 9, now_ms=102) == [9]


def test_even_if_they_came_out_of_order(merger):
    assert merged(merger, 1, 2) + merged(merger, 4, 6, 3, 5, 7, now_ms=50) == []
    assert merged(merger, now_ms=101) + merged(merger, 8, now_ms=102) == [1, 2, 4, 6, 8]


def test_what_is_never_taken_is_bounded(merger):
    assert merged(merger, *range(1000)) == list(range(200))


def test_a_spoilt_copy_does_not_shut_out_the_good_one_even_with_no_check_code():
    peer = Peer("client").connect()
    data = peer.made("Data")
    peer.delivers(data[:-1] + bytes([data[-1] ^ 1]), 0)
    peer.delivers(data, 1)
    assert (peer.delivered(), peer.ours.discarded) == ([b"in"], {"safety code": 1})


@pytest.mark.parametrize(
    ("kind", "changes"),
    [
        ("HB", {}),
        ("ConnReq", {"sender": 5}),
        ("ConnReq", {"iv": (0,) * 4}),
        ("ConnReq", {"number": 1}),
    ],
)
def test_a_stray_pdu_does_not_deafen_a_waiting_server(kind, changes):
    peer = Peer("server")
    assert peer.says(kind, **changes) + peer.waits(200) == ""
    assert peer.says("ConnReq", number=0) == "ConnResp"


def test_an_old_connections_pdu_uses_up_no_number():
    peer = Peer("client").connect()
    peer.delivers(wire.datagram("DiscReq", bytes(4), number=7, cs=12345, **peer.ids))
    peer.waits(101)
    assert (peer.says("Data"), peer.delivered()) == ("", [b"in"])


def test_a_restarted_clients_request_waits_for_the_servers_timeout():
    peer = Peer("server").connect()
    assert (peer.says("ConnReq", number=0), peer.ours.up) == ("", True)
    assert (peer.waits(1801), peer.says("ConnReq", number=0)) == ("Disc4", "ConnResp")


def test_each_channels_figures():
    peer = Peer("client", channels=3, diagnose_window=4).connect()  # The first is on channel 0.
    for delay_ms in (3, 4, 101):
        data = peer.made("HB")
        peer.delivers(data, 0)
        peer.now_ms += delay_ms
        peer.delivers(data, 1)
        peer.delivers(data, 1)
    figures = [tuple(vars(each).values()) for each in peer.ours.diagnostics.last_window]
    assert figures == [(4, 0, 0, 0), (4, 2, 7, 25), (4, 4, 0, 0)]
    assert peer.ours.diagnostics.running[0].pdus == 0
    with pytest.raises(ValueError, match="no channel 3"):
        peer.delivers(data, 3)
