"""`fit` and `predict`."""

from pathlib import Path
from typing import Annotated

import typer

from studyapp.cli import fit_options
from studyapp.cli.fit_options import ModelName, OptimiserName, parse_order
from studyapp.cli.terminal import JsonFlag, print_json, print_table, progress_bar, tell, warn

commands = typer.Typer()


@commands.command()
def fit(
    source: Annotated[
        Path, typer.Argument(metavar="DIR|TVSQ", help="A study, a TVSQ table or one of LIVE's .mat files.")
    ],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="MODEL.json", help="Save the model; .mat for MATLAB.")
    ] = None,
    inputs: fit_options.Inputs = None,
    order: fit_options.FilterOrder = "12",
    cv: Annotated[bool, typer.Option("--cv", help="Also score each group by a model fitted without it.")] = False,
    folds: fit_options.Folds = None,
    model: fit_options.Model = ModelName.AUTO,
    skip: fit_options.Skip = None,
    optimiser: fit_options.Optimiser = OptimiserName.BFGS,
    linear_output: fit_options.LinearOutput = False,
    credit: fit_options.Credit = "",
    as_json: JsonFlag = False,
) -> None:
    """Fit a Hammerstein-Wiener model of time-varying quality."""
    from studyapp.modelling import summary
    from studyapp.modelling.fitting import FitRequest, fit_source, split_names
    from studyapp.modelling.modelfile import save_model
    from studyapp.tables.output import refuse_overwrite

    request = FitRequest(
        split_names(inputs or ()),
        parse_order(order),
        skip,
        optimiser.value,
        linear_output,
        cv,
        credit,
        model.value,
        folds,
    )
    refuse_overwrite(output, [source])
    with progress_bar() as progress:
        result = fit_source(source, request, progress, warn)
    if output:
        save_model(result.model, output)
    if as_json:
        print_json(summary.as_dict(result))
    else:
        print(summary.describe(result), end="\n\n")
        print_table(summary.HEADER, summary.rows(result))
    tell(f"Wrote {output}." if output else "The model was not saved. To keep it, add: -o model.json")


@commands.command()
def predict(
    table: Annotated[
        Path, typer.Argument(metavar="TABLE", help="A TVSQ table, the output of `score`, or LIVE's .mat file.")
    ],
    model: Annotated[
        Path | None, typer.Option(metavar="MODEL.json", help="From `fit`. Without it, the default model on stsq.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="CSV", help="Write here, not to standard output.")
    ] = None,
) -> None:
    """Predict time-varying quality from the inputs alone."""
    from studyapp.modelling.modelfile import DEFAULT_MODEL, load_model
    from studyapp.modelling.predicting import predict_table, write_predictions
    from studyapp.tables.output import refuse_overwrite

    refuse_overwrite(output, [table, model or DEFAULT_MODEL])
    chosen = load_model(model or DEFAULT_MODEL)
    write_predictions(output, predict_table(table, chosen, warn))
    if not model:
        tell(f"Predicted by the default model. {chosen.fitted_on.credit}")
