"""TVSQ for every video of a table, from its inputs alone."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from analysis.errors import DataError
from analysis.model.stalls import STALL, are_shares
from analysis.series import Floats
from feedback.progress import Progress, Warn, no_progress, no_warning
from feedback.wording import listed
from studyapp.datasets.joining import not_shares, taken_as_unstalled, warn_of_gaps, with_stsq
from studyapp.errors import InputError
from studyapp.modelling.modelfile import FittedModel, default_model
from studyapp.tables.contents import Inputs
from studyapp.tables.files import Source, files_of, is_study, read_files, source_name
from studyapp.tables.input_names import input_name
from studyapp.tables.reading import Reading
from studyapp.tables.writer import write_table

_NOTABLE_SHARE = 0.25


def read_inputs(
    source: Source,
    wanted: Sequence[str] = (),
    warn: Warn = no_warning,
    reading: Reading | None = None,
    progress: Progress = no_progress,
) -> dict[str, Inputs]:
    """Each video's inputs. A video that has different inputs in two groups is named `group/video`."""
    if is_study(source):
        raise InputError(f"{source_name(source)} is a study. Name a table, such as the one that `preprocess` writes.")
    found = read_files(files_of(source, warn), wanted, reading or Reading(), progress, warn, measured=False).inputs
    grouped = {video for group, video in found if group}
    found = {(group, video): inputs for (group, video), inputs in found.items() if group or video not in grouped}
    last = {video: inputs for (_, video), inputs in found.items()}
    differing = {video for (_, video), inputs in found.items() if not _equal(inputs, last[video])}
    return {f"{group}/{video}" if video in differing else video: inputs for (group, video), inputs in found.items()}


def predict_source(
    source: Source,
    model: FittedModel | None = None,
    warn: Warn = no_warning,
    reading: Reading | None = None,
    progress: Progress = no_progress,
) -> tuple[dict[str, Floats], FittedModel]:
    """Each video's prediction, and the model: without one, the default for videos with stalls or without."""
    found = read_inputs(source, model.inputs if model else ["stsq", STALL], warn, reading, progress)
    stalls = np.concatenate([[], *(inputs[STALL] for inputs in found.values() if STALL in inputs)])
    stalled = bool((stalls > 0).any())
    model = model or default_model("stall" if stalled and are_shares(stalls) else "paper")
    if stalled and STALL not in model.inputs and not are_shares(stalls):
        warn(f"{not_shares(stalls)} This model knows nothing of these stalls.")
    elif stalled and STALL not in model.inputs:
        warn("These videos have stalls, of which this model knows nothing.")
    if model.stalls and not len(stalls):
        warn("There is no column stall, so the videos are taken to have none.")
    columns = {name: input_name(name) for name in model.inputs}
    videos = {}
    for video, given in found.items():
        inputs = with_stsq(given) if "stsq" in model.inputs else given
        if inputs and STALL not in inputs and (model.stalls or len(stalls)):
            inputs = inputs | {STALL: np.zeros(max(map(len, inputs.values())))}
        if set(columns.values()) <= set(inputs):
            videos[video] = inputs | {name: inputs[column] for name, column in columns.items()}
    if not videos:
        present = ", ".join(dict.fromkeys(name for inputs in found.values() for name in inputs)) or "no input"
        raise InputError(
            f"{source_name(source)}: the model needs {' and '.join(model.inputs)}, and the table has {present}. "
            "Add what is missing (`score` computes it), or name a model of your inputs with --model."
        )
    if lacking := [video for video in found if video not in videos]:
        warn(f"Left out for lack of {' or '.join(model.inputs)}: {listed(lacking)}.")
    if STALL in model.inputs and len(stalls) and (silent := [v for v in videos if STALL not in found[v]]):
        warn(taken_as_unstalled(silent))
    loading = [video for video, inputs in videos.items() if STALL in inputs and inputs[STALL][:1].sum() > 0]
    if model.stalls and model.stalls.loading_assumed and loading:
        warn(
            f"There is loading at the start of {listed(loading)}, and this model was fitted on videos without any. "
            f"It is assumed to annoy {model.stalls.loading:.0%} as much as a stall. To learn it, fit data that has it."
        )
    if model.fitted_on.simulated:
        warn("This model was fitted on simulated ratings. Its predictions say nothing about real viewers.")
    warn_of_gaps(list(videos.values()), model.inputs, bool(model.stalls), warn)
    for name in model.inputs:
        _warn_of_range(model, name, np.concatenate([inputs[name] for inputs in videos.values()]), warn)
    try:
        return {video: model.predict(inputs) for video, inputs in videos.items()}, model
    except DataError as error:
        raise InputError(f"{source_name(source)}: {error}") from None


def write_predictions(path: Path | None, predictions: Mapping[str, Floats]) -> None:
    rows = ((video, *row) for video, values in predictions.items() for row in enumerate(values.tolist(), 1))
    write_table(path, ["video", "second", "predicted"], rows)


def _equal(one: Mapping[str, Floats], other: Mapping[str, Floats]) -> bool:
    return one.keys() == other.keys() and all(np.array_equal(one[name], other[name], equal_nan=True) for name in one)


def _warn_of_range(model: FittedModel, name: str, values: Floats, warn: Warn) -> None:
    low, high = model.fitted_on.input_ranges.get(name, (-np.inf, np.inf))
    if (share := float(np.mean((values < low) | (values > high)))) > _NOTABLE_SHARE:
        warn(
            f"{name} is outside {low:.4g} to {high:.4g}, the range that the model was fitted on, in {share:.0%} "
            "of the seconds. Predictions level off there."
        )
