"""The `vitalrail` command. Exit codes: 0 good, 1 a failed verdict, 2 bad input, 3 a failed rig."""

import os
import signal
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from firmware import VERSION
from hal.host.devices import PortError
from hil_rigs import interface_cli, log_cli, report_cli
from host_tools.errors import InputError, RigError
from host_tools.files.text import printable

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
decode = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Read a telegram.")
app.add_typer(decode, name="decode")
app.add_typer(interface_cli.commands)
app.add_typer(report_cli.commands)
app.add_typer(log_cli.commands)

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
RigName = Annotated[str, typer.Option(help="sim, host, qemu, or a rig file.")]
Variant = Annotated[str | None, typer.Option(help="Default: the scenario's first.")]
Seed = Annotated[int | None, typer.Option(min=0, help="Default: the scenario's own.")]
Out = Annotated[Path | None, typer.Option(help="Default: a new folder under runs/.")]
TimeScale = Annotated[
    float | None, typer.Option(help="Slows a real-time rig: 0.5 is half speed. 0.01 to 1.")
]
CanOptions = Annotated[
    list[str] | None, typer.Option("--can-option", help="KEY=VALUE for python-can. Repeatable.")
]
Can = Annotated[str | None, typer.Option(help="INTERFACE:CHANNEL, such as socketcan:can0.")]


Port = Annotated[str | None, typer.Option(help="The board's console. Default: the only one.")]
SerialNumber = Annotated[str | None, typer.Option("--serial", help="Its USB serial number.")]


class Io(StrEnum):
    pins = "pins"
    link = "link"


class CanBy(StrEnum):
    auto = "auto"
    chip = "chip"
    link = "link"


class CanFormat(StrEnum):
    log = "log"
    asc = "asc"
    blf = "blf"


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
    scenario: Annotated[str, typer.Argument(help="A shipped name, a scenario file, or a site.")],
    rig: RigName = "sim",
    variant: Variant = None,
    seed: Seed = None,
    out: Out = None,
    time_scale: TimeScale = None,
    can_format: Annotated[CanFormat, typer.Option(help="Of the CAN log.")] = CanFormat.log,
    as_json: Json = False,
) -> None:
    """Run trains under the firmware, and judge what happens."""
    from hil_rigs.commands.run import prepare, run_scenario

    prepared = prepare(scenario, variant, seed, rig, time_scale)
    raise typer.Exit(0 if run_scenario(prepared, out, can_format.value, as_json) else 1)


@app.command()
def scenarios(as_json: Json = False) -> None:
    """List the shipped scenarios."""
    from hil_rigs.commands.run import list_scenarios

    list_scenarios(as_json)


@app.command()
def campaign(
    runs: Annotated[int, typer.Option(min=1, max=10_000_000, help="One for each seed.")],
    site: Annotated[Path | None, typer.Option(help="Default: a small one for each seed.")] = None,
    seed: Annotated[int, typer.Option(min=0, max=1 << 62, help="The first.")] = 1,
    jobs: Annotated[int | None, typer.Option(min=1, max=1024, help="Default: all cores.")] = None,
    scheduler: Annotated[str | None, typer.Option(help="A Dask scheduler's address.")] = None,
    out: Annotated[Path | None, typer.Option(help="Default: a folder under runs/.")] = None,
    as_json: Json = False,
) -> None:
    """Look for violations under made-up traffic and faults. Run it again to resume."""
    from hil_rigs.campaign.command import run_campaign

    clean = run_campaign(site, range(seed, seed + runs), jobs, scheduler, out, as_json)
    raise typer.Exit(0 if clean else 1)


@app.command()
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


@app.command()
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


@app.command()
def board(
    port: Port = None,
    serial_number: SerialNumber = None,
    stop: Annotated[bool, typer.Option("--stop", help="Go safe, and free the prompt.")] = False,
    as_json: Json = False,
) -> None:
    """Ask a flashed board what it is and how it does."""
    from host_tools.flashing.commands import ask_board

    raise typer.Exit(0 if ask_board(port, serial_number, stop, as_json) else 1)


@app.command()
def emulate() -> None:
    """Start a blank emulated board, to try flash, board and mpremote on."""
    from hil_rigs.commands.emulate import emulate_board

    emulate_board()


@app.command()
def monitor(
    scenario: Annotated[str | None, typer.Argument(help="Run it live, taking commands.")] = None,
    rig: RigName = "sim",
    variant: Variant = None,
    seed: Seed = None,
    out: Out = None,
    time_scale: TimeScale = None,
    replay: Annotated[Path | None, typer.Option(help="A candump, ASC or BLF log.")] = None,
    can: Can = None,
    can_option: CanOptions = None,
    site: Annotated[Path | None, typer.Option(help="For --replay or --can.")] = None,
    speed: Annotated[float, typer.Option(help="Of a replay or the simulator; 0: flat out.")] = 1,
) -> None:
    """Watch sections, trains, units and faults: of a scenario, a log or a live bus."""
    from hil_rigs.commands import monitor as commands
    from hil_rigs.commands.run import prepare

    if not 0 <= speed <= 1e6:
        raise InputError(f"--speed must be 0 to a million, not {speed}")
    if replay or can:
        watched = commands.site_to_watch(scenario, site, both=bool(replay and can))
        if replay:
            commands.replay(watched, replay, speed)
        else:
            commands.watch_bus(watched, can or "", can_option or [])
    elif scenario and not site:
        prepared = prepare(scenario, variant, seed, rig, time_scale)
        raise typer.Exit(0 if commands.operate(prepared, out, speed) else 1)
    else:
        raise InputError("give a scenario, or --site with --replay or --can")


@app.command()
def diagnose(
    port: Annotated[str, typer.Argument(help="The serial port to one channel of an evaluator.")],
    site: Annotated[Path, typer.Option(help="The site file.")],
    as_json: Json = False,
) -> None:
    """Read an evaluator's states, history and upkeep warnings."""
    from hil_rigs.commands.diagnose import diagnose

    diagnose(port, site, as_json)


@app.command()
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


@app.command()
def curves(
    file: Annotated[Path, typer.Argument(help="A JSON file of one braking case, or several.")],
    plot: Annotated[Path | None, typer.Option(help="Draw them in this HTML file.")] = None,
    as_json: Json = False,
) -> None:
    """Work out a train's braking curves and limits, with the ATP's own code."""
    from host_tools.curves.command import show_curves

    raise typer.Exit(0 if show_curves(file, plot, as_json) else 1)


@decode.command()
def balise(
    digits: Annotated[list[str], typer.Argument(metavar="HEX", help="Shaped, short or long.")],
    as_json: Json = False,
) -> None:
    """List the fields of a Eurobalise telegram."""
    from host_tools.balises.command import decode_balise

    decode_balise(" ".join(digits), as_json)


@decode.command()
def rasta(
    digits: Annotated[list[str], typer.Argument(metavar="HEX", help="One UDP datagram.")],
    safety_code: Annotated[str | None, typer.Option(help="Its bytes: 0, 8 or 16.")] = None,
    check_code: Annotated[str | None, typer.Option(help="The option: a to e.")] = None,
    md4_iv: Annotated[str | None, typer.Option(help="A,B,C,D: MD4's starting words.")] = None,
    as_json: Json = False,
) -> None:
    """List the fields of a RaSTA datagram, and of the SCI-TDS telegrams in it."""
    from host_tools.rasta.command import decode_rasta

    good = decode_rasta(" ".join(digits), safety_code, check_code, md4_iv, as_json)
    raise typer.Exit(0 if good else 1)


@app.command()
def check(
    site: Annotated[Path, typer.Argument(help="The site file.")],
    draw: Annotated[Path | None, typer.Option(help="Draw it in this SVG file.")] = None,
    since: Annotated[Path | None, typer.Option(help="Compare with this older version.")] = None,
    as_json: Json = False,
) -> None:
    """Find all that is wrong with a site, each with its line, cause and remedy."""
    from host_tools.checks.command import check

    raise typer.Exit(0 if check(site, draw, since, as_json) else 1)


@app.command("import")
def import_(
    file: Annotated[Path, typer.Argument(help="OSRD RailJSON, or railML 2.")],
    out: Annotated[Path, typer.Option("--out", "-o", help="The site file to write.")],
    force: Annotated[bool, typer.Option("--force", help="Replace a file of other data.")] = False,
    as_json: Json = False,
) -> None:
    """Turn a layout into a site file, and list what had to be assumed."""
    from host_tools.layouts.command import import_layout

    import_layout(file, out, force, as_json)


@app.command()
def traffic(
    site: Annotated[Path, typer.Argument(help="The site file.")],
    out: Annotated[Path, typer.Option("--out", "-o", help="The scenario file to write.")],
    seed: Annotated[int, typer.Option(min=0)] = 1,
    trains: Annotated[int | None, typer.Option(min=1, help="Default: a few.")] = None,
    as_json: Json = False,
) -> None:
    """Make up a scenario for any site. `run SITE` does so too, and runs it."""
    from hil_rigs.commands.traffic import write_traffic

    write_traffic(site, out, seed, trains, as_json)


@app.command()
def dbc(
    site: Annotated[Path | None, typer.Argument(help="Default: the shipped, general one.")] = None,
    out: Annotated[Path | None, typer.Option("--out", "-o", help="Default: print it.")] = None,
) -> None:
    """Write a DBC file of the CAN messages."""
    from host_tools.dbc import site_dbc
    from host_tools.site.load import load_site

    text = site_dbc(load_site(site) if site else None)
    if out is None:
        print(text, end="")
        return
    try:
        out.write_text(text, encoding="ascii")
    except OSError as error:
        raise InputError(printable(f"{out}: {error.strerror}")) from error


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(help="Made if it is not there.")] = Path(),
) -> None:
    """Write an example bench to start from: a site, a scenario, a rig and a test."""
    from hil_rigs.commands.init import write_example

    write_example(folder)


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
