"""The commands that work on a site file."""

from pathlib import Path
from typing import Annotated

import typer

from hil_rigs.commands.arguments.options import Json

commands = typer.Typer()


@commands.command()
def check(
    site: Annotated[Path, typer.Argument(help="The site file.")],
    draw: Annotated[Path | None, typer.Option(help="Draw it in this SVG file.")] = None,
    since: Annotated[Path | None, typer.Option(help="Compare with this older version.")] = None,
    as_json: Json = False,
) -> None:
    """Find all that is wrong with a site, each with its line, cause and remedy."""
    from host_tools.checks.command import check

    raise typer.Exit(0 if check(site, draw, since, as_json) else 1)


@commands.command("import")
def import_(
    file: Annotated[Path, typer.Argument(help="OSRD RailJSON, or railML 2.")],
    out: Annotated[Path, typer.Option("--out", "-o", help="The site file to write.")],
    force: Annotated[bool, typer.Option("--force", help="Replace a file of other data.")] = False,
    as_json: Json = False,
) -> None:
    """Turn a layout into a site file, and list what had to be assumed."""
    from host_tools.layouts.command import import_layout

    import_layout(file, out, force, as_json)


@commands.command()
def dbc(
    site: Annotated[Path | None, typer.Argument(help="Default: the shipped, general one.")] = None,
    out: Annotated[Path | None, typer.Option("--out", "-o", help="Default: print it.")] = None,
) -> None:
    """Write a DBC file of the CAN messages."""
    from hil_rigs.commands.dbc import write_dbc

    write_dbc(site, out)
