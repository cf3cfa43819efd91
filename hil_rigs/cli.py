"""The `vitalrail` command. Exit codes: 0 good, 1 a failed verdict, 2 bad input, 3 a failed rig."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from firmware import VERSION
from host_tools.errors import InputError, RigError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]


def _show_version(asked: bool) -> None:
    if asked:
        print(f"vitalrail {VERSION}")
        raise typer.Exit


@app.callback()
def _vitalrail(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Railway safety firmware, and the benches that test it. Not certified."""


@app.command()
def run(
    scenario: Annotated[str, typer.Argument(help="A shipped scenario's name, or a file.")],
    variant: Annotated[str | None, typer.Option(help="Default: the scenario's first.")] = None,
    seed: Annotated[int | None, typer.Option(min=0, help="Default: the scenario's own.")] = None,
    out: Annotated[Path | None, typer.Option(help="Default: a new folder under runs/.")] = None,
    as_json: Json = False,
) -> None:
    """Run trains under the firmware, and judge what happens."""
    from hil_rigs.commands.run import run_scenario

    raise typer.Exit(0 if run_scenario(scenario, variant, seed, out, as_json) else 1)


@app.command()
def scenarios(as_json: Json = False) -> None:
    """List the shipped scenarios."""
    from hil_rigs.commands.run import list_scenarios

    list_scenarios(as_json)


def main() -> None:
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # for names that a locale cannot show
    try:
        app()
    except (InputError, RigError) as error:
        print(error, file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 3)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        print(f"{error.filename or 'vitalrail'}: {cause}", file=sys.stderr)
        sys.exit(3)


if __name__ == "__main__":
    main()
