"""What the clock, storage, journal, watchdog and polling must do."""

from tests.hal.contract.links import stream
from tests.hal.contract.terms import (
    CLOCK_WRAP,
    expect,
    expect_between,
    expect_ms,
    needs,
    settle,
    span_ms,
)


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
