"""The safety layer: each row of the state table, the checks, the timers and the window."""

import pytest

from firmware.protocols.rasta.safety import Connection
from firmware.protocols.rasta.settings import Settings
from tests.firmware.protocols.rasta import wire
from tests.firmware.protocols.rasta.peer import PEER_CLOCK_MS, Peer

ROLES = ("client", "server")
OPEN = ("Start", "Up", "RetrReq", "RetrRun")
RESEND = "RetrResp RetrData HB"

# State, PDUs heard, how they are wrong, our answer, next state
TABLE = [
    *[(state, "DiscReq", None, "", "Closed") for state in OPEN],
    *[(state, "DiscReq", "gap", "", "Closed") for state in OPEN],
    *[(state, "ConnReq", None, "Disc2", "Closed") for state in OPEN],
    ("Start", "RetrReq RetrResp Data RetrData", None, "Disc2", "Closed"),
    ("Up", "HB Data", None, "", "Up"),
    ("Up", "HB Data", "gap", "RetrReq", "RetrReq"),
    ("Up", "HB Data", "cts", "Disc8", "Closed"),
    ("Up", "RetrReq", None, RESEND, "Up"),
    ("Up", "RetrReq", "gap", f"{RESEND} RetrReq", "RetrReq"),
    ("Up", "RetrReq", "unavailable", "Disc7", "Closed"),
    ("Up", "ConnResp RetrResp RetrData", None, "Disc2", "Closed"),
    ("Up", "RetrData", "gap", "Disc2", "Closed"),
    ("RetrReq", "RetrResp", None, "", "RetrRun"),
    ("RetrReq", "RetrResp", "far", "HB", "RetrRun"),
    ("RetrReq", "HB Data RetrData", None, "", "RetrReq"),
    ("RetrReq", "HB Data RetrData", "cts", "", "RetrReq"),
    ("RetrReq", "RetrReq", None, RESEND, "RetrReq"),
    ("RetrReq", "RetrReq", "filling", RESEND, "RetrReq"),
    ("RetrReq", "RetrReq", "unavailable", "Disc7", "Closed"),
    ("RetrReq", "ConnResp", None, "Disc2", "Closed"),
    ("RetrRun", "RetrData", None, "", "RetrRun"),
    ("RetrRun", "HB Data", None, "", "Up"),
    ("RetrRun", "RetrData HB Data", "gap", "RetrReq", "RetrReq"),
    ("RetrRun", "RetrData HB Data", "cts", "Disc8", "Closed"),
    ("RetrRun", "RetrReq", None, "Disc2", "Closed"),
    ("RetrRun", "RetrReq", "gap", f"{RESEND} RetrReq", "RetrReq"),
    ("RetrRun", "RetrReq", "gap unavailable", "Disc7", "Closed"),
    ("RetrRun", "ConnResp RetrResp", None, "Disc2", "Closed"),
]
ROWS = [(role, *row) for role in ROLES for row in TABLE] + [
    ("client", "Start", "ConnResp", None, "HB", "Up"),
    ("client", "Start", "HB", None, "Disc2", "Closed"),
    ("server", "Down", "ConnReq", None, "ConnResp", "Start"),
    ("server", "Down", "ConnResp RetrReq RetrResp DiscReq HB Data RetrData", None, "", "Down"),
    ("server", "Start", "HB", None, "", "Up"),
    ("server", "Start", "HB", "gap", "Disc3", "Closed"),
    ("server", "Start", "HB", "cts", "Disc8", "Closed"),
    ("server", "Start", "ConnResp", None, "Disc2", "Closed"),
]


@pytest.mark.parametrize(("role", "state", "kinds", "wrong", "answer", "then"), ROWS)
def test_the_state_table(role, state, kinds, wrong, answer, then):
    for kind in kinds.split():
        peer = Peer(role).bring_to(state)
        changes = {}
        if peer.ours.up:
            assert peer.ours.send(b"out")
            assert peer.listen() == "Data"
            changes = {"cs": peer.heard[-1].sn - 1} if kind == "RetrReq" else {}
        for word in (wrong or "").split():
            changes |= {
                "gap": {"sn": peer.sn + 1},
                "filling": {"sn": peer.sn - 2},
                "far": {"sn": peer.sn + 1000},
                "cts": {"cts": peer.now_ms - 1},
                "unavailable": {"cs": peer.heard[-1].sn},
            }[word]
        assert (peer.says(kind, **changes), peer.ours.state) == (answer, then)
        accepted = "Data" in kind and not wrong and then in ("Up", "RetrRun")
        assert peer.delivered() == [b"in"] * accepted


@pytest.mark.parametrize("state", OPEN)
@pytest.mark.parametrize("role", ROLES)
def test_timers_and_a_local_close_in_each_state(role, state):
    peer = Peer(role).bring_to(state)
    assert peer.waits(299) == ""
    assert peer.waits(1) == ("" if (role, state) == ("client", "Start") else "HB")
    assert "Disc" not in peer.waits(1499)
    assert peer.waits(2) == "Disc4"
    peer = Peer(role).bring_to(state)
    peer.ours.close(peer.now_ms, detail=0x1234)
    assert (peer.listen(), peer.heard[-1].body) == ("Disc0", b"\x34\x12\0\0")
    assert (peer.ours.state, peer.ours.send(b"x")) == ("Closed", False)


def test_a_server_that_is_down_sends_nothing():
    peer = Peer("server")
    assert (peer.waits(10_000), peer.ours.state, peer.ours.send(b"x")) == ("", "Down", False)
    peer.ours.close(peer.now_ms)
    assert (peer.listen(), peer.ours.state) == ("", "Closed")


def test_sending_too_early_ends_a_connection_but_an_endpoint_just_refuses():
    sent = []
    connection = Connection(Settings(1, 2), 0, sent.append, 0)
    assert not connection.send(b"x", 0)
    assert (connection.state, sent[-1].body) == ("Closed", b"\0\0\5\0")
    peer = Peer("client")
    assert (peer.ours.send(b"x"), peer.listen(), peer.ours.state) == (False, "", "Start")


@pytest.mark.parametrize(("role", "kind"), [("client", "ConnResp"), ("server", "ConnReq")])
@pytest.mark.parametrize(
    ("version", "good"), [(b"0303", 1), (b"0400", 1), (b"0301", 0), (b"03a3", 0), (b"\xff303", 0)]
)
def test_versions(role, kind, version, good):
    answer = Peer(role).says(kind, wire.greeting(version=version))
    assert answer == ({"client": "HB", "server": "ConnResp"}[role] if good else "Disc6")


def test_a_client_learns_why_it_was_refused():
    peer = Peer("client")
    peer.says("DiscReq", b"\7\0\6\0")
    assert str(peer.ours.ending) == "version error, detail 7, by the peer"


@pytest.mark.parametrize(
    ("check", "changes"),
    [
        ("safety code", lambda p: {"iv": (1, 2, 3, 4)}),
        ("address", lambda p: {"sender": 99}),
        ("address", lambda p: {"receiver": 99}),
        ("sequence number", lambda p: {"sn": p.sn - 1}),
        ("sequence number", lambda p: {"sn": p.sn + 201}),
        ("confirmed number", lambda p: {"cs": p.heard[-1].sn + 1}),
        ("confirmed number", lambda p: {"cs": p.heard[-1].sn - 1}),
        ("time stamp", lambda p: {"ts": p.now_ms + PEER_CLOCK_MS + 1800}),
        ("time stamp", lambda p: {"ts": p.now_ms + PEER_CLOCK_MS - 1}),
    ],
)
def test_a_pdu_that_fails_a_check_is_counted_and_changes_nothing(check, changes):
    peer = Peer("client").connect()
    peer.says("HB")
    sn = peer.sn
    assert peer.says("Data", **changes(peer)) == ""
    assert (peer.delivered(), peer.ours.discarded) == ([], {check: 1})
    peer.says("Data", sn=sn)
    assert (peer.waits(101), peer.delivered(), peer.ours.state) == ("", [b"in"], "Up")


def test_the_edges_of_those_checks():
    peer = Peer("client").connect()
    assert peer.says("Data", ts=peer.now_ms + PEER_CLOCK_MS + 1799) == ""
    assert peer.delivered() == [b"in"]
    peer = Peer("client").connect()
    assert peer.says("Data", sn=peer.sn + 200) == "RetrReq"


@pytest.mark.parametrize(("role", "kind"), [("server", "ConnReq"), ("client", "ConnResp")])
def test_a_greeting_must_confirm_the_right_number(role, kind):
    peer = Peer(role)
    assert (peer.says(kind, cs=1), peer.ours.discarded) == ("", {"confirmed number": 1})


def test_the_timeout_runs_from_our_own_stamp_and_shrinks_by_the_round_trip():
    peer = Peer("client").connect()
    peer.now_ms += 199
    peer.says("HB")  # a round trip of 199 ms, and 1 for the clock's grain, leaves 1600
    assert peer.waits(1600 - 199) == "HB"
    assert peer.waits(1) == "Disc4"


def test_a_message_that_comes_too_late_is_not_delivered_even_if_no_step_came_between():
    peer = Peer("client").connect()
    data = peer.made("Data")
    peer.now_ms += 1800
    assert (peer.delivers(data), peer.delivered()) == ("Disc4", [])


def test_nor_one_that_echoes_a_time_to_come():
    peer = Peer("client").connect()
    assert (peer.says("Data", cts=peer.now_ms + 2), peer.delivered()) == ("Disc4", [])


def test_several_messages_in_one_pdu_are_taken():
    peer = Peer("server").connect()
    peer.says("Data", wire.packed(b"a", bytes(1055), b"c"))
    assert peer.delivered() == [b"a", bytes(1055), b"c"]


@pytest.mark.parametrize("size", [0, 1056])
def test_a_message_that_cannot_be_sent_is_an_error(size):
    with pytest.raises(ValueError, match="1 to 1055"):
        Peer("client").connect().ours.send(bytes(size))


def test_it_confirms_after_so_many_pdus():
    peer = Peer("client", ack_after=3).connect()
    assert [peer.says("Data") for _ in range(6)] == ["", "", "HB"] * 2
    assert peer.heard[-1].cs == (peer.sn - 1) % wire.WRAP


def test_the_peers_window_holds_and_its_last_place_is_for_a_confirmation():
    peer = Peer("server").connect(window=4)
    peer.waits(300)
    peer.says("HB")
    assert all(peer.ours.send(bytes([n])) for n in range(9))
    assert peer.listen() == "Data Data Data"
    assert peer.waits(299) == ""
    first = peer.heard[-3].sn
    assert peer.says("HB", cs=first - 1) == "Data"
    assert (peer.says("HB", cs=first - 1), peer.waits(300)) == ("", "")
    assert peer.says("HB", cs=first + 2) == "Data Data"
    assert [pdu.body[2] for pdu in peer.heard[-6:]] == list(range(6))


def test_or_for_one_heartbeat():
    peer = Peer("server").connect(window=3)
    assert all(peer.ours.send(b"x") for _ in range(9))
    assert [peer.listen(), peer.waits(300), peer.waits(300)] == ["Data Data", "HB", ""]


def test_a_resend_repeats_unconfirmed_messages_alone_under_new_numbers():
    peer = Peer("client").connect(window=6)
    for message in (b"a", b"b"):
        peer.ours.send(message)
    assert peer.waits(300) == "Data Data HB"
    for message in (b"c", b"d"):
        peer.ours.send(message)
    assert peer.listen() == "Data"
    last = peer.heard[-1].sn
    assert peer.says("RetrReq", cs=last - 3) == "RetrResp RetrData RetrData Data"
    again = [(pdu.sn - last, pdu.body[2:]) for pdu in peer.heard[-4:]]
    assert again == [(1, b""), (2, b"b"), (3, b"c"), (4, b"d")]


def test_a_request_for_retransmission_is_not_held_back_by_a_full_window():
    peer = Peer("client").connect(window=3)
    for _ in range(5):
        peer.ours.send(b"x")
    assert peer.listen() == "Data"
    assert peer.says("HB", sn=peer.sn + 1, cs=peer.heard[0].sn) == "RetrReq"


def test_but_a_peer_that_never_confirms_cannot_make_it_send_without_end():
    peer = Peer("client").connect(window=3)
    for _ in range(50):
        peer.says("HB", sn=peer.sn + 1, cs=peer.heard[0].sn)
        peer.says("RetrResp", cs=peer.heard[0].sn)
    assert len(peer.heard[1:]) == 3 + 3


def test_the_queue_to_send_is_bounded():
    peer = Peer("client").connect()
    assert sum(peer.ours.send(b"x") for _ in range(400)) == 18 + 256


def test_messages_that_are_not_taken_are_not_confirmed_and_none_is_lost():
    peer = Peer("client").connect()
    first = peer.sn
    for n in range(270):
        peer.says("Data", wire.packed(b"%d" % n))
    assert (peer.heard[-1].cs - first) % wire.WRAP < 256
    taken = peer.delivered()
    peer.waits(1)
    assert (len(taken), taken + peer.delivered()) == (256, [b"%d" % n for n in range(270)])


@pytest.mark.parametrize("role", ROLES)
def test_nothing_of_one_connection_gets_into_the_next(role):
    peer = Peer(role).connect(window=2)
    for _ in range(3):
        peer.says("Data", cs=peer.heard[0].sn)
        peer.ours.send(b"old")
    peer.says("DiscReq", cs=peer.heard[0].sn)
    assert (peer.ours.up, peer.ours.take_message()) == (False, b"in")
    assert (peer.waits(299), peer.waits(1)) == ("", "ConnReq" if role == "client" else "")
    peer.number = 0
    peer.connect()
    assert (peer.ours.connections, peer.delivered(), peer.waits(300)) == (2, [], "HB")
    assert [pdu.number for pdu in peer.heard if "Conn" in pdu.kind] == [0, 0]
