"""Scoring a model, on the videos it was fitted to and on videos it has not seen."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from analysis.errors import DataError
from analysis.fit.estimation import fit
from analysis.fit.options import FitOptions
from analysis.series import Floats, Series
from feedback.progress import Progress, no_progress


def held_out_unit(series: Sequence[Series]) -> Literal["group", "video"] | None:
    """What cross-validation holds out. Videos of one group share their content, so `video` is the easier test."""
    if len(set(_joined_groups(series))) > 1:
        return "group"
    return "video" if len({one.video for one in series}) > 1 else None


def fold_names(series: Sequence[Series]) -> list[str]:
    """For each video, the name of what is held out with it."""
    return _joined_groups(series) if held_out_unit(series) == "group" else [one.video for one in series]


def cross_validate(
    series: Sequence[Series], options: FitOptions | None = None, progress: Progress = no_progress
) -> list[Floats]:
    """Predict each video, in the order given, by a model that was fitted and tuned without its group."""
    unit = held_out_unit(series)
    if unit is None:
        raise DataError("Cross-validation needs at least two videos: one to fit and one to hold out.")
    labels = fold_names(series)
    folds = list(dict.fromkeys(labels))
    predictions: dict[int, Floats] = {}
    for number, fold in enumerate(folds):

        def report(stage: str, done: float, total: float, number: int = number) -> None:
            progress("Cross-validating", number + done / total, len(folds))

        try:
            model = fit([one for one, label in zip(series, labels, strict=True) if label != fold], options, report)
        except DataError as error:
            raise DataError(f"With {unit} {fold!r} held out: {error}") from error
        predictions |= {n: model.predict(series[n].inputs) for n, label in enumerate(labels) if label == fold}
    return [predictions[n] for n in range(len(series))]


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
