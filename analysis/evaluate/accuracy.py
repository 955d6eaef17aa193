"""How close a prediction comes to the measured TVSQ."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analysis.correlation import pearson
from analysis.errors import DataError
from analysis.fit.options import DEFAULT_SKIP
from analysis.model.hammerstein_wiener import Model
from analysis.series import Floats, Series


@dataclass(frozen=True)
class Scores:
    """A figure is NaN where it is undefined: outage without `ci`, a correlation with something flat."""

    outage: float
    """Percent of seconds in which the error exceeds twice `ci`."""
    plcc: float
    srocc: float
    rmse: float
    seconds: int
    """How many were scored."""


@dataclass(frozen=True)
class Evaluation:
    videos: dict[str, Scores]
    """In the order given. A name that is in two groups becomes `group/video`."""
    mean: Scores
    """Each figure's mean over the videos that have it; `seconds` is their sum."""


@dataclass(frozen=True)
class OverallAccuracy:
    """Of the predicted overall scores against the given ones, over all the videos that have both."""

    plcc: float
    srocc: float
    rmse: float
    videos: int


def evaluate_overall(series: Sequence[Series], models: Sequence[Model]) -> OverallAccuracy | None:
    """Each video is predicted by its own one of `models`. None, unless they all have an overall score."""
    if not models or not all(model.overall_score for model in models):
        return None
    pairs = np.array([(model.overall(one.inputs), one.overall) for model, one in zip(models, series, strict=True)])
    x, y = pairs[np.isfinite(pairs).all(axis=1)].T
    return OverallAccuracy(pearson(x, y), pearson(ranks(x), ranks(y)), float(np.sqrt(np.mean((x - y) ** 2))), len(x))


def evaluate(series: Sequence[Series], predictions: Sequence[Floats], skip: int = DEFAULT_SKIP) -> Evaluation:
    """Score each video's prediction from second `skip` + 1 on."""
    if [len(one.tvsq) for one in series] != [len(predicted) for predicted in predictions]:
        raise DataError("Give one prediction for each video, in the same order and of the same length.")
    uses = Counter(one.video for one in series)
    names = [one.video if uses[one.video] == 1 else f"{one.group}/{one.video}" for one in series]
    scores = [_score(one, predicted, skip) for one, predicted in zip(series, predictions, strict=True)]
    return Evaluation(dict(zip(names, scores, strict=True)), mean_scores(scores))


def mean_scores(scores: Sequence[Scores]) -> Scores:
    return Scores(
        outage=_mean(one.outage for one in scores),
        plcc=_mean(one.plcc for one in scores),
        srocc=_mean(one.srocc for one in scores),
        rmse=_mean(one.rmse for one in scores),
        seconds=sum(one.seconds for one in scores),
    )


def outages(series: Series, predicted: Floats, skip: int = DEFAULT_SKIP) -> NDArray[np.bool_]:
    """Shape (T,): the scored seconds in which the prediction misses by more than twice `ci`."""
    return _scored(series, predicted, skip) & (np.abs(predicted - series.tvsq) > 2 * _intervals(series))


def _score(series: Series, predicted: Floats, skip: int) -> Scores:
    scored = _scored(series, predicted, skip)
    x, y = predicted[scored], series.tvsq[scored]
    judged = int(np.sum(scored & np.isfinite(_intervals(series))))
    plcc = pearson(x, y)
    return Scores(
        outage=100 * int(outages(series, predicted, skip).sum()) / judged if judged else math.nan,
        plcc=plcc,
        srocc=math.nan if math.isnan(plcc) else pearson(ranks(x), ranks(y)),
        rmse=float(np.sqrt(np.mean((x - y) ** 2))) if len(x) else math.nan,
        seconds=len(x),
    )


def _scored(series: Series, predicted: Floats, skip: int) -> NDArray[np.bool_]:
    return (np.arange(len(predicted)) >= skip) & np.isfinite(predicted) & np.isfinite(series.tvsq)


def _intervals(series: Series) -> Floats:
    """`ci`, with NaN where it is unknown. A column of zeros is a way to write that."""
    return series.ci if series.ci is not None and np.any(series.ci > 0) else np.full(len(series.tvsq), np.nan)


def ranks(values: Floats) -> Floats:
    """Ties share their mean rank. (Importing `scipy.stats` for this would cost `fit` a second.)"""
    _, index, counts = np.unique(values, return_inverse=True, return_counts=True)
    shared: Floats = (np.cumsum(counts) - (counts - 1) / 2)[index]
    return shared


def _mean(values: Iterable[float]) -> float:
    known = [value for value in values if not math.isnan(value)]
    return sum(known) / len(known) if known else math.nan
