"""TVSQ for every video of a table, from its inputs alone."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

import numpy as np

from analysis.errors import DataError
from analysis.evaluate.stall_effect import longest_stall
from analysis.model.overall import COVERED
from analysis.model.stalls import STALL, are_shares, loading_assumed, stall_shares, wholly_stalled
from analysis.series import Floats
from assets.progress import Progress, Warn, no_progress, no_warning
from assets.wording import listed
from studyapp.datasets.joining import not_shares, taken_as_unstalled, warn_of_gaps, with_stsq
from studyapp.errors import InputError
from studyapp.modelfile import FittedModel, default_model
from studyapp.modelling.cautions import NOTABLE_EXCESS, warn_of_broken_laws, warn_of_lengths, warn_of_range
from studyapp.tables.contents import Inputs
from studyapp.tables.files import Source, files_of, is_study, read_files, source_name
from studyapp.tables.options import ReadOptions
from studyapp.tables.parsing.input_names import input_name
from studyapp.tables.writer import write_table


def read_inputs(
    source: Source,
    wanted: Sequence[str] = (),
    warn: Warn = no_warning,
    reading: ReadOptions | None = None,
    progress: Progress = no_progress,
) -> dict[str, Inputs]:
    """Each video's inputs. A video that has different inputs in two groups is named `group/video`."""
    if is_study(source):
        raise InputError(f"{source_name(source)} is a study. Name a table, such as the one that `preprocess` writes.")
    found = read_files(files_of(source, warn), wanted, reading or ReadOptions(), progress, warn, measured=False).inputs
    grouped = {video for group, video in found if group}
    found = {(group, video): inputs for (group, video), inputs in found.items() if group or video not in grouped}
    last = {video: inputs for (_, video), inputs in found.items()}
    differing = {video for (_, video), inputs in found.items() if not _equal(inputs, last[video])}
    return {f"{group}/{video}" if video in differing else video: inputs for (group, video), inputs in found.items()}


def predict_source(
    source: Source,
    model: FittedModel | None = None,
    warn: Warn = no_warning,
    reading: ReadOptions | None = None,
    progress: Progress = no_progress,
) -> tuple[dict[str, Floats], FittedModel]:
    """Each video's TVSQ, and the model: without one, the default that suits the table."""
    videos, model = _prepared(source, model, False, warn, reading, progress)
    return {video: model.predict(inputs) for video, inputs in videos.items()}, model


def predict_overall(
    source: Source,
    model: FittedModel | None = None,
    warn: Warn = no_warning,
    reading: ReadOptions | None = None,
    progress: Progress = no_progress,
) -> tuple[dict[str, float], FittedModel]:
    """Each video's overall score, and the model."""
    if model:
        model.needed_overall_score()
    videos, model = _prepared(source, model, True, warn, reading, progress)
    scores = {video: model.overall(inputs) for video, inputs in videos.items()}
    if empty := [video for video, score in scores.items() if np.isnan(score)]:
        warn(f"No content plays in {listed(empty)}, so there is no overall score.")
    low, high = model.fitted_on.overall_range or (-np.inf, np.inf)
    margin = NOTABLE_EXCESS * (high - low)
    if beyond := [video for video, score in scores.items() if score < low - margin or score > high + margin]:
        warn(
            f"The overall scores that the model was fitted on run from {low:.3g} to {high:.3g}. It extrapolates for "
            f"{listed(beyond, most=4)}, and may leave the rating scale."
        )
    return scores, model


def default_name(names: Collection[str], stalled: bool, overall: bool) -> str:
    """The default model for a table with these inputs. VMAF gives the better overall score."""
    if "vmaf" in names and (overall or not {"stsq", "strred"} & set(names)):
        return "vmaf"
    return "stall" if stalled or overall else "paper"


def _prepared(
    source: Source,
    model: FittedModel | None,
    overall: bool,
    warn: Warn,
    reading: ReadOptions | None,
    progress: Progress,
) -> tuple[dict[str, Inputs], FittedModel]:
    """The videos that the model can predict. Whatever is assumed about them, or lies beyond its data, is said."""
    wanted = [*(model.inputs if model else ["stsq", STALL]), *[COVERED] * overall]
    found = read_inputs(source, wanted, warn, reading, progress)
    stalls = np.concatenate([[], *(inputs[STALL] for inputs in found.values() if STALL in inputs)])
    stalled = bool((stalls > 0).any())
    present = list(dict.fromkeys(name for inputs in found.values() for name in inputs if name != COVERED))
    model = model or default_model(default_name(present, stalled and are_shares(stalls), overall))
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
        raise InputError(
            f"{source_name(source)}: the model needs {' and '.join(model.inputs)}, and the table has "
            f"{', '.join(present) or 'no input'}. "
            "Add what is missing (`score` computes it), or name a model of your inputs with --model."
        )
    if lacking := [video for video in found if video not in videos]:
        warn(f"Left out for lack of {' or '.join(model.inputs)}: {listed(lacking)}.")
    if STALL in model.inputs and len(stalls) and (silent := [v for v in videos if STALL not in found[v]]):
        warn(taken_as_unstalled(silent))
    loading = [video for video, inputs in videos.items() if STALL in inputs and inputs[STALL][:1].sum() > 0]
    if model.stalls and loading_assumed(model.stalls.loading) and loading:
        share = model.overall_score.loading if overall and model.overall_score else model.stalls.loading
        warn(
            f"There is loading at the start of {listed(loading, most=4)}, and this model was fitted on videos without "
            f"any. It is assumed to annoy {share:.0%} as much as a stall. To learn it, fit data that has it."
        )
    if model.fitted_on.simulated:
        warn("This model was fitted on simulated ratings. Its predictions say nothing about real viewers.")
    warn_of_gaps(list(videos.values()), model.inputs, bool(model.stalls), warn)
    try:
        if model.stalls:
            stall_shares(stalls)
    except DataError as error:
        raise InputError(f"{source_name(source)}: {error}") from None
    for name in model.inputs:
        values = np.concatenate([inputs[name] for inputs in videos.values()])
        if model.stalls and name != STALL:
            values = values[~wholly_stalled(np.concatenate([inputs[STALL] for inputs in videos.values()]))]
        warn_of_range(model, name, values, "second", warn)
    lengths = {v: (len(x[model.inputs[0]]), longest_stall(x.get(STALL, np.zeros(1)))) for v, x in videos.items()}
    warn_of_lengths(model, lengths, warn)
    warn_of_broken_laws(model, warn)
    return videos, model


def write_predictions(path: Path | None, predictions: Mapping[str, Floats]) -> None:
    rows = ((video, *row) for video, values in predictions.items() for row in enumerate(values.tolist(), 1))
    write_table(path, ["video", "second", "predicted"], rows)


def _equal(one: Mapping[str, Floats], other: Mapping[str, Floats]) -> bool:
    return one.keys() == other.keys() and all(np.array_equal(one[name], other[name], equal_nan=True) for name in one)
