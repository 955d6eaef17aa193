"""`analyze`."""

from pathlib import Path
from typing import Annotated

import typer

from studyapp.cli import fit_options
from studyapp.cli.fit_options import OptimiserName, parse_order
from studyapp.cli.terminal import JsonFlag, print_json, progress_bar, warn

commands = typer.Typer()


@commands.command()
def analyze(
    source: Annotated[
        Path,
        typer.Argument(metavar="DIR|TABLE", help="A study, a table of ratings or TVSQ, or one of LIVE's .mat files."),
    ],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FOLDER", help="Where the report is written.")],
    inputs: fit_options.Inputs = None,
    order: fit_options.FilterOrder = "12",
    skip: fit_options.Skip = None,
    optimiser: fit_options.Optimiser = OptimiserName.BFGS,
    linear_output: fit_options.LinearOutput = False,
    credit: fit_options.Credit = "",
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
