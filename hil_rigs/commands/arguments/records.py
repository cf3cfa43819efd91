"""The commands that read what a run or a device recorded."""

from pathlib import Path
from typing import Annotated

import typer

from hil_rigs.commands.arguments.options import Json, SiteFile

commands = typer.Typer()


@commands.command()
def report(
    run: Annotated[Path, typer.Argument(help="A run's folder.")],
    other: Annotated[Path | None, typer.Argument(help="A second, to lay over the first.")] = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", help="Default: report.html, or comparison.html, in RUN."),
    ] = None,
) -> None:
    """Draw a run as one HTML page, or compare two."""
    from hil_rigs.report.command import make_report

    make_report([run] if other is None else [run, other], out)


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
def count(
    capture: Annotated[Path, typer.Argument(help="A CSV, VCD or WAV file of the two contacts.")],
    contacts: Annotated[str | None, typer.Option(help="A,B: names, or places from 1.")] = None,
    time_column: Annotated[str | None, typer.Option(help="Its name, or place from 1.")] = None,
    time_unit: Annotated[str | None, typer.Option(help="s, ms, us, ns, or such as 10ns.")] = None,
    rate: Annotated[str | None, typer.Option(help="Samples a second, such as 50k.")] = None,
    polarity: Annotated[str | None, typer.Option(help="dips or peaks; one, or A,B.")] = None,
    rest: Annotated[str | None, typer.Option(help="The level with no wheel; one, or A,B.")] = None,
    wheel: Annotated[str | None, typer.Option(help="The level under a wheel; one, or A,B.")] = None,
    threshold: Annotated[str | None, typer.Option(help="Covered past this; one, or A,B.")] = None,
    settle: Annotated[str | None, typer.Option(help="Shorter is a spike. Default: 60us.")] = None,
    spacing_mm: Annotated[float, typer.Option(help="Between the contacts, for speeds.")] = 100,
    plot: Annotated[Path | None, typer.Option(help="Draw it in this HTML file.")] = None,
    as_json: Json = False,
) -> None:
    """Count the wheels in a recording of a wheel sensor. Levels are found unless given."""
    from host_tools.captures import command, flags

    reading = flags.reading(contacts, time_column, time_unit, rate)
    given = flags.given(polarity, rest, wheel, threshold)
    command.count_capture(
        capture, reading, given, flags.settle_s(settle), spacing_mm, plot, as_json
    )
