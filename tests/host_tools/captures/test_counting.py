import numpy as np
import pytest

from host_tools.captures import wav_file
from host_tools.errors import InputError
from tests.host_tools.captures.waveforms import (
    RATE_HZ,
    SPEED_KM_H,
    edges,
    edges_csv,
    rounded,
    sampled,
    speeds,
    totals,
    wav,
)

DEPTHS = rounded(sampled(edges("fffrr"))[1])
TIMES_S = np.arange(10_000)[:, None] / RATE_HZ


def floats(levels):
    return wav(np.asarray(levels, "<f4").tobytes(), 32, code=3)


def noise(shape=(10_000, 2)):
    return np.random.default_rng(1).normal(size=shape)


@pytest.mark.parametrize("deviation", [0, 0.02, 0.08])
@pytest.mark.parametrize(
    ("rest", "wheel"),
    [
        ((3000, 2800), (1200, 1500)),
        ((0, 0), (0.004, 0.003)),
        ((-12, 4), (-9, 1)),
        ((24, 24), (23.5, 23.5)),
    ],
)
def test_finds_the_levels_in_any_unit(count, rest, wheel, deviation):
    swing = np.subtract(wheel, rest)
    result = count(floats(rest + swing * (DEPTHS + deviation * noise(DEPTHS.shape))))
    assert totals(result) == (3, 2, False)
    assert speeds(result) == pytest.approx([SPEED_KM_H] * 5, rel=0.1)
    for n, contact in enumerate(result["contacts"]):
        assert contact["polarity"] == ("dips" if swing[n] < 0 else "peaks")
        assert contact["rest_level"] == pytest.approx(rest[n], abs=0.05 * abs(swing[n]))
        assert contact["wheel_level"] == pytest.approx(wheel[n], abs=0.08 * abs(swing[n]))


def test_one_wheel_in_a_long_capture_with_spikes_larger_than_it(count):
    depths = 0.02 * noise((200_000, 2))
    wheel = rounded(sampled(edges("r"))[1])
    depths[90_000 : 90_000 + len(wheel)] += wheel
    depths[0::7001, 0] = 9
    depths[500::9001, 1] = -9
    assert totals(count(floats(5 - depths))) == (0, 1, False)


def test_wheels_of_different_depths_on_a_drifting_level(count):
    depths = np.concatenate([DEPTHS, 0.7 * DEPTHS, 1.2 * DEPTHS])
    depths += np.linspace(-0.1, 0.1, len(depths))[:, None] + 0.01 * noise(depths.shape)
    assert totals(count(floats(5 - depths))) == (9, 6, False)


def test_an_outage_does_not_hide_the_wheels(count):
    levels = 5 - 2 * np.concatenate([DEPTHS, DEPTHS]) + 0.02 * noise((2 * len(DEPTHS), 2))
    levels[len(DEPTHS) - 100 : len(DEPTHS) + 200] = 0
    assert totals(count(floats(levels))) == (6, 4, True)


def test_where_blocks_end_makes_no_difference(count, monkeypatch):
    content = floats(DEPTHS + 0.03 * noise(DEPTHS.shape))
    monkeypatch.setattr(wav_file, "_BLOCK_SAMPLES", 74)
    result = count(content)
    assert totals(result) == (3, 2, False)
    ends_s = [0.064 * n for n in range(1, 6)]
    assert [wheel["time_s"] for wheel in result["wheels"]] == pytest.approx(ends_s, abs=0.001)


QUIET = {
    "flat": np.ones((100, 2)),
    "one row": np.ones((1, 2)),
    "noise": 3 + 0.1 * noise(),
    "noise about zero": noise(),
    "smooth noise": 3 + rounded(0.1 * noise(), 41),
    "last bit": np.round(2000.5 + 0.1 * noise()),
    "last bits": np.round(0.4 * noise()),
    "hum": 5 + 0.05 * np.sin(100 * np.pi * TIMES_S + [0, 1]),
    "drift": 5 + 0.1 * TIMES_S * [1, -1],
}
WILD = {
    "hum": np.sin(100 * np.pi * TIMES_S + [0, 1]),
    "logic": np.repeat(noise((1000, 2)) > 0, 10, axis=0),
    "smooth logic": rounded(noise(), 101) > 0,
    "one signal twice": DEPTHS[:, [0, 0]],
    "dead contact": DEPTHS * [1, 0],
    "dead and noisy": 5 - DEPTHS * [0, 1] + 0.02 * noise(DEPTHS.shape),
    "dead with crosstalk": 5 - DEPTHS * [2, 0.02],
}


@pytest.mark.parametrize("name", QUIET)
def test_an_empty_track(count, name):
    assert totals(count(floats(QUIET[name]))) == (0, 0, False)


@pytest.mark.parametrize("name", WILD)
def test_a_faulty_sensor_makes_no_wheels(count, name):
    assert totals(count(floats(WILD[name]))) == (0, 0, True)


@pytest.mark.parametrize("level", [0, 1])
def test_a_contact_that_sticks_part_way(count, level):
    rows = [(t, a, level if n > 12 else b) for n, (t, a, b) in enumerate(edges("f" * 6))]
    assert totals(count(edges_csv(rows))) == (3, 0, True)


@pytest.mark.parametrize("inverted", [(0, 0), (1, 1), (0, 1)])
@pytest.mark.parametrize(
    ("rows", "expected", "covered"),
    [
        (edges("f", both_s=600), (1, 0, False), (False, False)),
        (edges("ffff", both_s=0.2), (4, 0, False), (False, False)),
        (edges("rrrr")[2:], (0, 3, True), (True, False)),
        (edges("ffff")[1:], (4, 0, False), (True, False)),
        (edges("ffff")[:-2], (3, 0, False), (False, True)),
        ([*edges("ffff")[:-2], (5, 1, 1)], (3, 0, False), (False, True)),
        (edges("ffff", gap_s=0.1)[2:-2], (2, 0, True), (True, True)),
    ],
    ids=["stands", "mostly", "starts", "starts to", "ends", "stops", "both ends"],
)
def test_wheels_on_the_head(count, rows, expected, covered, inverted):
    result = count(edges_csv([(t, a ^ inverted[0], b ^ inverted[1]) for t, a, b in rows]))
    assert totals(result) == expected
    assert (result["starts_covered"], result["ends_covered"]) == covered
    assert [contact["rest_level"] for contact in result["contacts"]] == list(inverted)


def test_an_analogue_wheel_that_stands(count):
    depths = rounded(sampled(edges("r", both_s=2))[1])
    result = count(floats(5 - 2 * depths + 0.05 * noise(depths.shape)))
    assert totals(result) == (0, 1, False)
    assert result["contacts"][0]["rest_level"] == pytest.approx(5, abs=0.1)


def test_a_wheel_that_rocks_and_one_that_backs_off(count):
    states = ["00", "10", *["11", "10"] * 20, "11", "01", "00", "10", "11", "10", "00"]
    result = count(edges_csv([(n / 10, *state) for n, state in enumerate(states)]))
    assert totals(result) == (1, 0, False)
    assert result["backed_off"] == 1


def test_a_lead_too_long_to_time_gives_no_speed(count):
    result = count(edges_csv(edges("f", lead_s=3600)))
    assert (totals(result), speeds(result)) == ((1, 0, False), [None])


def test_pulses_too_quick_for_a_wheel_need_settle(count):
    content = edges_csv(edges("ff", lead_s=1e-4, both_s=1e-4))
    assert totals(count(content))[:2] == (0, 0)
    assert totals(count(content, "--settle", "3us")) == (2, 0, False)


def test_contacts_close_together_with_slow_flanks(count):
    depths = np.exp(-(((TIMES_S - [0.499, 0.501]) / 0.01) ** 2))
    result = count(floats(depths))
    assert totals(result) == (1, 0, False)
    assert speeds(result) == pytest.approx([180], rel=0.05)  # 100 mm in 2 ms


def test_flags_replace_the_levels(count):
    content = floats(5 - 2 * DEPTHS)
    assert count(content, "--polarity", "peaks")["contacts"][0]["rest_level"] == pytest.approx(3)
    result = count(content, "--rest", 5.1, "--wheel", "3,2.9", "--threshold", 4)
    assert totals(result) == (3, 2, False)
    second = result["contacts"][1]
    assert (second["rest_level"], second["wheel_level"], second["covered_level"]) == (5.1, 2.9, 4)
    assert totals(count(content, "--wheel", -9)) == (0, 0, False)
    with pytest.raises(InputError, match="have --threshold between them"):
        count(content, "--threshold", 6)
