"""`analyze`."""

from pathlib import Path
from typing import Annotated

import typer

from studyapp.cli.model import OptimiserName, parse_order
from studyapp.cli.terminal import JsonFlag, print_json, progress_bar, warn

commands = typer.Typer()


@commands.command()
def analyze(
    source: Annotated[
        Path,
        typer.Argument(metavar="DIR|TABLE", help="A study, a table of ratings or TVSQ, or one of LIVE's .mat files."),
    ],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FOLDER", help="Where the report is written.")],
    inputs: Annotated[
        list[str] | None,
        typer.Option("--input", metavar="NAME,...", help="The metrics to predict from.  [default: stsq]"),
    ] = None,
    order: Annotated[str, typer.Option(metavar="N|auto", help="The seconds that the filter looks back on.")] = "12",
    skip: Annotated[
        int | None, typer.Option(metavar="N", help="Opening seconds that are not fitted or scored.  [default: 12]")
    ] = None,
    optimiser: Annotated[
        OptimiserName, typer.Option(help="`paper` is the paper's gradient descent.")
    ] = OptimiserName.BFGS,
    linear_output: Annotated[
        bool, typer.Option("--linear-output", help="End in a straight line, not a sigmoid.")
    ] = False,
    credit: Annotated[str, typer.Option(metavar="TEXT", help="Whose data it is; kept in the report and model.")] = "",
    seed: Annotated[int, typer.Option(metavar="N", help="For the bootstrap and the random halves of the panel.")] = 1,
    as_json: JsonFlag = False,
) -> None:
    """Analyse the panel and the model, and write a report."""
    from studyapp.modelling.fitting import FitRequest, split_names
    from studyapp.report.analyze import analyze

    names = split_names(inputs or ())
    request = FitRequest(names, parse_order(order), skip, optimiser.value, linear_output, credit=credit)
    with progress_bar() as progress:
        report = analyze(source, output, request, seed, progress, warn)
    if as_json:
        print_json(report.summary)
    else:
        print(f"{report.headline}\nThe report is {report.page}")
