"""What CAN, the serial link and datagrams must do."""

from tests.hal.contract.terms import expect, expect_ms, needs, settle

ALL_BITS = (1 << 29) - 1


def frames(hal):
    data, found = bytearray(8), []
    while (identifier := hal.can.receive(data)) != -1:
        found.append((identifier, bytes(data)))
    return found


def stream(hal, size=512):
    data = bytearray(size)
    length = hal.cross_link.read_into(data)
    expect(len(data), size)
    return bytes(data[:length])


def messages(hal, size=512):
    data, found = bytearray(size), []
    while length := hal.datagram.receive(data):
        found.append(bytes(data[:length]))
    expect(len(data), size)
    return found


def post(bench, *contents):
    """Spaced out, since a network may reorder messages that are in flight together."""
    for content in contents:
        bench.a.datagram.send(bench.address_b, bytearray(content), len(content))
        settle(bench)


@needs("can")
def can_delivers_oldest_first_each_way(bench):
    for sender, receiver in ((bench.a, bench.b), (bench.b, bench.a)):
        receiver.can.accept(0, 0)
        sent = [(0, b"\0" * 8), (7, b"second.."), (7, b"earlier?"), (ALL_BITS, b"\xff" * 8)]
        for identifier, data in sent:
            sender.can.send(identifier, bytearray(data))
        settle(bench)
        sender.can.send(1, bytearray(8))  # It would have won the bus, but it came later.
        settle(bench)
        expect(frames(receiver), sent + [(1, bytes(8))])  # noqa: RUF005


@needs("can")
def can_uses_the_first_8_bytes_as_they_were_when_sent(bench):
    bench.b.can.accept(0, 0)
    data = bytearray(b"0123456789")
    bench.a.can.send(5, data)
    data[:] = b"abcdefghij"
    settle(bench)
    expect((bench.b.can.receive(data), data), (5, b"01234567ij"))


@needs("can")
def can_receives_just_what_the_latest_filter_matches(bench):
    offered = (0x123, 0x124, 0x523, 0x10000123)
    for identifier, mask, wanted in (
        (0x123, ALL_BITS, [0x123]),
        (0xF23, 0xFF, [0x123, 0x523, 0x10000123]),
        (0x10000000, 0x10000000, [0x10000123]),
    ):
        bench.b.can.accept(identifier, mask)
        for each in offered:
            bench.a.can.send(each, bytearray(8))
        settle(bench)
        expect([frame[0] for frame in frames(bench.b)], wanted)


@needs("can")
def can_has_no_echo(bench):
    bench.a.can.accept(0, 0)
    bench.b.can.accept(0, 0)
    bench.a.can.send(9, bytearray(8))
    settle(bench)
    expect((frames(bench.a), frames(bench.b)), ([], [(9, bytes(8))]))


@needs("can")
def can_delivers_no_other_kind_of_frame(bench):
    bench.b.can.accept(0, 0)
    bench.send_foreign_frames(9)
    bench.a.can.send(10, bytearray(8))
    settle(bench)
    expect(frames(bench.b), [(10, bytes(8))])


@needs("cross_link")
def serial_carries_every_byte_value_each_way_without_echo(bench):
    for sender, receiver in ((bench.a, bench.b), (bench.b, bench.a)):
        sender.cross_link.write(bytearray(range(256)), 256)
        settle(bench)
        expect((stream(sender), stream(receiver)), (b"", bytes(range(256))))


@needs("cross_link")
def serial_sends_the_first_bytes_as_they_were_when_written(bench):
    data = bytearray(b"abcdef")
    bench.a.cross_link.write(data, 3)
    bench.a.cross_link.write(data, 0)
    bench.a.cross_link.write(data, 6)
    data[:] = b"uvwxyz"
    settle(bench)
    expect(stream(bench.b), b"abcabcdef")


@needs("cross_link")
def serial_reads_what_fits_and_keeps_the_rest(bench):
    bench.a.cross_link.write(bytearray(b"abcde"), 5)
    bench.a.cross_link.write(bytearray(b"fghij"), 5)
    settle(bench)
    expect([stream(bench.b, size) for size in (3, 4, 9, 9)], [b"abc", b"defg", b"hij", b""])


@needs("datagram")
def datagrams_arrive_whole_and_oldest_first(bench):
    sent = [b"z", bytes(range(256)), b"abc"]
    post(bench, *sent)
    expect((messages(bench.a), messages(bench.b)), ([], sent))


@needs("datagram")
def datagram_is_the_first_bytes_as_they_were_when_sent(bench):
    data = bytearray(b"abcdef")
    bench.b.datagram.send(bench.address_a, data, 4)
    data[:] = b"uvwxyz"
    settle(bench)
    expect(messages(bench.a), [b"abcd"])


@needs("datagram")
def datagram_that_does_not_fit_is_lost_and_hides_nothing(bench):
    post(bench, b"12345", b"", b"1234")
    expect(messages(bench.b, 4), [b"1234"])
    expect(messages(bench.b), [])


@needs("datagram")
def datagram_to_an_unknown_address_is_lost(bench):
    bench.a.datagram.send(bench.address_of_nobody, bytearray(b"lost"), 4)
    settle(bench)
    post(bench, b"kept")
    expect((messages(bench.a), messages(bench.b)), ([], [b"kept"]))


def flood_a_dead_link(bench, send, receive):
    """More than any queue holds: no call may wait for room, raise or invent data."""
    bench.cut_links()
    data = bytearray(256)
    for _ in range(1100):
        before_us = bench.a.clock.now_us()
        send(data)
        expect(len(receive(bench.a)), 0)
        expect_ms(bench, bench.a.clock.now_us(), before_us, 0)
    settle(bench)
    expect(len(receive(bench.b)), 0)


@needs("can", "clock")
def dead_can_is_silent(bench):
    bench.b.can.accept(0, 0)
    flood_a_dead_link(bench, lambda data: bench.a.can.send(1, data), frames)


@needs("cross_link", "clock")
def dead_serial_is_silent(bench):
    flood_a_dead_link(bench, lambda data: bench.a.cross_link.write(data, 256), stream)


@needs("datagram", "clock")
def dead_network_is_silent(bench):
    flood_a_dead_link(bench, lambda data: bench.a.datagram.send(bench.address_b, data, 9), messages)
