"""The command that reads recorders."""

import typer

commands = typer.Typer()
