"""The commands that speak to an interlocking, and those that stand in for one."""

from pathlib import Path
from typing import Annotated

import typer

from hil_rigs.commands.arguments.options import Json, Seed, Variant
from host_tools.errors import InputError

commands = typer.Typer()

InterfaceFile = Annotated[
    Path | None, typer.Option(help="IDs, ports, timers and names. Default: the shipped file.")
]


def _checked(seconds: float | None) -> float | None:
    if seconds is not None and not 0 < seconds <= 1e9:
        raise InputError(f"--for must be a time above 0, in seconds, not {seconds}")
    return seconds


@commands.command()
def serve(
    scenario: Annotated[str | None, typer.Argument(help="Default: a small station.")] = None,
    interface: InterfaceFile = None,
    variant: Variant = None,
    seed: Seed = None,
    reset: Annotated[str | None, typer.Option(help="In place of the site's procedure.")] = None,
    for_s: Annotated[
        float | None, typer.Option("--for", help="Seconds. Default: until quit.")
    ] = None,
) -> None:
    """Serve a simulated station to an interlocking, by SCI-TDS over RaSTA."""
    from hil_rigs.commands.serve import serve_station

    safe = serve_station(scenario, interface, variant, seed, reset, _checked(for_s))
    raise typer.Exit(0 if safe else 1)


@commands.command()
def interlocking(
    interface: InterfaceFile = None,
    send: Annotated[
        list[str] | None, typer.Option(help='Such as "fc-c S4". Repeatable. It then ends.')
    ] = None,
    for_s: Annotated[
        float | None, typer.Option("--for", help="Seconds to watch, after any commands.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Stand in for an interlocking: watch sections by SCI-TDS, and send them commands."""
    from hil_rigs.commands.interlocking import stand_in

    raise typer.Exit(0 if stand_in(interface, send or [], _checked(for_s), as_json) else 1)
