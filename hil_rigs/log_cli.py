"""The commands that fetch and read recorders."""

from pathlib import Path
from typing import Annotated

import typer

commands = typer.Typer()

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
SiteFile = Annotated[Path | None, typer.Option(help="The site file, for names and lengths.")]


@commands.command()
def log(
    paths: Annotated[
        list[Path], typer.Argument(help="Runs' folders, recorder files, state folders or journals.")
    ],
    site: SiteFile = None,
    csv: Annotated[Path | None, typer.Option(help="Write the timeline in this file.")] = None,
    events: Annotated[bool, typer.Option("--events", help="Print the timeline.")] = False,
    correct: Annotated[
        list[str] | None, typer.Option(help="NAME=SECONDS, added to its raw time. Repeatable.")
    ] = None,
    working: Annotated[
        list[str] | None, typer.Option(help="TRAIN=FRONT,ROUTE,...: its run from power-up.")
    ] = None,
    depot: Annotated[
        list[str] | None, typer.Option(help="A track where isolation is in order. Repeatable.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Merge recorders into one timeline, and flag what deserves a look."""
    from host_tools.logs.command import Known, read_logs

    known = Known(correct or [], working or [], depot or [])
    raise typer.Exit(0 if read_logs(paths, site, known, csv, events, as_json) else 1)


@commands.command()
def fetch(
    out: Annotated[Path, typer.Option("--out", "-o", help="The recorder file to write.")],
    site: SiteFile = None,
    port: Annotated[str | None, typer.Option(help="Its console. Default: the only one.")] = None,
    serial_number: Annotated[
        str | None, typer.Option("--serial", help="Its USB serial number.")
    ] = None,
    stop: Annotated[bool, typer.Option("--stop", help="Even if it is running.")] = False,
    as_json: Json = False,
) -> None:
    """Copy a board's recorder into a file, for log. The board is left in its safe state."""
    from host_tools.flashing.fetch import fetch_recorder
    from host_tools.site.load import load_site

    fetch_recorder(out, load_site(site) if site else None, port, serial_number, stop, as_json)
