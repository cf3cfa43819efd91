"""What a run records is read back by other people's tools, and agrees with its trace."""

import re
import subprocess
import sys
from collections import Counter

import cantools
import pytest
from vcd.reader import TokenKind, tokenize

from hil_rigs.recording import EPOCH_S
from hil_rigs.run import Run
from hil_rigs.scenario.load import load_scenario
from hil_rigs.scenario.schema import Event
from host_tools.can_logs import read_can_log
from host_tools.dbc import SHIPPED, site_dbc
from host_tools.errors import InputError
from tests.hil_rigs.traces import read_trace
from tests.scenes import SIDING, scenario


def record(folder, can_format="log"):
    run = Run(load_scenario("smoke"))
    run.save_in(folder, can_format)
    with run:
        run.run_until(17)
        run.carry_out(Event(at_s=0, do="kill", node="DP2.A"))
        run.run_until(18)
    return folder


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    return record(tmp_path_factory.mktemp("run"))


def section_changes(folder, name):
    events = read_trace(folder / "trace.jsonl")[1:]
    return [
        (e["time_s"], e["state"]) for e in events if e["kind"] == "section" and e["subject"] == name
    ]


def test_the_shipped_dbc_is_up_to_date():
    assert SHIPPED.read_text() == site_dbc(None), "run: vitalrail dbc -o host_tools/vitalrail.dbc"


def test_cantools_command_line_decodes_the_log_as_the_trace_tells_it(saved):
    with (saved / "can.log").open() as log:
        command = [sys.executable, "-m", "cantools", "decode", "--single-line", SHIPPED]
        lines = subprocess.check_output(command, stdin=log, text=True).splitlines()
    assert len(lines) == len((saved / "can.log").read_text().splitlines()) > 1000
    assert not [line for line in lines if "Unknown frame id" in line]

    for number in range(1, 5):
        changes = []
        for line in (line for line in lines if "Sections_ev_zone_B(" in line):
            state = re.search(rf"section_{number}: (\w+)", line)[1]
            if not changes or changes[-1][1] != state:
                changes.append((float(line[1 : line.index(")")]) - EPOCH_S, state))
        told = section_changes(saved, f"S{number}")
        assert [state for _, state in changes] == [state for _, state in told]
        assert [at for at, _ in changes] == pytest.approx([at for at, _ in told], abs=0.005)

    totals = [
        int(re.search(r"axles: (\d+)", line)[1]) for line in lines if "Count_point_1_ev_A(" in line
    ]
    assert (totals[-1] - totals[0]) % 65536 == 4  # the railcar's axles
    assert any("Halt_point_2_ev_B(" in line and "channel fell silent" in line for line in lines)


def test_a_sites_own_dbc_has_its_names():
    site = scenario(SIDING.replace('"S3"', '"本線 1"').replace('"DP2"', '"ev"')).site
    database = cantools.database.load_string(site_dbc(site), "dbc", strict=True)
    signals = database.get_message_by_name("Sections_ev_zone_A").signals
    assert {"S1", "S2", "section_3", "S4"} < {signal.name for signal in signals}
    assert database.get_message_by_name("Count_point_2_ev_B").frame_id >> 11 & 0x3FF == 129


def test_the_vcd_has_each_relay_as_the_trace_tells_it(saved):
    scope, wires, changes, now_us = [], {}, {}, 0
    with (saved / "pins.vcd").open("rb") as file:
        for token in tokenize(file):
            if token.kind is TokenKind.SCOPE:
                scope.append(token.scope.ident)
            elif token.kind is TokenKind.UPSCOPE:
                scope.pop()
            elif token.kind is TokenKind.VAR:
                wires[token.var.id_code] = ".".join([*scope, token.var.reference])
            elif token.kind is TokenKind.CHANGE_TIME:
                now_us = token.time_change
            elif token.kind is TokenKind.CHANGE_SCALAR:
                changes.setdefault(wires[token.scalar_change.id_code], []).append(now_us / 1e6)
    told = section_changes(saved, "S2")[2:]
    assert [state for _, state in told] == ["clear", "occupied", "clear", "disturbed"]
    assert changes["evaluator.S2_clear"][1:] == pytest.approx([at for at, _ in told], abs=0.001)
    _, pressed_s, released_s, *_ = changes["evaluator.inputs.S2_reset"]
    _, driven_s, stopped_s = changes["zone.A.P1_drive_reverse"]
    assert released_s - pressed_s == pytest.approx(0.8)
    assert 1.5 < stopped_s - driven_s < 1.5 + 0.25  # the throw, and a cycle to see it


def frames(path, counters=None):
    counters = Counter() if counters is None else counters
    return [(each.arbitration_id, bytes(each.data)) for each in read_can_log(path, counters)]


@pytest.mark.parametrize("can_format", ["asc", "blf"])
def test_each_format_holds_the_same_frames(saved, tmp_path, can_format):
    assert frames(record(tmp_path, can_format) / f"can.{can_format}") == frames(saved / "can.log")


@pytest.mark.parametrize("can_format", ["log", "asc"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_damaged_line_is_counted_and_the_rest_is_read(saved, tmp_path, can_format, encoding):
    path = record(tmp_path, can_format) / f"can.{can_format}"
    lines = path.read_text().splitlines()
    lines.insert(50, lines[50].replace("x ", "zx ") if can_format == "asc" else "garbage")
    lines.insert(
        60, re.sub(r"d 8 ..", "d 8 zz", lines[60]) if can_format == "asc" else "(1.0) can0"
    )
    path.write_bytes("\r\n".join(lines).encode(encoding))
    counters = Counter()
    assert frames(path, counters) == frames(saved / "can.log")
    assert counters["unreadable lines"] >= 1


def test_a_candump_error_frame_is_not_taken_for_data(tmp_path):
    (tmp_path / "can.log").write_text("(1.0) can0 20000040#0000000000000000\n")
    assert [each.is_error_frame for each in read_can_log(tmp_path / "can.log", Counter())] == [True]


def test_a_file_with_no_frames_is_refused(tmp_path):
    (tmp_path / "notes.log").write_text("nothing here\n")
    with pytest.raises(InputError, match="holds no CAN frame"):
        frames(tmp_path / "notes.log")
