"""What the ports that face the plant must do: pins, wheel samples and tachometer pulses."""

from array import array

from tests.hal.contract.terms import (
    CLOCK_WRAP,
    expect,
    expect_between,
    expect_ms,
    needs,
    settle,
    span_ms,
)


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
