"""The relays that give a zone one master. `see` names the units whose relays are up."""

import pytest

from firmware.zone.fence import Fence

A, B, C = range(3)


def see(fence, *up, fit=True, cycles=1):
    for _ in range(cycles):
        fence.step(bytearray(unit not in up for unit in (A, B, C)), fit)
    return fence.claims, fence.commands


def cycles_to_claim(fence, fit=True):
    return next(n for n in range(1, 20) if see(fence, fit=fit) == (True, False))


def claiming(unit):
    fence = Fence(unit, 3)
    cycles_to_claim(fence)
    return fence


def commanding(unit):
    fence = claiming(unit)
    assert see(fence, unit) == (True, True)
    return fence


def test_a_unit_starts_with_its_relay_down_and_knows_of_no_other():
    fence = Fence(B, 3)
    assert (fence.claims, fence.commands, fence.rival, fence.last) == (False, False, -1, -1)


@pytest.mark.parametrize(("fit", "cycles"), [(True, [1, 3, 5]), (False, [7, 9, 11])])
def test_units_claim_two_cycles_apart_and_all_that_are_fit_before_any_that_is_not(fit, cycles):
    assert [cycles_to_claim(Fence(unit, 3), fit) for unit in (A, B, C)] == cycles


@pytest.mark.parametrize(("failed", "first", "second"), [(A, B, C), (B, A, C), (C, A, B)])
def test_no_turn_is_kept_for_the_unit_that_has_just_failed(failed, first, second):
    for unit, cycles in ((first, 1), (second, 3)):
        fence = Fence(unit, 3)
        assert see(fence, failed, cycles=20) == (False, False)
        assert (fence.rival, fence.last) == (failed, failed)
        assert cycles_to_claim(fence) == cycles
        assert (fence.rival, fence.last) == (-1, failed)


def test_a_unit_whose_own_contact_is_open_before_it_claims_never_does():
    fence = Fence(B, 3)
    assert see(fence, B, cycles=300) == (False, False)
    assert fence.rival == -1
    assert cycles_to_claim(fence) == 3


def test_a_relay_has_four_cycles_to_pick_up():
    slow, dead = claiming(C), claiming(C)
    assert see(slow, cycles=3) == see(dead, cycles=3) == (True, False)
    assert see(slow, C) == (True, True)
    assert see(dead) == (False, False)
    assert cycles_to_claim(dead) == 5


@pytest.mark.parametrize("up", [(A,), (A, B), (B, C)])
def test_a_unit_withdraws_its_claim_when_another_relay_rises(up):
    fence = claiming(B)
    assert see(fence, *up) == (False, False)
    assert fence.last == -1  # The other may be withdrawing too.


def test_a_wire_that_breaks_does_not_unseat_the_unit_in_command():
    fence = commanding(A)
    assert see(fence, A, C, cycles=20) == (True, True)
    assert fence.rival == C


def test_a_unit_whose_relay_drops_gives_up_command_at_once():
    assert see(commanding(A)) == (False, False)


@pytest.mark.parametrize(("unit", "cycles"), [(A, 7), (B, 9), (C, 11)])
def test_a_unit_that_has_stood_down_lets_the_others_go_first(unit, cycles):
    fence = commanding(unit)
    fence.stand_down()
    assert (fence.claims, fence.commands, fence.last) == (False, False, unit)
    assert cycles_to_claim(fence) == cycles
