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
        list[Path], typer.Argument(metavar="DIR|FILE...", help="A study; or tables or .mat files, or a folder of them.")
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
    normalise: fit_options.Normalise = None,
    columns: fit_options.Columns = None,
    encoding: fit_options.Encoding = None,
    group: fit_options.Group = None,
    as_json: JsonFlag = False,
) -> None:
    """Fit a Hammerstein-Wiener model of time-varying quality."""
    from studyapp.modelling import summary
    from studyapp.modelling.fitting import FitRequest, fit_source, split_names
    from studyapp.modelling.modelfile import save_model
    from studyapp.tables.files import files_of
    from studyapp.tables.output import refuse_overwrite

    request = FitRequest(
        inputs=split_names(inputs or ()),
        order=parse_order(order),
        skip=skip,
        optimiser=optimiser.value,
        linear_output=linear_output,
        cross_validate=cv,
        credit=credit,
        model=model.value,
        folds=folds,
        normalise=fit_options.normalisation(normalise),
        reading=fit_options.reading(columns, encoding, group),
    )
    refuse_overwrite(output, [*source, *files_of(source)])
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
        list[Path],
        typer.Argument(
            metavar="FILE...", help="The output of `score`, other tables or .mat files, or a folder of them."
        ),
    ],
    model: Annotated[
        Path | None,
        typer.Option(
            metavar="MODEL.json",
            help="From `fit`; or `paper` or `stall`, the default models. Without it, stalls decide.",
        ),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="CSV", help="Write here, not to standard output.")
    ] = None,
    columns: fit_options.Columns = None,
    encoding: fit_options.Encoding = None,
) -> None:
    """Predict time-varying quality from the inputs alone."""
    from studyapp.modelling.modelfile import DEFAULT_MODELS, load_model
    from studyapp.modelling.predicting import predict_source, write_predictions
    from studyapp.tables.files import files_of
    from studyapp.tables.output import refuse_overwrite

    file = model if model is None or model.is_file() else DEFAULT_MODELS.get(str(model), model)
    refuse_overwrite(output, [*files_of(table), *DEFAULT_MODELS.values(), *filter(None, [file])])
    reading = fit_options.reading(columns, encoding)
    with progress_bar() as progress:
        predictions, used = predict_source(table, load_model(file) if file else None, warn, reading, progress)
    write_predictions(output, predictions)
    if file is None or file in DEFAULT_MODELS.values():
        tell(f"Predicted by the default model{' for stalls' * bool(used.stalls)}. {used.fitted_on.credit}")
