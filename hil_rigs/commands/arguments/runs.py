"""The commands that run scenarios, and those that write one."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from hil_rigs.commands.arguments.options import Can, CanOptions, Json, Seed, TimeScale, Variant
from host_tools.errors import InputError

commands = typer.Typer()

RigName = Annotated[str, typer.Option(help="sim, host, qemu, or a rig file.")]
Out = Annotated[Path | None, typer.Option(help="Default: a new folder under runs/.")]


class CanFormat(StrEnum):
    log = "log"
    asc = "asc"
    blf = "blf"


@commands.command()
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


@commands.command()
def scenarios(as_json: Json = False) -> None:
    """List the shipped scenarios."""
    from hil_rigs.commands.run import list_scenarios

    list_scenarios(as_json)


@commands.command()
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
    from hil_rigs.commands.monitor import operate, replay_log, site_to_watch, watch_bus
    from hil_rigs.commands.run import prepare

    if not 0 <= speed <= 1e6:
        raise InputError(f"--speed must be 0 to a million, not {speed}")
    if replay or can:
        watched = site_to_watch(scenario, site, both=bool(replay and can))
        if replay:
            replay_log(watched, replay, speed)
        else:
            watch_bus(watched, can or "", can_option or [])
    elif scenario and not site:
        prepared = prepare(scenario, variant, seed, rig, time_scale)
        raise typer.Exit(0 if operate(prepared, out, speed) else 1)
    else:
        raise InputError("give a scenario, or --site with --replay or --can")


@commands.command()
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


@commands.command()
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


@commands.command()
def init(folder: Annotated[Path, typer.Argument(help="Made if it is not there.")] = Path()) -> None:
    """Write an example bench to start from: a site, a scenario, a rig and a test."""
    from hil_rigs.commands.init import write_example

    write_example(folder)
