"""The PC's end of an evaluator's diagnostic port."""

import struct
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta

from firmware.axle_counter import diagnostics as protocol
from firmware.native import pointer
from firmware.protocols import reasons
from firmware.protocols.trackside import DISTURBED, Count
from firmware.vital.frames import Frames
from hal.ports import Serial
from host_tools.errors import InputError, RigError
from host_tools.reasons import explain
from host_tools.records import Record, read_records
from host_tools.site.images import network_key
from host_tools.site.model import Site, Unit
from host_tools.telegrams import SECTION_STATES, SIDES, Telegram

POINT_IDLE_DAYS = 183
SECTION_IDLE_DAYS = 365

_ROW_BYTES = 4 * protocol.ROW_WORDS
_LOOK_S = 0.005
_TRY_LOOKS = 60
_TRIES = 10
_REJECTIONS = ("foreign", "damaged", "stale", "repeated")


@dataclass(frozen=True)
class Findings:
    """As `vitalrail diagnose --json` prints them."""

    computer: dict[str, object]
    sections: list[dict[str, object]]
    points: list[dict[str, object]]
    warnings: list[str]
    history: list[dict[str, object]]


class DiagnosticPort:
    def __init__(self, port: Serial, wait: Callable[[float], None], name: str) -> None:
        """`wait` lets that many seconds pass."""
        self._frames = Frames(port, 256, protocol.TO_EVALUATOR_KEY, protocol.FROM_EVALUATOR_KEY)
        self._wait = wait
        self._name = name

    def ask(self, table: int, first: int) -> bytes:
        frames = self._frames
        for _ in range(_TRIES):
            frames.send(table, pointer(first.to_bytes(2, "little")), 2)
            for _ in range(_TRY_LOOKS):
                self._wait(_LOOK_S)
                frames.fill()
                answer = None
                while (tag := frames.take()) >= 0:
                    body = bytes(frames.body.data[: frames.length])
                    if tag == table and body[:4] == first.to_bytes(4, "little"):
                        answer = body[4:]
                if answer is not None and len(answer) % _ROW_BYTES == 0:
                    return answer
        raise RigError(f"{self._name}: no evaluator answers")

    def table(self, table: int, rows: int) -> list[tuple[int, ...]]:
        data = b"".join(self.ask(table, first) for first in range(0, rows, protocol.ROWS))
        return list(struct.iter_unpack("<4i", data))

    def records(self, places: int, on_progress: Callable[[int], None]) -> list[Record]:
        journal = b""
        for first in range(0, places, protocol.ROWS):
            journal += (some := self.ask(protocol.HISTORY, first))
            on_progress(len(journal) // _ROW_BYTES)
            if not any(some):
                break
        return read_records(journal)


def examine(
    port: DiagnosticPort,
    site: Site,
    now: Callable[[], datetime],
    on_progress: Callable[[int], None] = lambda records: None,
) -> Findings:
    described = port.ask(protocol.COMPUTER, 0).ljust(4 * _ROW_BYTES, b"\0")
    *words, software, release = struct.unpack("<12i8s8s", described)
    channel, halt, seconds, ms, key, passes, places, damaged, *rejected = words
    started = now() - timedelta(seconds=seconds, milliseconds=ms)
    names = {site.addresses[name]: name for name in site.evaluators}
    if key != network_key(site) or channel >> 1 not in names:
        raise InputError(f"that evaluator was not built from this version of {site.path.name}")
    unit = site.evaluators[names[channel >> 1]]
    computer: dict[str, object] = {
        "channel": f"{unit.name}.{SIDES[channel & 1]}",
        "state": f"safe state: {explain(halt)}" if halt else "running",
        "started": started.isoformat(timespec="seconds"),
        "firmware": release.rstrip(b"\0").decode(errors="replace"),
        "software": software.hex(),
        "self-test passes": passes,
        "cross link frames damaged": damaged,
        **{f"telegrams {why}": count for why, count in zip(_REJECTIONS, rejected, strict=True)},
    }
    warnings: list[str] = []
    sections = _sections(unit, port.table(protocol.SECTIONS, len(unit.sections)), warnings)
    points = _points(unit, port.table(protocol.POINTS, len(unit.points)), warnings)
    history = _history(unit, port.records(places, on_progress), started)
    return Findings(computer, sections, points, warnings, history)


def _sections(
    unit: Unit, rows: list[tuple[int, ...]], warnings: list[str]
) -> list[dict[str, object]]:
    found: list[dict[str, object]] = []
    for section, (shown, flags, axles, idle_days) in zip(unit.sections, rows, strict=False):
        found.append(
            {
                "name": section.name,
                "shows": SECTION_STATES[shown if 0 <= shown < len(SECTION_STATES) else DISTURBED],
                "axles": axles if flags & 3 else None,
                "last_count": "in" if flags & 4 else "out",
                "awaits_sweep": bool(flags & 8),
                "idle_days": idle_days,
            }
        )
        if idle_days >= SECTION_IDLE_DAYS:
            warnings.append(f"{section.name} has not been occupied for {idle_days} days: check it")
    return found


def _points(
    unit: Unit, rows: list[tuple[int, ...]], warnings: list[str]
) -> list[dict[str, object]]:
    found: list[dict[str, object]] = []
    for point, (trouble, payload, _, idle_days) in zip(unit.points, rows, strict=False):
        count = Telegram(Count, 0, 0, 0, 0, max(payload, 0))
        state = explain(trouble) if trouble else "wheel" if count.get(Count.wheel) else "sound"
        total = count.get(Count.axles) if payload >= 0 else None
        found.append({"name": point.name, "state": state, "total": total, "idle_days": idle_days})
        if count.get(Count.drifted):
            warnings.append(f"{point.name} has drifted: adjust it with a dummy wheel")
        if idle_days >= POINT_IDLE_DAYS:
            warnings.append(f"{point.name} has seen no train for {idle_days} days: run one over it")
    return found


def _history(unit: Unit, records: list[Record], started: datetime) -> list[dict[str, object]]:
    """Only what followed the last power-up has a clock time: nothing times a power cut."""
    starts = [at for at, record in enumerate(records) if record.reason == reasons.POWER_UP]
    history: list[dict[str, object]] = []
    for at, record in enumerate(records):
        dated = at >= max(starts, default=0)
        is_a_sections = record.reason > reasons.POWER_UP and record.reason != reasons.EVENTS_LOST
        known = is_a_sections and record.subject < len(unit.sections)
        time = started + timedelta(seconds=record.time_s)
        history.append(
            {
                "time": time.isoformat(timespec="milliseconds") if dated else None,
                "uptime_s": record.time_s,
                "subject": unit.sections[record.subject].name if known else unit.name,
                "reason": record.reason,
                "text": ("safe state: " if record.reason < reasons.POWER_UP else "")
                + explain(record.reason),
            }
        )
    return history
