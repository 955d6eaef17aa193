"""The `studyapp` command: its subcommands, and the exit status of each kind of error."""

import io
import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from studyapp import __version__
from studyapp.cli import data, demo, model, rating, report, scoring, simulation, stimuli, study
from studyapp.cli.terminal import progress_bar, warn

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for module in (demo, study, stimuli, rating, scoring, data, model, report, simulation):
    app.add_typer(module.commands)


@app.callback(invoke_without_command=True)
def root(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Continuous subjective studies of video quality. With no command, opens the operator's console."""
    if version:
        print(f"studyapp {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        console()


@app.command()
def console(folder: Annotated[Path | None, typer.Argument(metavar="[DIR]", help="A study to open.")] = None) -> None:
    """Open the operator's console."""
    from studyapp.console.app import open_console

    open_console(folder)


@app.command()
def shortcut() -> None:
    """Put an icon on the desktop that opens the console."""
    from studyapp.system.shortcut import make_shortcut

    print(f"Made {make_shortcut()}.")


@app.command()
def bug_report(
    folder: Annotated[Path | None, typer.Argument(metavar="[DIR]", help="A study whose log to include.")] = None,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The file to write.")] = Path(
        "studyapp-bug-report.txt"
    ),
) -> None:
    """Write a file that describes this computer and its errors, to send with a bug. It holds no subject's data."""
    from studyapp.bug_report import write_bug_report

    with progress_bar() as progress:
        said = write_bug_report(output, folder, progress)
    print(said)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")  # Windows pipes default to a code page
    try:
        app(prog_name="studyapp", windows_expand_args=False)  # or a note or an ID with ~, % or * is rewritten
    except Exception as error:
        from studyapp.error_messages import explain
        from studyapp.system.pipes import is_closed_output

        if is_closed_output(error):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python's last flush would complain
            sys.exit(1)
        # Path.is_file would raise again on a folder that may not be entered.
        studies = (Path(word) for word in sys.argv[1:] if os.path.isfile(Path(word, "study.toml")))  # noqa: PTH113
        problem = explain(error, next(studies, None))
        warn(problem.message, "Error")
        sys.exit(problem.status)
