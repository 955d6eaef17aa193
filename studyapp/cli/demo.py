"""`demo` and `rehearse`."""

import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from assets.wording import plural, quoted
from studyapp.cli.terminal import JsonFlag, print_json, progress_bar, tell, warn

commands = typer.Typer()


@commands.command()
def demo(
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="A new folder for it. By default, among your user data.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Try a small study, start to finish. Nothing is downloaded."""
    from studyapp.demo.study import default_folder, prepare_demo, prepare_turn
    from studyapp.demo.tour import take_turn, write_report
    from studyapp.player.screen.display import has_display

    folder = folder or default_folder()
    tell(f"The demo's study is in {folder}")
    if display := has_display():
        with progress_bar() as progress:
            subject = prepare_turn(folder, progress)
        tell("Your turn, for about two minutes. Escape leaves early.")
        tell(take_turn(folder, subject, warn))
    else:
        tell("There is no display, so your turn at rating is skipped.")
    with progress_bar() as progress:
        prepare_demo(folder, progress)
        report = write_report(folder, progress, warn)
    if as_json:
        print_json(report.summary)
    else:
        print(f"{report.headline}\nThe report is {report.page}")
        if display and sys.platform == "win32":
            with suppress(OSError):  # no browser is set
                os.startfile(report.page)  # typer would run `start`, which is no program
        elif display:
            typer.launch(report.page.absolute().as_uri())


@commands.command()
def rehearse(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A built study. It is left as it is.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="OTHER_DIR", help="A new folder for the copy.")],
    subjects: Annotated[int, typer.Option(metavar="N", help="How many subjects to simulate.")] = 24,
    as_json: JsonFlag = False,
) -> None:
    """Fill a copy of a built study with simulated subjects, to see its report before anyone comes."""
    from studyapp.demo.rehearsal import rehearse

    with progress_bar() as progress:
        trials = rehearse(folder, output, subjects, progress)
    if as_json:
        print_json({"folder": str(output), "subjects": subjects, "trials": trials, "simulated": True})
    else:
        print(f"{output} has {plural(trials, 'trial')} by {plural(subjects, 'simulated subject')}.")
        print(f"See its report with: studyapp analyze {quoted(output)} -o {quoted(output / 'report')}")
