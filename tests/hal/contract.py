"""The contract of hal/ports.py, which every back end passes. Runs on CPython and MicroPython.

`CHECKS` lists (check, ports it needs). Give each check a fresh bench that has those ports; it
raises AssertionError if the back end breaks its word. A bench has:

    a, b                  the Hals of channels A and B, with their cross link, CAN and datagram
                          ports joined. A's clock is between 1 and 5 s short of its wrap.
    address_a, address_b  their datagram addresses
    address_of_nobody     an address that nothing listens on
    tolerance_ms          how late anything may be, waits included: 0 in virtual time
    wait_ms(n)            lets time pass
    cut_links()           parts the two Hals
    send_foreign_frames(identifier)
                          sends B whichever of a standard, a remote and a short frame the bus
                          can carry

and, for A alone:

    run(program)          starts polling a Program, and goes on doing so during waits
    restart()             cycles its power
    was_reset()           whether the watchdog has reset it. After either, `a` is the new life.
    set_inputs(levels)    wires as many inputs as there are bytes, at those levels
    outputs()             the output levels, as bytes
    supply_samples(levels)
                          plays an array of pairs, over and over, into the wheel sensor
    sample_hz             pairs a second
    sample_buffer_ms      how long samples may wait before some are lost
    add_pulses(n)         turns the tachometer, backwards if n is negative

A write torn by a power cut cannot be staged through these, so a back end tests that itself.
"""

from array import array

CHECKS = []
CLOCK_WRAP = 1 << 29
ALL_BITS = (1 << 29) - 1


def needs(*ports):
    def register(check):
        CHECKS.append((check, ports))
        return check

    return register


def expect(found, wanted):
    if found != wanted:
        raise AssertionError(f"found {found}, wanted {wanted}")


def expect_between(found, lowest, highest):
    if not lowest <= found <= highest:
        raise AssertionError(f"found {found}, wanted {lowest} to {highest}")


def expect_ms(bench, later_us, earlier_us, ms):
    """Two clock readings are `ms` apart, to within the tolerance and 1 % for the crystal."""
    slack_us = 1000 * bench.tolerance_ms + 10 * ms + 5
    expect_between((later_us - earlier_us) % CLOCK_WRAP, 1000 * ms - slack_us, 1000 * ms + slack_us)


def settle(bench):
    """Long enough for whatever a check has sent to arrive."""
    bench.wait_ms(30 + bench.tolerance_ms)


def span_ms(bench):
    """A time against which the tolerance is small."""
    return 20 + 4 * bench.tolerance_ms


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


@needs()
def sides_are_0_and_1(bench):
    expect((bench.a.side, bench.b.side), (0, 1))


@needs("clock")
def clock_counts_microseconds(bench):
    before_us = bench.a.clock.now_us()
    bench.wait_ms(span_ms(bench))
    expect_ms(bench, bench.a.clock.now_us(), before_us, span_ms(bench))


@needs("clock")
def clock_wraps_at_29_bits(bench):
    before_us = bench.a.clock.now_us()
    expect_between(CLOCK_WRAP - before_us, 1, 5_100_000)
    ms = (CLOCK_WRAP - before_us) // 1000 + 100
    bench.wait_ms(ms)
    after_us = bench.a.clock.now_us()
    expect_between(after_us, 0, before_us - 1)
    expect_ms(bench, after_us, before_us, ms)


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


@needs("pins")
def inputs_follow_the_plant_and_unwired_ones_read_0(bench):
    for wired, wanted in ((b"\1\0\1", b"\1\0\1\0\0"), (b"\0\1\1", b"\0\1\1"), (b"\1\0\1", b"\1\0")):
        bench.set_inputs(wired)
        settle(bench)
        levels = bytearray(b"\7" * (len(wanted) + 2))
        bench.a.pins.read_into(memoryview(levels)[1:-1])
        expect(levels, b"\7" + wanted + b"\7")


@needs("pins")
def outputs_start_at_0_and_follow_each_write(bench):
    expect(any(bench.outputs()), False)
    for wanted in (b"\1\0\1", b"\0\1\1"):
        levels = bytearray(wanted)
        bench.a.pins.write(levels, 10 * span_ms(bench))
        levels[:] = b"\1\1\1"
        settle(bench)
        expect(bench.outputs()[:3], wanted)


@needs("pins")
def outputs_hold_while_renewed_and_then_fall(bench):
    ms = span_ms(bench)
    for _ in range(4):
        bench.a.pins.write(bytearray(b"\1\1"), 2 * ms)
        bench.wait_ms(2 * ms - 2 * bench.tolerance_ms - 1)
        expect(bench.outputs()[:2], b"\1\1")
    bench.wait_ms(3 * bench.tolerance_ms + 1)
    expect(any(bench.outputs()), False)
    bench.a.pins.write(bytearray(b"\1\1"), 4 * ms)
    bench.wait_ms(ms)
    expect(bench.outputs()[:2], b"\1\1")


@needs("pins")
def a_shorter_hold_replaces_a_longer_one(bench):
    bench.a.pins.write(bytearray(b"\1"), 60_000)
    bench.a.pins.write(bytearray(b"\1"), 10)
    bench.wait_ms(10 + bench.tolerance_ms)
    expect(any(bench.outputs()), False)


RAMP_PAIRS = 4093  # prime, so that no lost block goes unseen


def supply_ramp(bench):
    """Contact 1 counts up, and contact 2 counts down from the top of the 16 bits."""
    bench.supply_samples(array("H", [x for n in range(RAMP_PAIRS) for x in (n, 0xFFFF - n)]))


def waiting_pairs(bench, block_pairs):
    levels, found = array("H", [0] * (2 * block_pairs)), []
    while True:
        count = bench.a.samples.read_into(levels)
        expect_between(count, 0, block_pairs)
        found += [(levels[2 * n], levels[2 * n + 1]) for n in range(count)]
        if count < block_pairs:
            return found


def expect_ramp(pairs):
    expect(len(pairs) > 0, True)
    for index, pair in enumerate(pairs):
        level = (pairs[0][0] + index) % RAMP_PAIRS
        expect(pair, (level, 0xFFFF - level))


@needs("samples")
def samples_run_on_without_a_break_whatever_the_block(bench):
    supply_ramp(bench)
    pairs = []
    for block_pairs in (4000, 97, 250, 1000):
        bench.wait_ms(10)
        pairs += waiting_pairs(bench, block_pairs)
    expect_ramp(pairs)
    slack_ms = 1 + 4 * bench.tolerance_ms
    expect_between(1000 * len(pairs) // bench.sample_hz, 40 - slack_ms, 40 + slack_ms)


@needs("samples")
def a_gap_in_the_samples_is_reported_once(bench):
    supply_ramp(bench)
    bench.wait_ms(bench.sample_buffer_ms + 1 + bench.tolerance_ms)
    expect(bench.a.samples.read_into(array("H", [0] * 200)), -1)
    bench.wait_ms(10)
    expect_ramp(waiting_pairs(bench, 1000))


@needs("pulses")
def pulses_count_up_and_down_modulo_16_bits(bench):
    total = bench.a.pulses.latch()
    for pulses in (0, 5, -7, -30_000, 30_000, 30_000, 30_000, 30_000):
        bench.add_pulses(pulses)
        settle(bench)
        total += pulses
        expect(bench.a.pulses.latch(), total % 65_536)


@needs("pulses", "clock")
def latch_time_is_on_the_clock_and_stays_until_the_next_latch(bench):
    hal = bench.a
    for _ in range(2):
        hal.pulses.latch()
        latched_us = hal.pulses.latched_us
        expect_between(latched_us, 0, CLOCK_WRAP - 1)
        expect_ms(bench, hal.clock.now_us(), latched_us, 0)
        bench.add_pulses(3)
        bench.wait_ms(span_ms(bench))
        expect(hal.pulses.latched_us, latched_us)


@needs("storage")
def a_record_is_replaced_whole(bench):
    storage = bench.a.storage
    expect(storage.read("one"), None)
    for data in (bytes(range(256)), b"short", b""):
        storage.write("one", data)
        expect(storage.read("one"), data)
    expect(storage.read("two"), None)


@needs("storage")
def records_outlive_a_restart_and_belong_to_one_channel(bench):
    bench.a.storage.write("one", b"1")
    bench.a.storage.write("two", b"2")
    bench.restart()
    expect([bench.a.storage.read(name) for name in ("one", "two")], [b"1", b"2"])
    expect(bench.b.storage.read("one"), None)


@needs("watchdog")
def watchdog_is_quiet_until_armed_and_while_fed(bench):
    ms = span_ms(bench)
    bench.wait_ms(3 * ms)
    bench.a.watchdog.start(2 * ms)
    for _ in range(5):
        bench.wait_ms(2 * ms - 2 * bench.tolerance_ms - 1)
        bench.a.watchdog.feed()
    expect((bench.was_reset(), bench.a.watchdog.caused_reset()), (False, False))


@needs("watchdog", "pins")
def unfed_watchdog_drops_the_outputs_and_resets(bench):
    ms = span_ms(bench)
    bench.a.pins.write(bytearray(b"\1"), 60_000)
    bench.a.watchdog.start(2 * ms)
    bench.wait_ms(ms)
    bench.a.watchdog.feed()
    expect(bench.outputs()[:1], b"\1")
    bench.wait_ms(2 * ms + bench.tolerance_ms)
    expect((any(bench.outputs()), bench.was_reset()), (False, True))


@needs("watchdog")
def only_the_start_after_a_bite_is_the_watchdogs_doing(bench):
    bench.a.watchdog.start(span_ms(bench))
    bench.wait_ms(span_ms(bench) + bench.tolerance_ms)
    expect((bench.was_reset(), bench.a.watchdog.caused_reset()), (True, True))
    bench.restart()
    expect(bench.a.watchdog.caused_reset(), False)


class Listener:
    """A program that notes when it is polled and what it reads."""

    def __init__(self, hal, rest_ms):
        self.polled_us = []
        self.heard = b""
        self._hal = hal
        self._rest_ms = rest_ms

    def poll(self):
        self.polled_us.append(self._hal.clock.now_us())
        self.heard += stream(self._hal)
        return 1000 * self._rest_ms


@needs("cross_link", "clock")
def a_program_is_polled_again_when_it_asks(bench):
    ms = span_ms(bench)
    program = Listener(bench.a, ms)
    bench.run(program)
    bench.wait_ms(3 * ms)
    expect_between(len(program.polled_us), 3, 4)
    for index in (1, 2):
        expect_ms(bench, program.polled_us[index], program.polled_us[index - 1], ms)


@needs("cross_link", "clock")
def arriving_bytes_wake_a_program(bench):
    program = Listener(bench.a, 60_000)
    bench.run(program)
    settle(bench)
    bench.b.cross_link.write(bytearray(b"wake"), 4)
    settle(bench)
    expect(program.heard, b"wake")


@needs("journal")
def the_journal_keeps_its_bytes_over_a_restart(bench):
    last = bench.a.journal.capacity() - 4
    for at, data in ((0, b"abcdef"), (last, b"wxyz"), (2, b"12")):
        bench.a.journal.write(bytearray(data), at)
    bench.restart()
    for at, wanted in ((0, b"ab12ef"), (last, b"wxyz")):
        data = bytearray(len(wanted))
        bench.a.journal.read_into(data, at)
        expect(data, wanted)
