"""The commands that start a channel on a device, or speak to one."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from hil_rigs.commands.arguments.options import Can, CanOptions, Json, SiteFile, TimeScale

commands = typer.Typer()

Port = Annotated[str | None, typer.Option(help="The board's console. Default: the only one.")]
SerialNumber = Annotated[str | None, typer.Option("--serial", help="Its USB serial number.")]


class Io(StrEnum):
    pins = "pins"
    link = "link"


class CanBy(StrEnum):
    auto = "auto"
    chip = "chip"
    link = "link"


@commands.command()
def node(
    channel: Annotated[str, typer.Argument(help="Such as DP1.A or zone.B.")],
    cross_link: Annotated[str, typer.Option(help="The serial port to the other channel.")],
    site: Annotated[Path | None, typer.Option(help="Default: the image in --state.")] = None,
    state: Annotated[Path | None, typer.Option(help="Its storage. Default: runs/CHANNEL.")] = None,
    plant: Annotated[str | None, typer.Option(help="The serial port of its plant link.")] = None,
    baud: Annotated[int, typer.Option(min=9600, help="Of both serial ports.")] = 921_600,
    can: Can = None,
    can_option: CanOptions = None,
    listen: Annotated[str | None, typer.Option(help="UDP [HOST:]PORT. Default: loopback.")] = None,
    peer: Annotated[list[str] | None, typer.Option(help="NAME=[HOST:]PORT. Repeatable.")] = None,
    gateway: Annotated[str | None, typer.Option(help="[HOST:]PORT for all other peers.")] = None,
    line: Annotated[str | None, typer.Option(help="Its diagnostic port, or its line.")] = None,
    time_scale: TimeScale = None,
    until_stdin_closes: Annotated[bool, typer.Option(hidden=True)] = False,
) -> None:
    """Run one channel of one controller, as this process."""
    from hil_rigs.commands.node import Wiring, run_node

    wiring = Wiring(
        cross_link, plant, baud, can, can_option or [], listen, peer or [], gateway, line
    )
    run_node(channel, site, state, wiring, time_scale, until_stdin_closes)


@commands.command()
def flash(
    channel: Annotated[str, typer.Argument(help="Such as DP1.A or zone.B.")],
    site: Annotated[Path, typer.Option(help="The site file.")],
    port: Port = None,
    serial_number: SerialNumber = None,
    io: Annotated[Io, typer.Option(help="Sensors and pins: wired, or from a rig.")] = Io.pins,
    can: Annotated[CanBy, typer.Option(help="auto: the chip's, if it has CAN.")] = CanBy.auto,
    baud: Annotated[int, typer.Option(min=9600, max=4_000_000, help="Of both UARTs.")] = 921_600,
    as_json: Json = False,
) -> None:
    """Put one channel of one controller on a MicroPython board."""
    from host_tools.checks import load_checked_site
    from host_tools.flashing.commands import flash_board
    from host_tools.flashing.plan import plan_for

    plan = plan_for(load_checked_site(site), channel, io.value, can.value, baud)
    flash_board(plan, port, serial_number, as_json)


@commands.command()
def board(
    port: Port = None,
    serial_number: SerialNumber = None,
    stop: Annotated[bool, typer.Option("--stop", help="Go safe, and free the prompt.")] = False,
    as_json: Json = False,
) -> None:
    """Ask a flashed board what it is and how it does."""
    from host_tools.flashing.commands import ask_board

    raise typer.Exit(0 if ask_board(port, serial_number, stop, as_json) else 1)


@commands.command()
def emulate() -> None:
    """Start a blank emulated board, to try flash, board and mpremote on."""
    from hil_rigs.commands.emulate import emulate_board

    emulate_board()


@commands.command()
def diagnose(
    port: Annotated[str, typer.Argument(help="The serial port to one channel of an evaluator.")],
    site: Annotated[Path, typer.Option(help="The site file.")],
    as_json: Json = False,
) -> None:
    """Read an evaluator's states, history and upkeep warnings."""
    from hil_rigs.commands.diagnose import diagnose

    diagnose(port, site, as_json)


@commands.command()
def fetch(
    out: Annotated[Path, typer.Option("--out", "-o", help="The recorder file to write.")],
    site: SiteFile = None,
    port: Port = None,
    serial_number: SerialNumber = None,
    stop: Annotated[bool, typer.Option("--stop", help="Even if it is running.")] = False,
    as_json: Json = False,
) -> None:
    """Copy a board's recorder into a file, for log. The board is left in its safe state."""
    from host_tools.flashing.fetch import fetch_recorder
    from host_tools.site.load import load_site

    fetch_recorder(out, load_site(site) if site else None, port, serial_number, stop, as_json)
