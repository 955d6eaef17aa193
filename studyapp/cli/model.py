"""`fit` and `predict`."""

import typer

commands = typer.Typer()
