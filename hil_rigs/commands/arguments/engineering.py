"""The commands that work out braking curves and read telegrams."""

from pathlib import Path
from typing import Annotated

import typer

from hil_rigs.commands.arguments.options import Json

commands = typer.Typer()

decode = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Read a telegram.")
commands.add_typer(decode, name="decode")


@commands.command()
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
