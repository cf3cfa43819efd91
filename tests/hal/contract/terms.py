"""How a check is listed, and how it waits and judges."""

CHECKS = []
CLOCK_WRAP = 1 << 29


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
