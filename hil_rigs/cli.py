"""The `vitalrail` command. Exit codes: 0 good, 1 a failed verdict, 2 bad input, 3 a failed rig."""

import os
import signal
import sys
from typing import Annotated

import typer

from firmware import VERSION
from hal.host.devices import PortError
from hil_rigs.commands.arguments import devices, engineering, interface, records, runs, sites
from host_tools.errors import InputError, RigError
from host_tools.files.text import printable

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for group in (runs, sites, devices, records, engineering, interface):
    app.add_typer(group.commands)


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


def main() -> None:
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda caught, _: sys.exit(128 + caught))  # so that rigs clean up
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # for names that a locale cannot show
    try:
        app()
    except (InputError, RigError, PortError) as error:
        print(*map(printable, str(error).splitlines()), sep="\n", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 3)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        print(f"{error.filename or 'vitalrail'}: {cause}", file=sys.stderr)
        sys.exit(3)


if __name__ == "__main__":
    main()
