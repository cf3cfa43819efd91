"""The command that makes a run's report again, or lays two runs over each other."""

import typer

commands = typer.Typer()
