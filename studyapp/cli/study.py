"""`new`, `status`, `merge` and the commands that manage subjects."""

import typer

commands = typer.Typer()
