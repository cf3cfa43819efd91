"""The diagnostic port's tables, word by word as the manual gives them."""

import struct

import pytest

from firmware.native import pointer
from firmware.protocols import reasons
from firmware.vital.frames import Frames
from firmware.vital.recorder import RECORD_BYTES
from tests.firmware.axle_counter.bench import Bench

COMPUTER, SECTIONS, POINTS, HISTORY = 1, 2, 3, 4
TOTAL_AT_START = 0xFFFC


@pytest.fixture(scope="module")
def bench():
    """Two axles stand in S2. The tests only read it."""
    bench = Bench()
    bench.wheels("DP1", "DP1")
    return bench


def ask(bench, *requests):
    """Each is a tag and a body. Returns each answer's tag, first row and rows."""
    port = bench.railway.trackside.diagnostic_ports["evaluator.B"]
    frames = Frames(port, 68, 0xD1A601, 0xE7A101)
    for tag, body in requests:
        frames.send(tag, pointer(body), len(body))
    bench.wait(0.07)
    answers = []
    while frames.fill():
        while (tag := frames.take()) >= 0:
            body = bytes(frames.body.data[: frames.length])
            rows = list(struct.iter_unpack("<4i", body[4:]))
            answers.append((tag, int.from_bytes(body[:4], "little"), rows))
    return answers


def rows_of(bench, table, first=0):
    ((tag, row, rows),) = ask(bench, (table, struct.pack("<H", first)))
    assert (tag, row) == (table, first)
    return rows


def test_the_computer_names_itself_and_its_time(bench):
    (name, reason, seconds, ms), _, (foreign, damaged, _, _), _ = rows_of(bench, COMPUTER)
    assert (name, reason) == (2 * bench.scenario.site.addresses["evaluator"] + 1, reasons.NONE)
    assert seconds + ms / 1000 == pytest.approx(bench.scheduler.now_us / 1e6, abs=0.2)
    # At start-up a count can overtake its sender's first sync. A healthy bus adds no more.
    bench.wait(1.1)
    assert (foreign, rows_of(bench, COMPUTER)[2][:2]) == (0, (0, damaged))


def test_sections_give_their_state_last_count_and_axles(bench):
    assert rows_of(bench, SECTIONS, 1) == [(1, 1 + 4, 2, 0), (2, 2, 0, 0), (2, 2, 0, 0)]


def test_points_give_their_trouble_and_totals(bench):
    told = [(trouble, count & 0xFFFF) for trouble, count, _, _ in rows_of(bench, POINTS)]
    assert told == [(0, TOTAL_AT_START + 2), (0, TOTAL_AT_START), (0, TOTAL_AT_START)]


def test_the_history_is_the_recorders_places_as_they_are(bench):
    stored = bytearray(4 * RECORD_BYTES)
    bench.railway.nodes["evaluator"][1].board.journal.read_into(stored, RECORD_BYTES)
    assert any(stored)
    assert rows_of(bench, HISTORY, 1) == list(struct.iter_unpack("<4i", stored))


@pytest.mark.parametrize(("table", "first"), [(SECTIONS, 4), (POINTS, 3), (HISTORY, 0xFFFF)])
def test_there_are_no_rows_beyond_a_tables_end(bench, table, first):
    assert rows_of(bench, table, first) == []


def test_a_request_of_another_length_or_for_no_table_has_no_answer(bench):
    assert ask(bench, (SECTIONS, b"\0"), (SECTIONS, b"\0\0\0"), (5, b"\0\0")) == []
