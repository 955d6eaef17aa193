"""`analyze`."""

import gc
from pathlib import Path
from typing import Annotated

import typer

from studyapp.cli import fit_options
from studyapp.cli.fit_options import OptimiserName, parse_order
from studyapp.cli.terminal import JsonFlag, print_json, progress_bar, warn

commands = typer.Typer()


@commands.command()
def analyze(
    source: fit_options.Source,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FOLDER", help="Where the report is written.")],
    inputs: fit_options.Inputs = None,
    order: fit_options.FilterOrder = "12",
    folds: fit_options.Folds = None,
    model: fit_options.Model = fit_options.AUTO,
    skip: fit_options.Skip = None,
    optimiser: fit_options.Optimiser = OptimiserName.BFGS,
    linear_output: fit_options.LinearOutput = False,
    credit: fit_options.Credit = "",
    seed: Annotated[int, typer.Option(metavar="N", help="For the bootstrap and the random halves of the panel.")] = 1,
    normalise: fit_options.Normalise = None,
    columns: fit_options.Columns = None,
    encoding: fit_options.Encoding = None,
    group: fit_options.Group = None,
    wanted_ci: Annotated[
        float | None, typer.Option(metavar="WIDTH", help="Say how many subjects an interval of ± WIDTH would take.")
    ] = None,
    scale: Annotated[
        str | None,
        typer.Option(metavar="LOW-HIGH", help="The scale of a table's votes, as in 0-10, if not a usual one."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Write a report on the conditions, the panel and the model, from ratings or from votes."""
    from studyapp.modelling.fitting import FitRequest, split_names
    from studyapp.report.analyze import analyze
    from studyapp.tables.given_votes import parse_scale

    gc.freeze()  # modules are never garbage, and drawing would search them again and again
    request = FitRequest(
        inputs=split_names(inputs or ()),
        order=parse_order(order),
        skip=skip,
        optimiser=optimiser.value,
        linear_output=linear_output,
        credit=credit,
        model=model.value,
        folds=folds,
        normalise=fit_options.normalisation(normalise),
        reading=fit_options.reading(columns, encoding, group),
    )
    with progress_bar() as progress:
        report = analyze(
            source, output, request, seed, progress, warn, wanted_ci, scale=parse_scale(scale) if scale else None
        )
    if as_json:
        print_json(report.summary)
    else:
        print(f"{report.headline}\nThe report is {report.page}")
