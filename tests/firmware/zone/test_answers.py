"""When the desk is told that a restriction is in force."""

from firmware.protocols import signaller
from firmware.zone.authority import PROFILE_CYCLES
from tests.firmware.zone.box import Box
from tests.firmware.zone.lines import plain


def test_a_cycle_that_changes_the_list_again_does_not_count_toward_the_wait():
    """No train is sent a new profile in such a cycle."""
    box = Box(plain(200, 900))
    zone = box.active()
    carry_out, cycles = zone.desk.take_commands, []

    def with_another_edit():
        if len(cycles) in (1, 2):
            zone.restrictions.lift(5)
        cycles.append(carry_out())

    zone.desk.take_commands = with_another_edit
    box.do(signaller.RESTRICT, 0, subject=0, offset_mm=300_000, to_mm=400_000, value=4)
    assert len(cycles) == 1 + PROFILE_CYCLES + 2
