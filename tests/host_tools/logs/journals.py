"""Short ways to recorders, and to what `vitalrail log` makes of them."""

import json
from contextlib import redirect_stdout
from io import StringIO

from firmware.protocols import reasons
from firmware.vital.recorder import Recorder
from hal.sim.board import Journal
from hil_rigs.recorder_files import save_recorders
from host_tools.logs.command import Known, read_logs
from host_tools.logs.label import Label, write_recorder

START = (0, reasons.POWER_UP, 0, 1)


def journal(*events, places=64, first_number=0):
    """As the firmware writes it. Each event is seconds, reason, subject and value."""
    memory = Journal()
    memory.data = bytearray(16 * places)
    memory.capacity = lambda: len(memory.data)
    recorder = Recorder(memory, False)
    recorder._number = first_number
    for time_s, reason, subject, value in events:
        recorder.seconds, recorder.ms = divmod(round(1000 * time_s), 1000)
        recorder.write(reason, subject, value, 0)
    return memory.data


def recorder_file(folder, channel, role, *events, **keys):
    path = folder / f"{len(list(folder.iterdir()))}.rec"
    data = journal(*events, places=len(events) + 16)
    write_recorder(path, Label(channel=channel, role=role, **keys), bytes(data))
    return path


def passages(*times_s):
    """Of section 0, a train every 300 s."""
    events = [START, (1, reasons.SHOWS_CLEAR, 0, 0)]
    for number, time_s in enumerate(times_s, 1):
        events.append((300 * number, reasons.SHOWS_OCCUPIED, 0, 0))
        events.append((300 * number + time_s, reasons.SHOWS_CLEAR, 0, 0))
    return events


def log(*paths, site=None, correct=(), working=(), depot=(), csv=None):
    with redirect_stdout(StringIO()) as printed:
        clean = read_logs(list(paths), site, Known(correct, working, depot), csv, False, True)
    found = json.loads(printed.getvalue())
    assert clean == (not found["flags"])
    found["by_channel"] = {recorder["channel"]: recorder for recorder in found["recorders"]}
    return found


def saved(scene, folder):
    save_recorders(scene, folder)
    return folder


def kinds(found, key="flags"):
    return [(flag["kind"], flag["subject"]) for flag in found[key]]
