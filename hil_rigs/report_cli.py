"""The command that makes a run's report again, or lays two runs over each other."""

from pathlib import Path
from typing import Annotated

import typer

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
