"""Draws what each train's cab shows."""

from collections.abc import Callable

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from firmware.protocols import reasons
from firmware.protocols.radio import (
    CEILING_MONITORING,
    FAILURE,
    FULL_SUPERVISION,
    ISOLATION,
    Authority,
    Report,
)
from firmware.protocols.signaller import Status
from hil_rigs.plant.plant import Plant
from host_tools.files.text import printable
from host_tools.listener import Listener
from host_tools.reasons import explain
from host_tools.telegrams import BRAKE_WORDS, SIDES, TRACKING, Telegram, mode_name

_BRAKE_STYLES = ("", "yellow", "bold yellow", "bold red")
_STATUS_STYLES = ("", "yellow", "dark_orange", "bold dark_orange", "bold red")
# At Xinma the driver blamed the ATP for these, and left it isolated though they went on.
_FAULTS_OF_THE_TRAIN = (
    reasons.LOW_AIR,
    reasons.STOP_FOR_AIR,
    reasons.UNCOMMANDED_POWER,
    reasons.WEAK_BRAKE,
)
_RESTORE = "the ATP is isolated, so it is not the cause: stop and switch it back in"


def cell(words: str, style: str = "") -> Text:
    return Text(printable(words), style, no_wrap=True, overflow="ellipsis")


def cabs(plant: Plant, listener: Listener, is_heard: Callable[[str], bool]) -> list[RenderableType]:
    """A table, then a line for each brake, traction cut and alarm."""
    table = Table(box=None, pad_edge=False, header_style="dim")
    for heading in ("", "front", "zone", "mode", "km/h", "permitted", "target", "authority"):
        table.add_column(heading, justify="right" if heading in ("km/h", "permitted") else "left")
    lines: list[RenderableType] = []
    for name, train in plant.trains.items():
        failed = any(f"{name}.{side}" in listener.halted for side in SIDES)
        report = listener.reports.get(name) if is_heard(name) and not failed else None
        if not train.equipped:
            shown = [cell("not equipped", "bold yellow")]
        elif report is None:
            shown = [cell(mode_name(FAILURE) if failed else "no report", "bold red")]
        else:
            shown = [*_display(report), _authority(listener, name, report)]
            lines += _troubles(name, report)
        table.add_row(
            cell(name, "bold"), cell(train.where), _tracking(listener, name, is_heard), *shown
        )
    return [table, *lines]


def _tracking(listener: Listener, name: str, is_heard: Callable[[str], bool]) -> Text:
    """What the active units say that they know of the train."""
    rows = [train.index for train in listener.site.radio_trains if train.name == name]
    said = {
        TRACKING[min(status.get(Status.tracking, row), len(TRACKING) - 1)]
        for unit, status in listener.statuses.items()
        if listener.roles.get(unit) == "active" and is_heard(unit)
        for row in rows
    }
    word = next((word for word in ("tracked", "lost", "absent") if word in said), "unknown")
    return cell(word if rows else "", "" if word == "tracked" else "bold yellow")


def _display(report: Telegram) -> list[Text]:
    speed, permitted, target = (
        f"{report.get(field) * 0.0036:.0f}"
        for field in (Report.speed_mm_s, Report.permitted_mm_s, Report.target_mm_s)
    )
    mode, status = report.get(Report.mode), min(report.get(Report.status), 4)
    nearing = report.get(Report.monitoring) != CEILING_MONITORING
    return [
        cell(mode_name(mode), "" if mode == FULL_SUPERVISION else "bold cyan"),
        cell(speed, _STATUS_STYLES[status]),
        cell(permitted),
        cell(f"{target} in {report.get(Report.target_m)} m" if nearing else ""),
    ]


def _authority(listener: Listener, name: str, report: Telegram) -> Text:
    authority = listener.authorities.get(name)
    if not (authority and report.get(Report.obeys) and authority.get(Authority.granted)):
        return cell("none" if listener.site.radio_trains else "by balises", "dim")
    track = list(listener.site.tracks.values())[authority.get(Authority.end_track)]
    return cell(track.place(authority.get(Authority.end_offset_mm) / 1000))


def _troubles(name: str, report: Telegram) -> list[Text]:
    brake, cause, alarm = (report.get(f) for f in (Report.brake, Report.cause, Report.alarm))
    lines = []
    if brake:
        lines.append((f"{BRAKE_WORDS[brake]}: {explain(cause)}", _BRAKE_STYLES[brake]))
    if alarm and alarm != cause:
        lines.append((f"alarm: {explain(alarm)}", "bold yellow"))
    if report.get(Report.mode) == ISOLATION and {cause, alarm} & {*_FAULTS_OF_THE_TRAIN}:
        lines.append((_RESTORE, "bold yellow"))
    return [Text(printable(f"{name}: {words}"), style) for words, style in lines]
