"""An endpoint's own bounds, and PDUs that go bad while they wait behind a gap."""

import pytest

from firmware.protocols.rasta.endpoint import Endpoint
from firmware.protocols.rasta.settings import Settings
from tests.firmware.protocols.rasta import wire
from tests.firmware.protocols.rasta.peer import Peer


def test_it_needs_a_channel():
    with pytest.raises(ValueError, match="channels"):
        Endpoint(Settings(1, 2), 0, lambda: 0)


@pytest.mark.parametrize("detail", [-1, 0x10000])
def test_a_detail_that_does_not_fit_is_an_error_and_closes_nothing(detail):
    peer = Peer("client").connect()
    with pytest.raises(ValueError, match="16 bits"):
        peer.ours.close(peer.now_ms, detail)
    assert peer.ours.up


def test_closing_twice_says_so_once():
    peer = Peer("client").connect()
    for detail in (0xFFFF, 0):
        peer.ours.close(peer.now_ms, detail)
    assert (peer.listen(), peer.ours.ending.detail) == ("Disc0", 0xFFFF)


def test_of_datagrams_that_are_never_taken_it_keeps_the_newest_256():
    ours = Endpoint(Settings(1, 2), 1, lambda: 0)
    for second in range(150):
        ours.step(1000 * second)
        ours.close(1000 * second)
    stamps_ms = [wire.fields(each).ts for each in iter(ours.take_datagram, None)]
    assert stamps_ms == [1000 * (n // 2) for n in range(300)][-256:]


def test_a_datagram_too_short_for_a_safety_pdu_is_counted():
    peer = Peer("client").connect()
    peer.delivers(b"\x2b" + peer.made("HB")[1:-1])
    assert peer.ours.discarded == {"length": 1}


def test_a_pdu_that_confirms_less_than_the_one_it_waited_for_is_not_delivered():
    peer = Peer("client").connect()
    first = peer.made("Data", wire.packed(b"first"))
    peer.delivers(peer.made("Data", wire.packed(b"second"), cs=peer.heard[0].sn))
    peer.delivers(first)
    assert (peer.delivered(), peer.ours.discarded) == ([b"first"], {"confirmed number": 1})


def test_a_pdu_is_not_delivered_once_the_one_it_waited_for_has_used_up_the_time():
    peer = Peer("client").connect()
    first, second = (peer.made("Data", wire.packed(each)) for each in (b"first", b"second"))
    peer.now_ms += 1000  # a round trip that leaves 800 ms of T_max
    peer.delivers(second)
    assert peer.delivers(first) == "Disc4"
    assert peer.delivered() == [b"first"]
