"""`build`."""

import typer

commands = typer.Typer()
