import pytest

from firmware.protocols import reasons
from firmware.vital.recorder import Recorder
from hal.sim.board import Journal
from host_tools.records import Record, read_records
from tests.firmware.axle_counter.bench import Bench
from tests.scenes import Scene, smoke


def journal_of(places):
    journal = Journal()
    journal.data = bytearray(16 * places)
    return journal


def values(journal):
    return [record.value for record in read_records(journal.data)]


def test_a_record_is_laid_out_as_the_docs_say():
    journal = journal_of(4)
    recorder = Recorder(journal, False)
    recorder.advance(86_400_123)
    recorder.write(255, 1023, 0xABCDEF, 200)
    bits = int.from_bytes(journal.data[:13], "little")
    assert bits == 86_399 << 24 | 923 << 52 | 1023 << 62 | 255 << 72 | 0xABCDEF << 80
    assert read_records(journal.data) == [Record(0, 86_399.923, 255, 1023, 0xABCDEF)]


@pytest.mark.parametrize("first_number", [0, 2**24 - 7])
@pytest.mark.parametrize("written", [0, 1, 4, 5, 9])
def test_a_cut_at_any_byte_loses_only_the_record_it_was_replacing(written, first_number):
    for kept_bytes in range(16):
        journal = journal_of(5)
        recorder = Recorder(journal, False)
        recorder._number = first_number
        for value in range(written):
            recorder.write(40, 0, value, 0)
        at, before = 16 * recorder.place, bytes(journal.data)
        recorder.write(40, 0, 99, 0)
        journal.data[at + kept_bytes : at + 16] = before[at + kept_bytes : at + 16]
        assert values(journal)[-4:] == list(range(written))[-4:]
        Recorder(journal, False).write(40, 0, 100, 0)
        assert values(journal) == [*range(written), 100][-5:]


def test_a_halt_is_recorded_once_and_its_time_runs_on_over_the_watchdogs_reset():
    scene = Scene(smoke())
    scene.wait(4)
    scene.do("kill", "T1.B")
    scene.wait(6)
    board = scene.railway.nodes["T1"][0].board
    started, *between, halted = read_records(board.journal.data)
    assert {record.reason for record in between} == {reasons.CAB_SHOWS, reasons.MOTION}
    assert (started.reason, halted.reason) == (reasons.POWER_UP, reasons.PEER_SILENT)
    assert halted.time_s == pytest.approx(4, abs=0.2)
    assert board.watchdog.bitten and board.program.recorder.seconds == 9


def test_a_burst_that_overflows_the_queue_says_how_much_was_lost():
    bench = Bench()
    for side in (0, 1):
        events = bench.channel("evaluator", side).controller.events
        for _ in range(len(events.words) + 5):
            events.add(reasons.SHOWS_CLEAR, 0)
    bench.wait(1)
    last = read_records(bench.railway.nodes["evaluator"][0].board.journal.data)[-1]
    assert (last.reason, last.value) == (reasons.EVENTS_LOST, 5)


def test_a_journal_with_no_room_and_an_event_with_no_reason_record_nothing():
    journal = journal_of(2)
    Recorder(journal, False, spared_bytes=17).write(reasons.POWER_UP, 0, 1, 0)
    Recorder(journal, False).write(reasons.NONE, 0, 2, 0)
    assert journal.data == bytes(32)
