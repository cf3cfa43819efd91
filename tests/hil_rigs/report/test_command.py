"""`vitalrail report`, on folders both sound and spoilt."""

import itertools
import json
import shlex
from random import Random

import pytest

from hil_rigs.judge.record import Margin
from hil_rigs.report import reading
from hil_rigs.report.command import make_report
from hil_rigs.report.margins import in_words, worst_of_each_kind
from hil_rigs.report.reading import read_run
from host_tools.errors import InputError
from host_tools.firmware_files import firmware_sha256
from host_tools.site.images import site_sha256
from tests.hil_rigs.report.runs import crowd


def spoil(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def test_the_page_is_made_again_from_the_folder_alone(original, folder, tmp_path):
    run = original[1]
    make_report([folder], tmp_path / "again.html")
    page = (tmp_path / "again.html").read_text()
    assert page == (folder / "report.html").read_text()
    assert len(page) < 100_000
    for fact in (
        "DP3.B",
        firmware_sha256(),
        site_sha256(run.scenario.site),
        run.result.trace_sha256,
        "pytest tests/",
    ):
        assert fact in page


@pytest.mark.long
def test_run_names_its_report_whose_command_repeats_it(vitalrail, tmp_path):
    first = json.loads(vitalrail("run", "smoke", "--seed", 7, "--json").stdout)
    folder = (tmp_path / first["report"]).parent
    command = read_run(folder).header.command
    assert command in (tmp_path / first["report"]).read_text()
    lines = vitalrail(*shlex.split(command)[1:]).stdout.splitlines()
    assert first["trace_sha256"][:16] in lines[-2]
    assert lines[-1] == "Report: runs/smoke-2/report.html"
    assert any("short of the end of authority" in line for line in lines)
    both = vitalrail("report", "runs/smoke-1", "runs/smoke-2")
    assert (both.returncode, both.stdout) == (0, "Report: runs/smoke-1/comparison.html\n")


def test_only_a_report_is_overwritten(folder):
    trace = (folder / "trace.jsonl").read_bytes()
    with pytest.raises(InputError, match="is not a report"):
        make_report([folder], folder / "trace.jsonl")
    assert (folder / "trace.jsonl").read_bytes() == trace
    with pytest.raises(InputError, match="cannot save the report"):
        make_report([folder], folder / "no/such.html")
    make_report([folder / "trace.jsonl"], None)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"version":1', '"version":2', "replay.jsonl:1: this release reads vitalrail-replay"),
        ('"seed":1', '"seed":"one"', "replay.jsonl:1: seed: input should be a valid integer"),
        ('"tracks":{"line"', '"tracks":{"lane"', "replay.jsonl:1: the plan has no track 'line'"),
        ('"toe"', '"heel"', "turnout 'P1' lacks a road"),
    ],
)
def test_a_spoilt_header_is_refused(folder, old, new, words):
    spoil(folder / "replay.jsonl", old, new)
    with pytest.raises(InputError, match=words):
        read_run(folder)


def test_a_folder_that_holds_no_run_is_refused(tmp_path):
    with pytest.raises(InputError, match="not the folder of a run"):
        read_run(tmp_path)


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("replay.jsonl", '"length_m":20.0', '"length_m":NaN', "length_m: input should be"),
        ("replay.jsonl", '"legs":[["line"', '"legs":[["lane"', ":2: a track that the plan lacks"),
        ("replay.jsonl", '"time_s":0.0', '"time_s":99', "time runs backward"),
        ("replay.jsonl", '"kind":"result"', '"kind":"resul', "There is no verdict"),
        ("trace.jsonl", '"text":"normal"', '"text":7', "text: input should be a valid string"),
        ("trace.jsonl", '"text":"normal"', '"text":"reverse"', "not the trace that was judged"),
    ],
)
def test_damage_gives_a_partial_report_that_says_so(folder, capsys, file, old, new, words):
    spoil(folder / file, old, new)
    make_report([folder], None)
    assert words in capsys.readouterr().err
    page = (folder / "report.html").read_text()
    assert "Partial report" in page
    assert words in page


def test_a_folder_with_no_trace_still_shows_its_trains(folder):
    (folder / "trace.jsonl").unlink()
    run = read_run(folder)
    assert run.trains["T1"].samples
    assert run.gaps[0].startswith("trace.jsonl: No such file")


def test_a_file_cut_anywhere_is_never_taken_as_whole(folder):
    rng = Random(1)
    for path in (folder / "trace.jsonl", folder / "replay.jsonl"):
        whole = path.read_bytes()
        for length in rng.sample(range(whole.index(b"\n"), len(whole) - 1), 15):
            path.write_bytes(whole[:length])
            assert read_run(folder).gaps
        path.write_bytes(whole)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_by_an_editor_reads_the_same(folder, encoding):
    before, path = read_run(folder), folder / "replay.jsonl"
    path.write_text(path.read_text() + "\n", encoding, newline="\r\n")
    assert read_run(folder) == before


def test_a_very_long_run_is_thinned_from_end_to_end(folder, monkeypatch):
    monkeypatch.setattr(reading, "MOST_SAMPLES", 200)
    crowd(folder, trains=2, duration_s=300, events=1)
    times_s = [sample.time_s for _, sample in read_run(folder).trains["M1"].samples]
    assert len(times_s) <= 100
    assert (times_s[0], times_s[-1]) == (0, 299.5)
    assert max(b - a for a, b in itertools.pairwise(times_s)) < 10


def test_the_worst_margin_is_the_least_room_and_the_most_excess():
    margins = [
        Margin("over the limit", "T1", -3, "km/h"),
        Margin("over the limit", "T2", -9, "km/h"),
        Margin("short of overturning", "T1", 20, "km/h"),
        Margin("short of overturning", "T2", -1.5, "km/h"),
    ]
    assert [in_words(margin) for margin in worst_of_each_kind(margins)] == [
        "3 km/h under the limit",
        "1.5 km/h beyond overturning",
    ]


def test_bytes_that_are_not_text_are_named_as_such(folder):
    path = folder / "replay.jsonl"
    path.write_bytes(path.read_bytes().replace(b"Siding", b"Sid\xeeng", 1))
    with pytest.raises(InputError, match=r"replay\.jsonl:1: this is not UTF-8"):
        read_run(folder)
