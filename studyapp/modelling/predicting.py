"""TVSQ for every video of a table, from its inputs alone."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from analysis.series import Floats
from feedback.progress import Warn, no_warning
from feedback.wording import listed, plural
from studyapp.errors import InputError
from studyapp.modelling.modelfile import FittedModel
from studyapp.tables.input_names import input_name
from studyapp.tables.series import read_inputs
from studyapp.tables.writer import write_table

_NOTABLE_SHARE = 0.25


def predict_table(path: Path, model: FittedModel, warn: Warn = no_warning) -> dict[str, Floats]:
    """Each video's prediction, from a TVSQ table, one of LIVE's `.mat` files or the output of `score`."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a table, such as the one that `preprocess` writes for a study.")
    found = read_inputs(path, model.inputs, warn)
    columns = {name: input_name(name) for name in model.inputs}
    videos = {
        video: {name: inputs[column] for name, column in columns.items()}
        for video, inputs in found.items()
        if set(columns.values()) <= set(inputs)
    }
    if not videos:
        present = ", ".join(dict.fromkeys(name for inputs in found.values() for name in inputs)) or "no input"
        raise InputError(
            f"{path}: the model needs {' and '.join(model.inputs)}, and the table has {present}. "
            "Add what is missing (`score` computes it), or name a model of your inputs with --model."
        )
    if lacking := [video for video in found if video not in videos]:
        warn(f"Left out for lack of {' or '.join(model.inputs)}: {listed(lacking)}.")
    if model.fitted_on.simulated:
        warn("This model was fitted on simulated ratings. Its predictions say nothing about real viewers.")
    for name in model.inputs:
        _warn_of_input(model, name, np.concatenate([inputs[name] for inputs in videos.values()]), warn)
    return {video: model.predict(inputs) for video, inputs in videos.items()}


def write_predictions(path: Path | None, predictions: Mapping[str, Floats]) -> None:
    rows = ((video, *row) for video, values in predictions.items() for row in enumerate(values.tolist(), 1))
    write_table(path, ["video", "second", "predicted"], rows)


def _warn_of_input(model: FittedModel, name: str, values: Floats, warn: Warn) -> None:
    if gaps := int(np.sum(~np.isfinite(values))):
        warn(f"{name} is missing in {plural(gaps, 'second')}. The value before stands in, where there is one.")
    low, high = model.fitted_on.input_ranges.get(name, (-np.inf, np.inf))
    if (share := float(np.mean((values < low) | (values > high)))) > _NOTABLE_SHARE:
        warn(
            f"{name} is outside {low:.4g} to {high:.4g}, the range that the model was fitted on, in {share:.0%} "
            "of the seconds. Predictions level off there."
        )
