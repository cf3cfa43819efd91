"""Recorder files, state folders and raw journals, whole and damaged."""

import csv
import gc
import json
import tracemalloc
from random import Random

import pytest

from firmware.native import crc24, pointer
from firmware.protocols import reasons
from hil_rigs.rigs.load import load_rig
from hil_rigs.scenario.load import SHIPPED
from host_tools.errors import InputError
from host_tools.logs.ring import COUNTS, Ring
from tests.host_tools.logs.journals import START, journal, log, passages, recorder_file, saved
from tests.scenes import Scene, smoke

SIDING = SHIPPED / "sites/siding.toml"


def ticks(count):
    return [(1 + n, reasons.ACCEPTED, 0, n) for n in range(count)]


def read(tmp_path, data):
    path = tmp_path / "raw.bin"
    path.write_bytes(data)
    found = log(path)["recorders"][0]
    values = [record.value for record in Ring(path, 0, len(data)).records()]
    assert found["records"] == len(values)
    return values, {key: found[key] for key in COUNTS if found[key]}


def spoiled(data, place, with_bytes):
    data[16 * place : 16 * place + len(with_bytes)] = with_bytes
    return data


@pytest.mark.parametrize(
    ("data", "values", "counts"),
    [
        (journal(*ticks(5)), range(5), {}),
        (journal(), [], {}),
        (journal(*ticks(20), places=8), range(12, 20), {"overwritten": 12}),
        (spoiled(journal(*ticks(5)), 4, b"torn"), range(4), {"damaged": 1}),
        (spoiled(journal(*ticks(5)), 0, b"torn"), range(1, 5), {"damaged": 1}),
        (spoiled(journal(*ticks(5)), 1, b"\xff" * 32), [0, 3, 4], {"erased": 2}),
        (spoiled(journal(*ticks(5)), 0, bytes(16)), range(1, 5), {"erased": 1}),
        (journal(*ticks(5))[:70], range(4), {"damaged": 1}),
        (
            journal(*ticks(10), places=8)[:80],
            [2, 3, 4, 8, 9],
            {"overwritten": 2, "missing": 3},
        ),
        (
            spoiled(journal(*ticks(8), places=4), 2, journal(*ticks(3))[32:48]),
            [4, 5, 7],
            {"overwritten": 4, "out_of_order": 1},
        ),
        (
            journal(*ticks(6), places=4, first_number=2**24 - 4),
            range(2, 6),
            {"overwritten": 2**24 - 2, "number_wraps": 1},
        ),
        (journal(START, *ticks(2), START, START), [1, 0, 1, 1, 1], {"restarts": 2}),
        (
            spoiled(journal(*ticks(9), START, *ticks(1)), 9, b"torn"),
            [*range(9), 0],
            {"damaged": 1, "restarts": 1},
        ),
    ],
)
def test_what_is_sound_is_read_in_order_and_the_rest_is_counted(tmp_path, data, values, counts):
    assert read(tmp_path, data) == (list(values), counts)


def test_any_damage_loses_just_the_records_that_it_touches(tmp_path):
    rng = Random(1)
    for _ in range(40):
        written = rng.randrange(8, 40)
        data = journal(*ticks(written), places=16, first_number=2**24 - rng.randrange(1, 40))
        hit = rng.sample(range(min(written, 16)), 3)
        for place in hit:
            data[16 * place + rng.randrange(16)] ^= 1 << rng.randrange(8)
        values, counts = read(tmp_path, data)
        assert values == [n for n in range(written)[-16:] if n % 16 not in hit]
        assert counts["damaged"] == 3


def test_sound_records_of_any_content_are_read(tmp_path):
    rng = Random(1)
    codes = [0x20, *range(160, 167), 11, 118, 255]
    for role in ("atp", "limiter", "zone", "evaluator", "single-section", ""):
        events = [
            (rng.choice([0, n, n]), rng.choice(codes), rng.randrange(1024), rng.randrange(2**24))
            for n in range(100)
        ]
        for side in "AB":
            recorder_file(tmp_path, f"{role}.{side}", role, *events, subjects=["atp"])
    log(tmp_path, csv=tmp_path / "out.csv")
    assert len(rows(tmp_path / "out.csv")) == 1200


def test_a_journal_may_begin_like_json(tmp_path):
    assert read(tmp_path, journal(*ticks(2), first_number=0x227B))[0] == [0, 1]


def test_a_file_that_was_cut_or_added_to_says_so(tmp_path):
    path = recorder_file(tmp_path, "E.A", "evaluator", *ticks(4))
    whole = path.read_bytes()
    path.write_bytes(whole[:-8])
    found = log(path)["recorders"][0]
    assert (found["records"], found["damaged"], found["bytes_cut"]) == (3, 1, 8)
    path.write_bytes(whole + b"\r\n")
    assert log(path)["recorders"][0]["bytes_extra"] == 2


def of_version_2():
    body = bytes(journal(START)[:13])
    return body + crc24(pointer(body), 13, 0x10C002).to_bytes(3, "little")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "is not a recorder file"),
        (b"time,speed\n" * 9, "is not a recorder file"),
        (SIDING.read_bytes(), "is a vitalrail-site file"),
        (b'{"format": "vitalrail-trace", "version": 1}\n', "is a vitalrail-trace file"),
        (b'{"format": "vitalrail-recorder", "version": 2}\n', "version 2, and this release"),
        (b'{"format": "vitalrail-recorder", "version": 1}\n', "line 1: channel"),
        (b'{"format": "vitalrail-rec', "first line is damaged"),
        (b'\xef\xbb\xbf{"format":"vitalrail-recorder","version":1}\n', "as by an editor"),
        (of_version_2(), "is a journal of version 2"),
    ],
)
def test_other_files_are_refused_by_name(tmp_path, data, cause):
    (tmp_path / "odd").write_bytes(data)
    with pytest.raises(InputError, match=f"odd: .*{cause}"):
        log(tmp_path / "odd")


def test_paths_with_no_recorder_are_refused(tmp_path):
    with pytest.raises(InputError, match="holds no recorder"):
        log(tmp_path)
    with pytest.raises(InputError, match="nothing: No such file"):
        log(tmp_path / "nothing")
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(17 << 20)
    with pytest.raises(InputError, match="limit of 16 MiB"):
        log(tmp_path / "huge")


@pytest.fixture(scope="module")
def scene():
    scene = Scene(smoke())
    scene.wait(3)
    return scene


def test_a_run_saves_every_channel_and_replaces_only_an_earlier_runs(scene, tmp_path):
    (tmp_path / "recorders").mkdir()
    recorder_file(tmp_path / "recorders", "T9.A", "atp", START, run="earlier")
    recorder_file(tmp_path / "recorders", "fetched.A", "atp", START)
    found = log(saved(scene, tmp_path), tmp_path, site=SIDING)
    names = [
        f"{c}.{side}" for c in ("DP1", "DP2", "DP3", "T1", "evaluator", "zone") for side in "AB"
    ]
    assert sorted(r["channel"] for r in found["recorders"]) == sorted([*names, "fetched.A"])
    assert all(r["records"] and not r["damaged"] for r in found["recorders"])
    with pytest.raises(InputError, match="recorded with the site 'Siding' whose data differ"):
        log(tmp_path, site=SHIPPED / "sites/two-towns.toml")


def test_a_state_folder_is_known_by_its_image_and_a_journal_by_its_name(scene, tmp_path):
    zone, evaluator = (scene.railway.nodes[name][1] for name in ("zone", "evaluator"))
    assert any(zone.board.journal.data[-16:])  # its restrictions, which are no damage
    (tmp_path / "rack.B").mkdir()
    (tmp_path / "rack.B/recorder.bin").write_bytes(zone.board.journal.data)
    (tmp_path / "rack.B/image").write_bytes(zone.image)
    (tmp_path / "evaluator.B.bin").write_bytes(evaluator.board.journal.data)
    paths = tmp_path / "rack.B", tmp_path / "evaluator.B.bin"
    found = log(*paths, site=SIDING, csv=tmp_path / "out.csv")["recorders"]
    assert [(r["channel"], r["role"], r["damaged"]) for r in found] == [
        ("zone.B", "zone", 0),
        ("evaluator.B", "evaluator", 0),
    ]
    assert {row["subject"] for row in rows(tmp_path / "out.csv")} == {"", "T1", "S2", "S3", "S4"}
    log(*paths, csv=tmp_path / "out.csv")
    assert {"train 0", "section 1"} < {row["subject"] for row in rows(tmp_path / "out.csv")}


@pytest.mark.host
def test_a_process_of_the_host_rig_is_saved_too(tmp_path):
    scenario = smoke()
    scene = Scene(scenario, rig=load_rig("host", scenario, 0.25))
    try:
        scene.wait(1)
        found = log(saved(scene, tmp_path))["recorders"]
    finally:
        scene.__exit__()
    assert [bool(r["records"]) and not r["bytes_cut"] for r in found] == [True] * 12


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    ("name", "cell"),
    [("=1+1", "'=1+1"), ("@A", "'@A"), ("-4", "'-4"), ("007", "'007"), ('新馬;"x', '新馬;"x')],
)
def test_names_stay_text_in_the_table(tmp_path, name, cell):
    path = recorder_file(tmp_path, name, "evaluator", *passages(20), subjects=[name])
    log(path, csv=tmp_path / "out.csv")
    last = rows(tmp_path / "out.csv")[-1]
    assert [last[key] for key in ("channel", "subject", "occupied_s")] == [cell, cell, "20.0"]


def test_the_table_replaces_no_other_file(tmp_path):
    path = recorder_file(tmp_path, "E.A", "evaluator", START)
    before = path.read_bytes()
    with pytest.raises(InputError, match="is there already"):
        log(path, csv=path)
    with pytest.raises(InputError, match="No such file"):
        log(path, csv=tmp_path / "no/out.csv")
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [before]


@pytest.mark.long
def test_memory_does_not_grow_with_the_journal(tmp_path):
    def peak_bytes(path, records):
        gc.collect()
        tracemalloc.start()
        try:
            assert log(path, csv=tmp_path / "out.csv")["recorders"][0]["records"] == records
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peaks = []
    for trains in (1200, 3500):  # Every buffer of a fixed size is full by the first.
        events = passages(*[20] * trains)
        path = recorder_file(tmp_path, "E.A", "evaluator", *events, subjects=["S"])
        # pathlib interns names, and now and then Python builds its table of those anew, which
        # takes a megabyte or more. That cannot befall two runs in a row.
        peaks.append(min(peak_bytes(path, len(events)) for _ in range(2)))
    assert peaks[1] < peaks[0] + 20_000  # less than a pointer for each further record


@pytest.mark.long
def test_the_command_and_its_exit_codes(tmp_path, vitalrail):
    quiet = recorder_file(tmp_path, "E\x1b[2J.A", "evaluator", *passages(20), subjects=["S1"])
    done = vitalrail("log", quiet, "--events")
    assert (done.returncode, "\x1b" in done.stdout) == (0, False)
    assert "S1: occupied" in done.stdout
    odd = recorder_file(tmp_path, "E.A", "evaluator", *passages(30, 31, 32, 9))
    done = vitalrail("log", odd, "--json")
    assert (done.returncode, json.loads(done.stdout)["flags"][0]["kind"]) == (1, "odd-occupancy")
    assert vitalrail("log", SIDING).returncode == 2
