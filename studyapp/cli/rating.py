"""`run`, `preview` and `check`."""

import typer

commands = typer.Typer()
