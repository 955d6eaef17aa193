"""The public Python API. Everything else in these packages may change from one version to the next.

Bad input raises a `ValueError` that gives the cause and the remedy. What the commands print as a warning is issued
as a `StudyWarning`. Video, plotting and the database are loaded only by the functions that need them.
"""

import warnings
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, cast

import numpy as np

from analysis.evaluate.accuracy import Evaluation, Scores, evaluate
from analysis.fit.options import DEFAULT_ORDER, Kind, Optimiser, Order
from analysis.model.hammerstein_wiener import Model
from analysis.model.online import OnlinePredictor
from analysis.panel.preprocess import Normalisation
from analysis.series import Floats, Series
from assets.progress import Progress, no_progress
from studyapp import modelfile
from studyapp.datasets.dataset import Dataset
from studyapp.datasets.preprocessing import preprocess_source
from studyapp.errors import InputError, StudyWarning
from studyapp.modelfile import FittedModel, default_model
from studyapp.modelling import predicting
from studyapp.modelling.controlling import Controller
from studyapp.modelling.fitting import FitRequest, FitResult, fit_dataset, fit_source, split_names
from studyapp.tables.options import ReadOptions

__all__ = [
    "Controller",
    "Dataset",
    "Evaluation",
    "FitResult",
    "FittedModel",
    "Model",
    "OnlinePredictor",
    "Scores",
    "Series",
    "StudyWarning",
    "analyze",
    "default_model",
    "evaluate",
    "export_model",
    "fit",
    "load_model",
    "mos",
    "predict",
    "predict_overall",
    "preprocess",
    "save_model",
    "score",
]

_Path = str | PathLike[str]
_Paths = _Path | Sequence[_Path]
_Names = str | Sequence[str]


def preprocess(
    source: _Paths,
    *,
    inputs: _Names = (),
    normalise: Normalisation | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    group: str | None = None,
    progress: Progress = no_progress,
) -> Dataset:
    """The TVSQ of a study's folder or of files. `inputs` that a study lacks are computed from its videos."""
    reading = ReadOptions(columns or {}, encoding, group)
    return preprocess_source(_paths(source), split_names(inputs), progress, _warn, normalise, reading)


def mos(
    source: _Paths,
    *,
    by: str = "video",
    screen: str = "none",
    scale: tuple[float, float] | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    progress: Progress = no_progress,
) -> list[dict[str, Any]]:
    """The rows of `studyapp mos`: by "video", "source", "condition", "pair" or "subject".

    A higher `dmos` is better. The tests of pairs speak of these sources only.
    """
    from studyapp.datasets.mos import mos_table
    from studyapp.datasets.votes import load_votes

    ends = None if scale is None else (float(scale[0]), float(scale[1]))
    data = load_votes(_paths(source), progress, _warn, scale=ends, reading=ReadOptions(columns or {}, encoding))
    return mos_table(data, by, screen, progress, _warn).records


def fit(
    data: _Paths | Dataset | Sequence[Series],
    *,
    inputs: _Names = (),
    order: Order = DEFAULT_ORDER,
    cv: bool = False,
    skip: int | None = None,
    optimiser: Optimiser = "bfgs",
    linear_output: bool = False,
    credit: str = "",
    model: Kind = "auto",
    folds: int | None = None,
    normalise: Normalisation | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    group: str | None = None,
    progress: Progress = no_progress,
) -> FitResult:
    """Fit and score a model, from a study, files, what `preprocess` returned or your own arrays."""
    reading = ReadOptions(columns or {}, encoding, group)
    request = FitRequest(
        split_names(inputs), order, skip, optimiser, linear_output, cv, credit, model, folds, normalise, reading
    )
    if not isinstance(data, Dataset):
        given = [data] if isinstance(data, str | PathLike) else list(data)
        if paths := [one for one in given if isinstance(one, str | PathLike)]:
            return fit_source(_paths(paths), request, progress, _warn)
        data = Dataset("arrays", tuple(_as_arrays(cast(Series, one)) for one in given))
    if normalise or reading != ReadOptions():
        raise InputError("normalise, columns, encoding and group are for files. Give them to `preprocess`.")
    return fit_dataset(data, request, progress, _warn)


def predict(
    table: _Paths,
    model: FittedModel | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
) -> dict[str, Floats]:
    """Each video's TVSQ, by `model` or the default one that suits the table. For arrays, call `model.predict`."""
    return predicting.predict_source(_paths(table), model, _warn, ReadOptions(columns or {}, encoding))[0]


def predict_overall(
    table: _Paths,
    model: FittedModel | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
) -> dict[str, float]:
    """The score that viewers would give after each video. For arrays, call `model.overall`."""
    return predicting.predict_overall(_paths(table), model, _warn, ReadOptions(columns or {}, encoding))[0]


def export_model(model: FittedModel, path: _Path) -> None:
    """Write one file that needs nothing else. `path` ends in `.py`, `.mjs`, `.h` or `.m`."""
    from studyapp.modelling.export import writing

    writing.export_model(model, Path(path), _warn)


def load_model(path: _Path) -> FittedModel:
    """Read a model's JSON file."""
    return modelfile.load_model(Path(path))


def save_model(model: FittedModel, path: _Path) -> None:
    """Write JSON, or a MATLAB file if `path` ends in `.mat`."""
    from studyapp.tables.overwriting import refuse_overwrite

    refuse_overwrite(Path(path), [])
    modelfile.save_model(model, Path(path))


def score(
    reference: _Path,
    distorted: _Path | None = None,
    *,
    metrics: _Names = "strred",
    jobs: int | None = None,
    size: str | None = None,
    fps: str | None = None,
    pixel_format: str | None = None,
    frame_for_frame: bool = False,
    progress: Progress = no_progress,
) -> dict[str, Floats]:
    """Each metric's value in every whole second. `size` ("1280x720"), `fps` and `pixel_format` describe raw video.

    A test that stalls has `stall` too. One video alone, with `metrics="stall"`, is searched for frozen stretches.
    """
    from studyapp.media.raw import Stated
    from studyapp.scoring.metrics import columns_for
    from studyapp.scoring.request import ScoreRequest, score_files

    if jobs is not None and jobs < 1:
        raise InputError(f"jobs cannot be {jobs}. Give 1 or more, or None for every core.")
    first, test = (None, Path(reference)) if distorted is None else (Path(reference), Path(distorted))
    columns, stated = columns_for(split_names(metrics)), Stated(size, fps, pixel_format)
    request = ScoreRequest(first, test, columns, stated, jobs=jobs, realign=not frame_for_frame)
    return score_files(request, progress, _warn)


def analyze(
    source: _Paths,
    folder: _Path,
    *,
    inputs: _Names = (),
    order: Order = DEFAULT_ORDER,
    skip: int | None = None,
    optimiser: Optimiser = "bfgs",
    linear_output: bool = False,
    credit: str = "",
    seed: int = 1,
    model: Kind = "auto",
    folds: int | None = None,
    normalise: Normalisation | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    group: str | None = None,
    wanted_ci: float | None = None,
    scale: tuple[float, float] | None = None,
    progress: Progress = no_progress,
) -> Path:
    """Write the whole report into `folder`, and return the path of its page."""
    from studyapp.report.analyze import analyze

    reading = ReadOptions(columns or {}, encoding, group)
    request = FitRequest(
        split_names(inputs), order, skip, optimiser, linear_output, False, credit, model, folds, normalise, reading
    )
    ends = None if scale is None else (float(scale[0]), float(scale[1]))
    return analyze(_paths(source), Path(folder), request, seed, progress, _warn, wanted_ci, scale=ends).page


def _paths(given: _Paths) -> list[Path]:
    return [Path(given)] if isinstance(given, str | PathLike) else list(map(Path, given))


def _warn(message: str) -> None:
    warnings.warn(message, StudyWarning, stacklevel=2)


def _as_arrays(series: Series) -> Series:
    """Lists, integers and the columns of a data frame become arrays of floats."""
    tvsq, ci = np.asarray(series.tvsq, float), None if series.ci is None else np.asarray(series.ci, float)
    inputs = {name: np.asarray(values, float) for name, values in series.inputs.items()}
    if tvsq.ndim != 1 or any(x is not None and x.shape != tvsq.shape for x in (ci, *inputs.values())):
        raise InputError(f"In video {series.video!r}, tvsq, ci and the inputs must each be one value a second.")
    return Series(series.video, series.group, tvsq, ci, inputs, overall=float(series.overall))
