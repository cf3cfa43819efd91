"""What the wheel counter makes of wheels, of other things, and of faulty contacts."""

import numpy as np
import pytest

from firmware.axle_counter.wheels import (
    BACKED_OFF,
    DOUBT,
    EVENT_WORDS,
    FAILED,
    FORWARD,
    REVERSE,
    SAW_DRIFT,
    SAW_FAILURE,
    SAW_WHEEL,
    WheelCounter,
    speed_mm_s,
)
from firmware.native import pointer
from firmware.protocols import reasons
from firmware.vital.trip import trip
from hil_rigs.plant.head import CONTACTS_M, Head, flange_reach_m
from host_tools.wheel_settings import wheel_settings

REST, DIP, RATE = 3000, 2000, 50_000
PHASES = (65_000, 3464)  # a shift of 4000, across the wrap
SHIFT = 4000


class Bench:
    """Takes each contact's dip as a share of a wheel's."""

    def __init__(self, rate=RATE, noise=0.01, most_events=1000, **options):
        self.counter = WheelCounter(wheel_settings(REST, REST - DIP, rate, **options), most_events)
        self.events = []
        self._noise = np.random.default_rng(1).normal(0, noise, (4099, 2))

    def feed(self, *dips, shifts=None):
        """Returns the kinds of the events."""
        dips = np.concatenate(dips)
        noisy = dips + np.resize(self._noise, dips.shape)
        levels = np.clip(np.rint(REST - DIP * noisy), 0, 0xFFFF).astype(np.uint16)
        phases = (PHASES[0] + SHIFT * (dips if shifts is None else shifts)).astype(int)
        count = self.counter.count(pointer(levels), len(dips), pointer(phases.astype(np.uint16)))
        self.events = np.reshape(self.counter.events, (-1, EVENT_WORDS))[:count].tolist()
        return [kind for kind, _, _ in self.events]

    @property
    def flags(self):
        return self.counter.flags()


def places(stops_m, km_h, rate=RATE):
    gone_m = np.cumsum(np.abs(np.diff(stops_m, prepend=stops_m[0])))
    return np.interp(np.arange(0, gone_m[-1], km_h / 3.6 / rate), gone_m, stops_m)[:, None]


def wheel(*stops_m, km_h=100, mm=860, rate=RATE):
    across = (places(stops_m or (-0.6, 0.6), km_h, rate) - CONTACTS_M) / flange_reach_m(mm)
    return np.maximum(1 - across**2, 0)


def brake(km_h=100):
    return np.clip((0.6 - np.abs(places((-1, 1), km_h) - CONTACTS_M)) * 10, 0, 1)


def held(first, second, pairs):
    return np.tile((float(first), second), (pairs, 1))


def rest(pairs=200):
    return held(0, 0, pairs)


@pytest.mark.parametrize("mm", [330, 1250])
@pytest.mark.parametrize("km_h", [1, 30, 500])
@pytest.mark.parametrize("phases", [None, PHASES])
def test_direction_and_speed(mm, km_h, phases):
    bench, forward = Bench(phases=phases), wheel(km_h=km_h, mm=mm)
    assert bench.feed(forward, forward[::-1]) == [FORWARD, REVERSE]
    for _, _, leads_pairs in bench.events:
        assert speed_mm_s(leads_pairs, 100, RATE) == pytest.approx(km_h / 3.6e-3, rel=0.04)


@pytest.mark.parametrize(
    ("stops_m", "wanted"),
    [
        ((-0.3, 0.1, -0.1, 0.15, -0.15, 0.3), [FORWARD]),
        ((-0.3, 0.15, -0.3), [BACKED_OFF]),
        ((0.3, 0, 0.3), [BACKED_OFF]),
        ((-0.3, 0.3, -0.3), [FORWARD, REVERSE]),
        ((-0.3, -0.175, -0.3), []),  # only its fringe
        ((-0.3, -0.12, -0.3), [DOUBT]),  # or it passed a dead contact
    ],
)
def test_a_wheel_that_rocks_or_backs_off(stops_m, wanted):
    bench = Bench()
    assert bench.feed(wheel(*stops_m, km_h=3)) == wanted
    assert bench.flags == 0


@pytest.mark.parametrize("at_m", [-0.197, -0.188, -0.18, -0.1, 0, 0.093, 0.19])
def test_a_wheel_may_stand_anywhere_for_three_hours(at_m):
    bench = Bench(100, noise=0.02)
    coming, going = wheel(-0.3, at_m, km_h=0.5, rate=100), wheel(at_m, 0.3, km_h=0.5, rate=100)
    assert bench.feed(coming, held(*going[0], 3 * 3600 * 100), going, rest(6000)) == [FORWARD]
    assert bench.flags == 0


def test_a_stand_may_outlast_a_32_bit_count_of_pairs():
    bench = Bench(1e9, check_stuck=False, settle_pairs=3, burst_pairs=30, check_length=False)
    assert bench.feed(wheel(-0.3, 0)) == []
    standing = np.full(2 << 16, REST - DIP, np.uint16)
    for _ in range((1 << 16) + 1):
        assert bench.counter.count(pointer(standing), 1 << 16) == 0
    assert bench.feed(wheel(0, 0.3)) == [FORWARD]


def test_a_covered_contact_shows_at_once_and_an_object_on_one_is_a_doubt():
    bench = Bench()
    assert (bench.feed(rest(), held(0, 0.9, 3)), bench.flags) == ([], SAW_WHEEL)
    assert (bench.feed(held(0, 0.9, 10 * RATE)), bench.flags) == ([], SAW_WHEEL)
    assert (bench.feed(rest()), bench.flags) == ([DOUBT], 0)


def test_hysteresis():
    bench = Bench(noise=0)
    for counts, flags in ((599, 0), (600, SAW_WHEEL), (400, SAW_WHEEL), (399, 0)):
        bench.feed(held(counts / DIP, 0, 3))
        assert bench.flags == flags


@pytest.mark.parametrize("spike", [(1, 0), (0, 1), (1, 1), (0, 0), (9, 0), (-9, -9)])
def test_a_spike_anywhere_changes_nothing(spike):
    clean = wheel(-0.3, 0.3, km_h=500, mm=330)
    for at in range(len(clean)):
        struck = clean.copy()
        struck[at : at + 2] = spike
        assert Bench().feed(struck) == [FORWARD]


def tone(pairs, hertz=5000, size=1.2):
    return size * np.sin(2 * np.pi * hertz / RATE * np.arange(pairs)[:, None] + (0, 1))


@pytest.mark.parametrize("hertz", [2000, 5000, 20_000])
def test_a_short_burst_is_ridden_out_and_a_long_one_is_not(hertz):
    bench = Bench()
    assert bench.feed(rest(), tone(25, hertz), rest()) == []
    assert set(bench.feed(tone(100, hertz), rest())) == {DOUBT}
    assert (bench.feed(tone(5000, hertz))[-1], bench.flags) == (FAILED, SAW_FAILURE)
    assert bench.feed(rest(), wheel()) == [DOUBT, FORWARD]


def test_a_wheel_chopped_into_spikes_is_not_lost():
    chopped = wheel(km_h=500, mm=330)
    chopped[::3] = 0
    assert set(Bench().feed(chopped)) == {DOUBT}


@pytest.mark.parametrize("km_h", [5, 200])
def test_a_pulse_on_the_far_contact_does_not_turn_a_pass_into_a_backing_off(km_h):
    struck = wheel(km_h=km_h)
    reached = np.argmax(struck[:, 0] > 0.3)
    struck[reached - len(struck) // 200 - 20 : reached + len(struck) // 200 + 5, 1] = 0.8
    assert Bench().feed(struck) == [DOUBT]


def test_nor_does_a_contact_that_is_slow_to_come_free():
    clinging = wheel(km_h=5)
    clinging[len(clinging) // 2 :, 0] = np.maximum(clinging[len(clinging) // 2 :, 0], 0.25)
    assert Bench().feed(clinging, rest()) == [DOUBT]


@pytest.mark.parametrize(("dip", "km_h"), [(0.9, 40), (0.4, 5)])
@pytest.mark.parametrize("contact", [(1, 0), (0, 1)])
def test_nor_an_object_that_lies_on_a_contact_while_a_train_passes(dip, km_h, contact):
    train = np.concatenate([rest(RATE), *[wheel(km_h=km_h)] * 4, rest(RATE)])
    assert Bench().feed(np.maximum(train, dip * np.array(contact)), rest()) == [DOUBT]


def test_track_brakes():
    assert Bench(phases=PHASES).feed(brake(), shifts=0 * brake()) == []
    assert Bench().feed(0.4 * brake()) == []
    # Each of these might be a wheel, or hide one.
    assert Bench().feed(brake()) == [DOUBT]
    assert Bench(phases=PHASES).feed(brake(5), shifts=0 * brake(5)) == [DOUBT]
    assert Bench(phases=PHASES).feed(brake(), shifts=wheel(-1, 1)) == [DOUBT]


@pytest.mark.parametrize("gains", [(1, 0), (0, 1), (1, 0.35), (0.35, 1), (0.42, 0.42)])
@pytest.mark.parametrize("km_h", [5, 300])
def test_a_wheel_over_weak_contacts_is_not_lost(gains, km_h):
    assert Bench().feed(wheel(km_h=km_h, mm=1250) * gains) == [DOUBT]


def test_nor_is_one_with_only_amplitude_or_only_phase():
    assert Bench(phases=PHASES).feed(wheel(), shifts=0 * wheel()) == [DOUBT]
    assert FAILED in Bench(phases=PHASES).feed(0 * wheel(), shifts=wheel())


@pytest.mark.parametrize("fault", [(1.5, 0), (0, 1.5), (-0.5, 0), (0, -30)])
def test_an_open_or_shorted_contact_fails_within_a_millisecond(fault):
    bench = Bench()
    assert (bench.feed(held(*fault, 50)), bench.flags) == ([FAILED], SAW_FAILURE)
    assert bench.feed(rest(), wheel()) == [DOUBT, FORWARD]


@pytest.mark.parametrize("dip", [0, 0.9])
def test_a_level_that_never_moves_is_stuck(dip):
    bench = Bench(noise=0)
    assert bench.feed(held(dip, 0, RATE // 5)) == []
    assert (bench.feed(held(dip, 0, RATE // 5)), bench.flags) == ([FAILED], SAW_FAILURE)
    assert Bench(noise=0, check_stuck=False).feed(held(dip, 0, RATE)) == []


def test_the_plant_links_runs_are_not_stuck():
    head, bench = Head(REST, REST - DIP, 50_000, seed=1), Bench(noise=0)
    for step in range(40):
        if step >= 20:
            head.pass_wheel(step, 0, 0, 860)
        runs = [held((REST - a) / DIP, (REST - b) / DIP, pairs) for pairs, a, b in head.runs(step)]
        assert bench.feed(*runs) == []


@pytest.mark.parametrize("way", [1, -1])
def test_drift_is_followed_then_warned_of_then_a_failure(way):
    bench, now = Bench(1000), 0
    passing = 0.9 * wheel(km_h=5, rate=1000)
    for drift, flags, wanted in (
        (0.07, 0, [FORWARD]),
        (0.16, SAW_DRIFT, [FORWARD]),
        (0.19, SAW_DRIFT | SAW_FAILURE, [FAILED]),
        (0, 0, [DOUBT, FORWARD]),
    ):
        ramp = np.linspace(now, drift, 120_000)[:, None] * (way, 0)
        assert (bench.feed(ramp, passing + ramp[-1]), bench.flags) == (wanted, flags)
        now = drift


def test_a_sudden_fall_is_not_followed_but_is_warned_of():
    bench = Bench(1000)
    assert (bench.feed(held(0.15, 0, 5000)), bench.flags) == ([], 0)
    assert (bench.feed(held(0.15, 0, 300_000)), bench.flags) == ([], SAW_DRIFT)
    assert (bench.feed(held(0.32, 0, 10)), bench.flags) == ([], SAW_DRIFT | SAW_WHEEL)


def test_slow_logic_levels():
    checks = dict.fromkeys(("check_stuck", "check_drift", "check_length"), False)
    counter = WheelCounter(wheel_settings(1, 0, 100, **checks), 4)
    levels = np.repeat([(1, 1), (0, 1), (0, 0), (1, 0), (1, 1)], (999, 1, 20, 1, 1), axis=0)
    assert counter.count(pointer(levels.astype(np.uint16)), len(levels)) == 1
    assert counter.events[:EVENT_WORDS].tolist() == [FORWARD, 1021, 2]


def test_events_that_do_not_fit_end_in_doubt():
    bench = Bench(most_events=3)
    assert bench.feed(*[wheel()] * 3) == [FORWARD] * 3
    assert bench.feed(*[wheel()] * 4) == [FORWARD, FORWARD, DOUBT]
    assert bench.feed(wheel()[::-1]) == [REVERSE]


def test_settings_that_do_not_fit_are_refused():
    damaged = type(trip(reasons.IMAGE_DAMAGED))
    with pytest.raises(damaged):
        WheelCounter((500, 2000, 2300, 3500, 3), 1)
    with pytest.raises(damaged):
        Bench(phases=PHASES).counter.count(pointer(bytes(4)), 1)
