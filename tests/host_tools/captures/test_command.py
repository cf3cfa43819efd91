import json
import tracemalloc

import numpy as np
import pytest

from host_tools.captures import count as counting
from host_tools.captures import plot, progress, recording
from host_tools.captures.source import Reading
from host_tools.errors import InputError
from tests.host_tools.captures.waveforms import counted, edges, edges_csv, run, totals, wav

PLAIN = edges_csv(edges("ffr"))


def test_exit_codes(vitalrail, capture):
    done = vitalrail("count", capture(PLAIN + "0.3,1,0\n0.4,0,0\n"), "--json")
    assert (done.returncode, totals(json.loads(done.stdout))) == (0, (2, 1, True))
    done = vitalrail("count", "missing.csv")
    assert (done.returncode, done.stderr) == (2, "missing.csv: No such file or directory\n")


def test_for_people(capture):
    lines = run(capture(PLAIN)).splitlines()
    assert ["3", "0.192000", "reverse", "90.0"] in [line.split() for line in lines]
    assert lines[-1] == "2 forward, 1 reverse. Not disturbed."
    assert "DISTURBED" in run(capture(PLAIN + "0.3,1,0\n0.4,0,0\n"))


def test_names_stay_text(capture, tmp_path):
    path = capture(PLAIN.replace("time,a,b", "time,</script><b>bold,\x1b[2Jb"))
    assert "\x1b" not in run(path, "--plot", tmp_path / "plot.html")
    page = (tmp_path / "plot.html").read_text(encoding="utf-8")
    assert "<b>bold" not in page
    assert "\\u003cb\\u003ebold" not in page
    assert "&lt;b&gt;bold" in page
    assert "<script src" not in page


def test_a_plot_keeps_every_peak(capture):
    levels = np.random.default_rng(1).integers(-99, 99, (400_000, 2)).astype("<i2")
    levels[[123_457, 345_679], 0] = 2**14, -(2**14)
    path = capture(wav(levels.tobytes(), 16))
    with recording.open_recording(path, Reading(), 2e-5, lambda *_: None) as opened:
        times_s, drawn = plot.outline(opened, 0)
    assert len(drawn) < 61_000
    assert times_s[abs(drawn) == 0.5] == pytest.approx([12.3457, 34.5679])


def test_memory_does_not_grow_with_the_capture(capture):
    def peak_bytes(blocks):
        path = capture(wav(np.resize(np.int16([0, 0, 9, 0, 0, 5]), blocks << 17).tobytes(), 16))
        tracemalloc.start()
        try:
            counted(path)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak_bytes(12) < 1.2 * peak_bytes(4)


def test_limits(count, monkeypatch):
    monkeypatch.setattr(counting, "MOST_LISTED", 2)
    result = count(PLAIN)
    assert (totals(result), len(result["wheels"])) == ((2, 1, False), 2)
    monkeypatch.setattr(recording, "MOST_BYTES", 10)
    with pytest.raises(InputError, match="larger than the limit"):
        count(PLAIN)


def test_progress_shows_only_on_long_work(capsys, monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(progress.time, "monotonic", lambda: clock[0])
    show = progress.Progress()
    show("Reading", 0.1)
    clock[0] = 60
    show("Reading", 0.5)
    assert capsys.readouterr() == ("", "Reading: 50%\n")


@pytest.mark.parametrize(
    ("flag", "value", "message"),
    [
        ("--contacts", "a", "--contacts must be two names"),
        ("--contacts", "a,a", "names 'a' twice"),
        ("--contacts", "a,c", "nothing named 'c', only 'a', 'b'"),
        ("--rate", "0", "--rate must be"),
        ("--time-unit", "moons", "--time-unit must be"),
        ("--polarity", "up", "--polarity must be dips or peaks"),
        ("--rest", "nan", "--rest must be a level"),
        ("--settle", "-1us", "--settle must be"),
        ("--spacing-mm", "nan", "--spacing-mm must be"),
        ("--plot", "plot.csv", "--plot must name an .html file"),
    ],
)
def test_bad_flags(count, flag, value, message):
    with pytest.raises(InputError, match=message):
        count(PLAIN, flag, value)
