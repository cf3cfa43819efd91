"""Each end of a PDI connection, against a script of the other's telegrams."""

import pytest

from firmware.protocols.sci_tds import interlocking_end as ixl
from firmware.protocols.sci_tds.interlocking_end import InterlockingEnd
from firmware.protocols.sci_tds.settings import Settings
from firmware.protocols.sci_tds.tds_end import TdsEnd

VACANT = "07 01010000ffff05"
MATCH = "25 020102abcd"


def wire(written, sender, receiver):
    """The type's low byte, then the payload, in hex."""
    data = bytes.fromhex(written)
    return bytes([0x20, data[0], 0]) + sender.ljust(20, b"_") + receiver.ljust(20, b"_") + data[1:]


def said(end):
    messages, end.outbox[:] = list(end.outbox), []
    return [f"{message[1]:02x} {message[43:].hex()}".strip() for message in messages]


def settings(**keys):
    return Settings(b"T", b"I", checksum=b"\xab\xcd", start_up_ms=500, maintenance_ms=900, **keys)


def tell_tds(end, written, to=b"T", sender=b"I"):
    assert end.receive(wire(written, sender, to), 0) is None
    return said(end)


def tds(established=False, ready=True):
    end = TdsEnd(settings(), {b"S1"})
    end.step(0, ready)
    if established:
        assert tell_tds(end, "24 01") == [MATCH]
        assert tell_tds(end, "21") == ["22"]
        end.complete()
        assert said(end) == ["23"]
    return end


def test_an_established_tds_passes_commands_on():
    assert tds(established=True).receive(wire("01 02", b"I", b"S1"), 0).payload == b"\2"


def test_another_version_is_answered_with_no_checksum_and_may_be_followed_by_the_right_one():
    end = tds()
    assert tell_tds(end, "24 02") == ["25 010100"]
    assert tell_tds(end, "27 05") == []
    assert tell_tds(end, "24 01") == [MATCH]


def test_a_wrong_version_does_not_open_the_way_to_initialisation():
    end = tds()
    tell_tds(end, "24 02")
    assert tell_tds(end, "21") == ["2b 01"]


def test_a_tds_that_is_not_ready_says_so_and_later_that_it_is():
    end = tds(ready=False)
    assert tell_tds(end, "24 01") == ["2a"]
    end.step(10, False)
    assert said(end) == []
    end.step(20, True)
    assert said(end) == ["29"]
    assert tell_tds(end, "24 01") == [MATCH]


def test_a_released_tds_stays_away_for_its_time():
    end = tds(established=True)
    assert tell_tds(end, "28") == []
    end.step(899, True)
    assert not end.reporting
    assert tell_tds(end, "24 01") == ["2a"]
    end.step(900, True)
    assert said(end) == ["29"]


@pytest.mark.parametrize(
    ("written", "to", "sender", "reset"),
    [
        ("24 01", b"T", b"I", "2b 01"),
        ("21", b"T", b"I", "2b 01"),
        (VACANT, b"S1", b"I", "2b 01"),
        ("01", b"S1", b"I", "2b 02"),
        ("7f", b"S1", b"I", "2b 02"),
        ("01 09", b"S1", b"I", "2b 03"),
        ("01 02", b"S9", b"I", "2b 03"),
        ("01 02", b"T", b"I", "2b 03"),
        ("01 02", b"S1", b"J", "2b 03"),
        ("27 04", b"S1", b"I", "2b 03"),
    ],
)
def test_an_error_resets_the_connection_once(written, to, sender, reset):
    end = tds(established=True)
    assert tell_tds(end, written, to, sender) == [reset]
    assert not end.reporting
    assert tell_tds(end, "01 02", b"S1") == []
    assert tell_tds(end, "24 01") == [MATCH]
    assert tell_tds(end, "01 02", b"S1") == ["2b 01"]


@pytest.mark.parametrize("ending", [TdsEnd.disconnect, lambda end: tell_tds(end, "27 04")])
def test_no_command_is_taken_after_the_connection_has_ended(ending):
    end = tds(established=True)
    ending(end)
    assert tell_tds(end, "01 02", b"S1") == ["2b 01"]


def tell(end, written, sender=b"T", to=b"I"):
    end.receive(wire(written, sender, to), 0)
    return said(end)


def interlocking(established=False, only_those=False, **keys):
    end = InterlockingEnd(settings(**keys), {b"S1"}, only_those)
    end.connect(0)
    assert said(end) == ["24 01"]
    if established:
        start_up(end)
    return end


def start_up(end):
    assert tell(end, MATCH) == ["21"]
    assert tell(end, "22") + tell(end, VACANT, b"S1") + tell(end, "26") == []
    assert end.statuses == {}
    assert not end.command(b"S1", 3)
    assert tell(end, "23") == []
    assert end.statuses[b"S1"].occupancy == 1


def test_other_versions_are_tried_and_then_the_tds_is_released():
    end = interlocking(other_versions=(4,))
    assert tell(end, "25 010900") == ["27 05", "24 04"]
    assert tell(end, "25 010900") == ["28"]
    end.step(10_000)
    assert (said(end), end.cause) == ([], ixl.VERSION_MISMATCH)
    assert tell(end, "29") == ["24 01"]


@pytest.mark.parametrize("answer", ["25 020102abce", "25 020101ab", "25 020100"])
def test_a_wrong_checksum_releases_the_tds(answer):
    end = interlocking()
    assert tell(end, answer) == ["28"]
    assert tell(end, "29") == ["24 01"]
    start_up(end)


@pytest.mark.parametrize("established", [False, True])
def test_it_waits_for_a_tds_that_is_not_available(established):
    end = interlocking(established)
    assert tell(end, "2a") == []
    end.step(10_000)
    assert (said(end), end.statuses) == ([], {})
    assert tell(end, "29") == ["24 01"]


@pytest.mark.parametrize("before", [[], [MATCH], [MATCH, "22"]])
def test_a_slow_start_up_is_closed_and_begun_again(before):
    end = interlocking()
    for written in before:
        tell(end, written)
    end.step(500)
    assert said(end) == []
    end.step(501)
    assert said(end) == ["27 06", "24 01"]
    assert tell(end, VACANT, b"S1") + tell(end, "23") == []  # the first one's, late
    start_up(end)


@pytest.mark.parametrize(
    ("written", "sender", "to", "answer"),
    [
        ("2b 03", b"T", b"I", []),
        ("22", b"T", b"I", ["27 01"]),
        ("29", b"T", b"I", ["27 01"]),
        ("01 02", b"T", b"I", ["27 01"]),
        ("07 01", b"S1", b"I", ["27 02"]),
        ("07 09010000ffff05", b"S1", b"I", ["27 03"]),
        (VACANT, b"S9", b"I", ["27 03"]),
        (VACANT, b"S1", b"J", ["27 03"]),
        ("2a", b"U", b"I", ["27 03"]),
    ],
)
def test_an_error_blocks_the_interlocking_until_it_is_reset(written, sender, to, answer):
    end = interlocking(established=True)
    assert tell(end, written, sender, to) == answer
    end.disconnect()
    end.connect(0)
    end.step(10_000)
    assert (tell(end, "29"), end.state, end.statuses) == ([], ixl.BLOCKED, {})
    end.unblock(0)
    assert said(end) == ["24 01"]
    start_up(end)


def test_a_section_that_is_missing_or_not_wanted_is_an_error():
    for name, only_those, answers in ((b"S2", False, ["27 01"]), (b"S2", True, ["27 03"])):
        end = interlocking(only_those=only_those)
        tell(end, MATCH)
        assert tell(end, "22") + tell(end, VACANT, name) + tell(end, "23") == answers


def test_losing_rasta_forgets_everything():
    end = interlocking(established=True)
    assert end.command(b"S1", 3)
    end.disconnect()
    assert (said(end), end.statuses) == ([], {})
    end.connect(0)
    assert said(end) == ["24 01"]
    start_up(end)


def test_telegrams_that_it_has_no_use_for_are_let_by():
    end = interlocking(established=True)
    assert tell(end, "0b 0201", b"DP1") + tell(end, "12 01200860", b"S1") == []
    assert end.state == ixl.ESTABLISHED


@pytest.mark.parametrize("established", [False, True])
def test_a_normal_close_is_sent_once_and_blocks_until_it_is_undone(established):
    end = interlocking(established)
    end.close()
    end.close()
    assert (said(end), end.state, end.statuses) == (["27 04"], ixl.BLOCKED, {})
    end.disconnect()
    end.unblock(0)
    assert (said(end), end.state) == ([], ixl.DISCONNECTED)


def test_unblocking_what_is_not_blocked_changes_nothing():
    end = interlocking(established=True)
    end.unblock(0)
    assert (said(end), end.state) == ([], ixl.ESTABLISHED)


def test_a_rejection_during_the_start_up_is_out_of_turn():
    end = interlocking()
    tell(end, MATCH)
    assert tell(end, "22") + tell(end, "06 01", b"S1") == ["27 01"]


def test_a_match_with_a_version_that_was_not_asked_for_is_a_content_error():
    assert tell(interlocking(), "25 020902abcd") == ["27 03"]
