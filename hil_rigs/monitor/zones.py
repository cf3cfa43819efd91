"""What each zone says that it is enforcing, and its alarms."""

from collections.abc import Callable

from rich.text import Text

from firmware.protocols.signaller import RESTRICTIONS, Status, Table
from hil_rigs.monitor.cabs import cell
from host_tools.listener import Listener
from host_tools.reasons import explain


def enforced(listener: Listener, is_heard: Callable[[str], bool]) -> list[Text]:
    """From the active units' own telegrams. Nothing is remembered of a unit that has gone."""
    site, lines = listener.site, []
    tracks = list(site.tracks.values())
    for unit, status in listener.statuses.items() if site.radio_trains else ():
        if listener.roles.get(unit) != "active" or not is_heard(unit):
            continue
        if not status.get(Status.confirmed):
            lines.append(cell(f"{unit}: its list of restrictions is not confirmed", "bold red"))
        if status.get(Table.stops_all):
            lines.append(cell(f"{unit}: all trains are stopped", "bold red"))
        for row in range(RESTRICTIONS):
            if (speed := status.get(Table.speed, row)) >= 0:
                track = tracks[status.get(Table.track, row)]
                ends = (
                    track.place(status.get(f, row) / 1000) for f in (Table.from_mm, Table.to_mm)
                )
                what = f"{5 * speed} km/h" if speed else "work zone"
                lines.append(
                    cell(f"{unit}: restriction {row + 1}, {what}, {' to '.join(ends)}", "yellow")
                )
        for train in site.radio_trains:
            if alarm := status.get(Status.alarm, train.index):
                lines.append(cell(f"{unit}: {train.name}, {explain(alarm)}", "bold yellow"))
    return lines
