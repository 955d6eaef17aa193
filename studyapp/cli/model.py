"""`fit`, `predict` and `export-model`."""

from pathlib import Path
from typing import Annotated

import typer

from studyapp.cli import fit_options
from studyapp.cli.fit_options import OptimiserName, parse_order
from studyapp.cli.terminal import JsonFlag, print_json, print_table, progress_bar, tell, warn

commands = typer.Typer()


@commands.command()
def fit(
    source: fit_options.Source,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="MODEL.json", help="Save the model; .mat for MATLAB.")
    ] = None,
    inputs: fit_options.Inputs = None,
    order: fit_options.FilterOrder = "12",
    cv: Annotated[bool, typer.Option("--cv", help="Also score each group by a model fitted without it.")] = False,
    folds: fit_options.Folds = None,
    model: fit_options.Model = fit_options.AUTO,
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
    from studyapp.modelfile import save_model
    from studyapp.modelling import summary
    from studyapp.modelling.fitting import FitRequest, fit_source, split_names
    from studyapp.tables.files import files_of
    from studyapp.tables.overwriting import refuse_overwrite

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
            metavar="FILE...", help="The output of `score`, playback logs, other tables, or a folder of them."
        ),
    ],
    model: Annotated[
        Path | None,
        typer.Option(
            metavar="MODEL.json",
            help="From `fit`; or `stsq`, `stall` or `vmaf`, the default models. Without it, the columns decide.",
        ),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="CSV", help="Write here, not to standard output.")
    ] = None,
    overall: Annotated[
        bool, typer.Option("--overall", help="One score for each video, as viewers would give afterwards.")
    ] = False,
    columns: fit_options.Columns = None,
    encoding: fit_options.Encoding = None,
) -> None:
    """Predict time-varying quality from the inputs alone."""
    from studyapp.modelfile import DEFAULT_MODELS, load_model, model_file
    from studyapp.modelling.predicting import predict_overall, predict_source, write_predictions
    from studyapp.tables.files import files_of
    from studyapp.tables.overwriting import refuse_overwrite
    from studyapp.tables.writer import write_table

    file = model and model_file(model)
    refuse_overwrite(output, [*files_of(table), *DEFAULT_MODELS.values(), *filter(None, [file])])
    reading, used = fit_options.reading(columns, encoding), load_model(file) if file else None
    if overall:
        with progress_bar() as progress:
            scores, used = predict_overall(table, used, warn, reading, progress)
        write_table(output, ["video", "overall"], scores.items())
    else:
        with progress_bar() as progress:
            predictions, used = predict_source(table, used, warn, reading, progress)
        write_predictions(output, predictions)
    if file is None or file in DEFAULT_MODELS.values():
        which = f"{' for stalls' * bool(used.stalls)}, from {' and '.join(used.inputs)}"
        tell(f"Predicted by the default model{which}. {used.fitted_on.credit}")


@commands.command("export-model")
def export_model(
    model: Annotated[
        Path, typer.Argument(metavar="MODEL.json|stsq|stall|vmaf", help="From `fit`, or the name of a default model.")
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="Its suffix is the language: .py, .mjs, .h or .m.")
    ],
) -> None:
    """Write a model as one file of Python, JavaScript, C or MATLAB, which needs nothing else."""
    from studyapp.modelfile import load_model, model_file
    from studyapp.modelling.export import writing
    from studyapp.tables.overwriting import refuse_overwrite

    refuse_overwrite(output, [file := model_file(model)])
    writing.export_model(load_model(file), output, warn)
    tell(f"Wrote {output}.")
