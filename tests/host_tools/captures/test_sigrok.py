"""A known waveform, as sigrok-cli itself writes it."""

import shutil
import subprocess

import pytest

from host_tools.errors import InputError
from tests.host_tools.captures.waveforms import (
    SPEED_KM_H,
    counted,
    edges,
    rounded,
    sampled,
    speeds,
    table,
    totals,
)

pytestmark = pytest.mark.sigrok


@pytest.fixture
def sigrok(tmp_path):
    if not shutil.which("sigrok-cli"):
        pytest.fail("needs: apt-get install sigrok-cli", pytrace=False)

    def sigrok(*arguments):
        subprocess.run(["sigrok-cli", *arguments], cwd=tmp_path, check=True, capture_output=True)

    return sigrok


@pytest.fixture
def convert(sigrok, capture, tmp_path):
    def convert(content, source, output, session):
        arguments = ["-I", source, "-i", capture(content)]
        if session:  # Only from one does it know the rate in time to write a column of times.
            sigrok(*arguments, "-o", "session.sr")
            arguments = ["-i", "session.sr"]
        sigrok(*arguments, "-O", output, "-o", "exported")
        return tmp_path / "exported"

    return convert


def logic(rate_hz):
    return table("A,B\n", "{:.0f},{:.0f}", *sampled(edges("ffr"), rate_hz)[1].T)


@pytest.mark.parametrize("rate_hz", [1000, 48_000, 1_000_000])
@pytest.mark.parametrize(
    ("output", "session"),
    [
        *((output, session) for output in ("csv", "csv:time=true", "vcd") for session in (0, 1)),
        ("csv:label=channel:time=true:trigger=true", 0),
        ("csv:label=channel:time=true:trigger=true", 1),
        ("csv:label=off", 1),
        ("csv:time=true:dedup=true", 1),
        ("csv:time=true:value=;", 1),
    ],
)
def test_logic(convert, output, session, rate_hz):
    result = counted(convert(logic(rate_hz), f"csv:samplerate={rate_hz}", output, session))
    assert totals(result) == (2, 1, False)
    assert speeds(result) == pytest.approx([SPEED_KM_H] * 3, rel=0.01)
    assert [contact["name"] for contact in result["contacts"]] == ["A", "B"]


def test_edges_with_no_times_are_refused(convert):
    exported = convert(logic(1000), "csv:samplerate=1000", "csv:time=true:dedup=true", False)
    with pytest.raises(InputError, match="without dedup"):
        counted(exported)


@pytest.mark.parametrize("output", ["wav", "csv", "csv:time=true"])
def test_analogue(convert, output):
    levels = 20_000 - 15_000 * rounded(sampled(edges("ffr"))[1])
    source = "raw_analog:numchannels=2:samplerate=10000:format=S16_LE"
    result = counted(convert(levels.astype("<i2").tobytes(), source, output, False))
    assert totals(result) == (2, 1, False)
    assert speeds(result) == pytest.approx([SPEED_KM_H] * 3, rel=0.01)
