import numpy as np
import pytest

from host_tools.errors import InputError
from tests.host_tools.captures.waveforms import SPEED_KM_H, edges, sampled, speeds, totals, wav

LEVELS = 0.25 - 0.75 * sampled(edges("ffr"))[1]
SHORTS = (LEVELS * 2**15).astype("<i2").tobytes()
LONGS = (LEVELS * 2**31).astype("<i4")


@pytest.mark.parametrize("extensible", [False, True])
@pytest.mark.parametrize(
    ("data", "bits", "code"),
    [
        ((LEVELS * 128 + 128).astype("u1").tobytes(), 8, 1),
        (SHORTS, 16, 1),
        (LONGS.reshape(-1, 1).view("u1")[:, 1:].tobytes(), 24, 1),
        (LONGS.tobytes(), 32, 1),
        (LEVELS.astype("<f4").tobytes(), 32, 3),
        (LEVELS.astype("<f8").tobytes(), 64, 3),
    ],
    ids=lambda _: "",
)
def test_sample_formats(count, data, bits, code, extensible):
    result = count(wav(data, bits, code, extensible=extensible))
    assert totals(result) == (2, 1, False)
    assert speeds(result) == pytest.approx([SPEED_KM_H] * 3)
    for contact in result["contacts"]:
        assert (contact["rest_level"], contact["wheel_level"]) == (0.25, -0.5)


@pytest.mark.parametrize("size", [0, 0xFFFFFFFF, 10**6])
def test_a_recorder_that_never_wrote_the_size(count, size):
    assert totals(count(wav(SHORTS + b"\1", 16, size=size))) == (2, 1, False)


def test_the_line_that_sigrok_puts_first(count):
    assert totals(count(b"META samplerate: 10000\n" + wav(SHORTS, 16))) == (2, 1, False)


@pytest.mark.parametrize("rate_hz", [8000, 44_100, 1_000_000])
def test_rates_and_spare_channels(count, rate_hz):
    covered = sampled(edges("rrf"), rate_hz)[1]
    levels = np.column_stack([0 * covered, 9000 * covered]).astype("<i2")
    result = count(wav(levels.tobytes(), 16, channels=4, rate_hz=rate_hz))
    assert totals(result) == (1, 2, False)
    assert speeds(result) == pytest.approx([SPEED_KM_H] * 3, rel=0.01)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (wav(SHORTS, 16, channels=1), "holds only 'channel 1'"),
        (wav(SHORTS, 16, channels=0), "byte 12: 0 channels"),
        (wav(SHORTS, 8, code=7), "byte 12: format 7"),
        (wav(SHORTS, 16, rate_hz=0), "gives its sample rate as 0"),
        (wav(SHORTS, 16)[:30], "byte 12: the format chunk is cut short"),
        (wav(SHORTS, 16)[:40], "byte 36: .* no chunk of samples"),
        (wav(b"", 16), "holds no samples"),
    ],
    ids=lambda _: "",
)
def test_bad_input(count, content, message):
    with pytest.raises(InputError, match=f"capture: {message}"):
        count(content)
