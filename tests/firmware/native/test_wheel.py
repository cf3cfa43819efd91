"""Wheel counting on synthetic waveforms."""

from array import array
from random import Random

import pytest

from firmware.axle_counter.wheels import (
    BACKED_OFF,
    DOUBT,
    FAILED,
    FORWARD,
    REVERSE,
    SAW_FAILURE,
    SAW_WHEEL,
    WheelCounter,
)
from firmware.native import pointer

LOWEST, COVERED_BELOW, FREE_ABOVE, HIGHEST, SETTLE = LEVELS = (400, 1400, 1600, 2400, 3)
FREE, COVERED = 2000, 800
# Contact 1 and contact 2: neither covered, the first, both, the second; a cut wire; a short.
PAIRS = {
    "-": (FREE, FREE),
    "1": (COVERED, FREE),
    "B": (COVERED, COVERED),
    "2": (FREE, COVERED),
    "v": (0, FREE),
    "^": (FREE, 0xFFFF),
}


def wave(picture, samples_each=5):
    return [PAIRS[mark] for mark in picture for _ in range(samples_each)]


def events(pairs, counter=None):
    """Each event's kind, and the sample that ended it."""
    counter = counter or WheelCounter(LEVELS, 1000)
    levels = array("H", [level for pair in pairs for level in pair])
    count = counter.count(pointer(levels), len(pairs))
    return [(counter.events[2 * n], counter.events[2 * n + 1]) for n in range(count)]


def kinds(pairs, counter=None):
    return [kind for kind, _ in events(pairs, counter)]


@pytest.mark.parametrize(
    ("picture", "wanted"),
    [
        ("---", []),
        ("-1B2-", [FORWARD]),
        ("-2B1-", [REVERSE]),
        ("1B2-1B2-2B1-", [FORWARD, FORWARD, REVERSE]),
        ("-1B1B2B1B2-", [FORWARD]),  # rocking on the head
        ("-1B1-", [BACKED_OFF]),
        ("-2B1B2-", [BACKED_OFF]),
        ("-1B2", []),  # still there
        ("-1-", [DOUBT]),  # or a wheel over a dead contact
        ("-2-", [DOUBT]),
        ("-B-", [DOUBT]),
        ("-12-", [DOUBT]),
        ("-1B-1B2-", [DOUBT, FORWARD]),
        ("-vvv", [FAILED]),
        ("-^-1B2-", [FAILED, DOUBT, FORWARD]),
        ("-1BvB2-", [FAILED, DOUBT]),
    ],
)
def test_sequences(picture, wanted):
    assert kinds(wave(picture)) == wanted


def test_a_change_counts_on_the_sample_that_settles_it():
    assert events(wave("-1B2-", SETTLE)) == [(FORWARD, 5 * SETTLE - 1)]


@pytest.mark.parametrize("mark", PAIRS)
def test_a_spike_anywhere_changes_nothing(mark):
    clean = wave("-1B2-", 8)
    for at in range(len(clean)):
        assert kinds(clean[:at] + wave(mark, SETTLE - 1) + clean[at:]) == [FORWARD]


def test_sparse_spikes_never_add_up():
    assert kinds(wave("B--v-1" * 100, 1)) == []


def test_hysteresis_holds_a_contact_between_the_thresholds():
    counter = WheelCounter(LEVELS, 4)
    for level, flags in (
        (COVERED_BELOW, 0),
        (COVERED_BELOW - 1, SAW_WHEEL),
        (FREE_ABOVE - 1, SAW_WHEEL),
        (FREE_ABOVE, 0),
    ):
        events([(level, level)] * SETTLE, counter)
        assert counter.flags() == flags


@pytest.mark.parametrize(
    ("level", "flags"),
    [(LOWEST - 1, SAW_FAILURE), (LOWEST, SAW_WHEEL), (HIGHEST, 0), (HIGHEST + 1, SAW_FAILURE)],
)
def test_the_working_range_of_each_contact(level, flags):
    for pair in ((level, FREE), (FREE, level)):
        counter = WheelCounter(LEVELS, 4)
        events([pair] * SETTLE, counter)
        assert counter.flags() == flags


@pytest.mark.parametrize("chatter", ["1B", "11BB", "2B", "12", "1v", "BB^"])
def test_a_head_that_is_never_free_and_never_settles_has_failed(chatter):
    counter = WheelCounter(LEVELS, 100)
    assert kinds(wave(chatter * 50, 1), counter) == [FAILED]
    assert counter.flags() == SAW_FAILURE
    assert kinds(wave("-1B2-"), counter) == [DOUBT, FORWARD]


def test_events_that_do_not_fit_end_in_doubt():
    counter = WheelCounter(LEVELS, 3)
    assert kinds(wave("1B2-" * 3), counter) == [FORWARD] * 3
    assert kinds(wave("1B2-" * 4), counter) == [FORWARD, FORWARD, DOUBT]
    assert kinds(wave("2B1-"), counter) == [REVERSE]


@pytest.mark.parametrize("seed", range(5))
def test_a_wandering_noisy_train_is_counted_by_its_net_travel(seed):
    rng, place, picture = Random(seed), 0, ""
    while len(picture) < 400 or place % 4:
        place += rng.choice((-1, 1, 1))
        picture += "-1B2"[place % 4]
    noisy = [(a + rng.randint(-300, 300), b + rng.randint(-300, 300)) for a, b in wave(picture)]
    found = kinds(noisy)
    assert found.count(FORWARD) - found.count(REVERSE) == place // 4


@pytest.mark.parametrize("seed", range(5))
def test_any_split_into_blocks_gives_the_same_events(seed):
    rng = Random(seed)
    pictures = rng.choices(["1B2-", "2B1-", "1B1-", "1B" * 8, "v", "-", "B"], k=100)
    pairs = [pair for picture in pictures for pair in wave(picture, rng.randint(1, 6))]
    counter, found, at = WheelCounter(LEVELS, 1000), [], 0
    while at < len(pairs):
        block = pairs[at : at + rng.randrange(12)]
        found += [(kind, at + index) for kind, index in events(block, counter)]
        at += len(block)
    assert found == events(pairs) != []
