"""Scoring a model, on the videos it was fitted to and on videos it has not seen."""

from collections.abc import Sequence
from functools import partial
from typing import Literal

import numpy as np

from analysis.errors import DataError
from analysis.fit.estimation import fit
from analysis.fit.options import FitOptions, settled
from analysis.jobs import Job, Runner, in_turn
from analysis.model.hammerstein_wiener import Model
from analysis.series import Floats, Series
from assets.progress import Progress, no_progress


def held_out_unit(series: Sequence[Series]) -> Literal["group", "video"] | None:
    """What cross-validation holds out. Videos of one group share their content, so `video` is the easier test."""
    if len(set(_joined_groups(series))) > 1:
        return "group"
    return "video" if len({one.video for one in series}) > 1 else None


def fold_names(series: Sequence[Series], folds: int | None = None) -> list[str]:
    """For each video, the name of what is held out with it. Over `folds` groups are dealt into that many, in turn."""
    names = _joined_groups(series) if held_out_unit(series) == "group" else [one.video for one in series]
    distinct = list(dict.fromkeys(names))
    if folds is None or len(distinct) <= folds:
        return names
    dealt = {name: f"fold {number % folds + 1}" for number, name in enumerate(distinct)}
    return [dealt[name] for name in names]


def cross_validate(
    series: Sequence[Series],
    options: FitOptions | None = None,
    progress: Progress = no_progress,
    folds: int | None = None,
    run: Runner = in_turn,
) -> list[Floats]:
    """Predict each video, in the order given, by a model that was fitted and tuned without its group."""
    models = held_out_models(series, options or FitOptions(), progress, folds, run)
    return [model.predict(one.inputs) for model, one in zip(models, series, strict=True)]


def held_out_models(
    series: Sequence[Series], options: FitOptions, progress: Progress, folds: int | None, run: Runner
) -> list[Model]:
    """For each video, the model that was fitted without its fold."""
    jobs = fold_jobs(series, settled(options, series), folds)
    return fold_models(series, folds, run(jobs, "Cross-validating", progress))


def fold_jobs(series: Sequence[Series], options: FitOptions, folds: int | None) -> list[Job[Model | DataError]]:
    """A fit without each fold, if anything can be held out."""
    labels = fold_names(series, folds) if held_out_unit(series) else []
    return [
        partial(try_fit, [one for one, label in zip(series, labels, strict=True) if label != fold], options)
        for fold in dict.fromkeys(labels)
    ]


def fold_models(series: Sequence[Series], folds: int | None, models: Sequence[Model | DataError]) -> list[Model]:
    """Each video's model, from the results of `fold_jobs`."""
    if not models:
        raise DataError("Cross-validation needs at least two videos: one to fit and one to hold out.")
    labels, fitted = fold_names(series, folds), {}
    for fold, model in zip(dict.fromkeys(labels), models, strict=True):
        if isinstance(model, DataError):
            which = f"{held_out_unit(series)} {fold!r}" if labels == fold_names(series) else fold
            raise DataError(f"With {which} held out: {model}") from model
        fitted[fold] = model
    return [fitted[label] for label in labels]


def try_fit(series: Sequence[Series], options: FitOptions, progress: Progress) -> Model | DataError:
    """One fit of many, which may lack data where the others do not."""
    try:
        return fit(series, options, progress)
    except DataError as error:
        return error


def _joined_groups(series: Sequence[Series]) -> list[str]:
    """Groups that share a video, known by its name and its inputs, count as one: or it would be seen in training."""
    joined = {one.group: [one.group] for one in series}
    first_seen: dict[tuple[object, ...], str] = {}
    for one in series:
        identity = (one.video, *(np.asarray(one.inputs[name]).tobytes() for name in sorted(one.inputs)))
        other = first_seen.setdefault(identity, one.group)
        if joined[other] is not joined[one.group]:
            both = joined[other] + joined[one.group]
            joined |= dict.fromkeys(both, both)
    return [" + ".join(joined[one.group]) for one in series]
