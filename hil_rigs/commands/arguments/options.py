"""The options that several groups of commands share."""

from pathlib import Path
from typing import Annotated

import typer

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Variant = Annotated[str | None, typer.Option(help="Default: the scenario's first.")]
Seed = Annotated[int | None, typer.Option(min=0, help="Default: the scenario's own.")]
TimeScale = Annotated[
    float | None, typer.Option(help="Slows a real-time rig: 0.5 is half speed. 0.01 to 1.")
]
Can = Annotated[str | None, typer.Option(help="INTERFACE:CHANNEL, such as socketcan:can0.")]
CanOptions = Annotated[
    list[str] | None, typer.Option("--can-option", help="KEY=VALUE for python-can. Repeatable.")
]
SiteFile = Annotated[Path | None, typer.Option(help="The site file, for names and lengths.")]
