"""CAN frames, datagrams and questions over the plant link."""

import struct

import pytest

from firmware.tunnel.carrier import Carrier
from tests.firmware.far_end import FarEnd
from tests.firmware.tunnel.rig import ASK, CAN, DATAGRAM, INPUTS, KEYS, STATUS, UPSET, Rig


@pytest.fixture
def rig():
    return Rig()


def can_frame(identifier, data=b"12345678"):
    return struct.pack("<I", identifier) + data


def can_frames(node):
    data = bytearray(8)
    return [(each, bytes(data)) for each in iter(lambda: node.can.receive(data), -1)]


def datagrams(node, room=6):
    data = bytearray(room)
    return [bytes(data[:length]) for length in iter(lambda: node.datagram.receive(data), 0)]


def test_a_can_frame_goes_to_the_rig(rig):
    rig.node.can.send(2**29 - 1, bytearray(b"12345678 and more"))
    assert rig.take() == [(CAN, can_frame(2**29 - 1))]


def test_only_whole_can_frames_that_pass_the_filter_are_received(rig):
    rig.node.can.accept(0x705, 0xFF)
    for body in (can_frame(0x106), can_frame(0x105)[:-1], can_frame(0x105, b"abcdefgh")):
        rig.tell(CAN, body)
    assert can_frames(rig.node) == [(0x105, b"abcdefgh")]


def test_a_full_queue_keeps_the_oldest_frames_and_counts_the_rest(rig):
    for identifier in range(3):
        rig.tell(CAN, can_frame(identifier))
    assert [identifier for identifier, _ in can_frames(rig.node)] == [0, 1]
    assert rig.node.can.queue.overflows == 1


def test_a_datagram_goes_to_the_rig_unless_it_is_too_long(rig):
    for length in (6, 7):
        rig.node.datagram.send(0x0203, bytearray(b"message"), length)
    assert rig.take() == [(DATAGRAM, b"\3\2messag")]


def test_a_datagram_that_is_empty_or_too_long_for_the_reader_is_lost_alone(rig):
    for message in (b"", b"seven..", b"five.", b"four"):
        rig.tell(DATAGRAM, b"\0\0" + message)
    assert datagrams(rig.node, room=4) == [b"four"]


def test_a_node_with_wired_sensors_takes_just_its_traffic():
    rig = FarEnd(*KEYS)
    node = Carrier(rig.port, 0, can_frames=0, datagrams=1, datagram_bytes=6)
    for tag, body in ((INPUTS, b"\0\0\1"), (CAN, can_frame(1)), (DATAGRAM, b"\0\0word")):
        rig.say(tag, body)
    node.listen()
    assert (can_frames(node), datagrams(node)) == ([], [b"word"])


def test_a_flood_cannot_hold_up_a_cycle_and_loses_nothing_behind_it(rig):
    rig.port.waiting += bytes(5000)
    rig.tell(ASK)
    assert rig.port.waiting and not rig.node.asked
    rig.node.listen()
    assert rig.node.asked


def test_a_question_stands_until_it_is_answered_with_the_facts_that_fit(rig):
    rig.tell(ASK)
    rig.node.send_status([("side", "A"), ("essay", "x" * 400), ("count", 3)])
    assert rig.take() == [(STATUS, b"link=1\nside=A\ncount=3")]
    assert not rig.node.asked


def test_an_upset_is_left_for_the_nodes_owner_and_an_unknown_tag_is_ignored(rig):
    rig.tell(99, b"\1\2\3")
    assert (rig.node.upset, rig.node.asked, rig.take()) == (-1, False, [])
    rig.tell(UPSET, b"\1\2\3")
    assert rig.node.upset == 0x030201
