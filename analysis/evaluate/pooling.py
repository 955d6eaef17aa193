"""How well the mean, the minimum and the end of a trace predict the score that is given after the video."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.correlation import pearson
from analysis.evaluate.accuracy import ranks
from analysis.series import Floats

SUMMARIES = ("mean", "minimum", "end")
FEWEST_VIDEOS = 4
_VIDEOS_FOR_ALL_THREE = 12


@dataclass(frozen=True, eq=False)
class Pooled:
    name: str
    """One of `SUMMARIES`, or `all three`."""
    plcc: float
    srocc: float
    """Of the summary itself with the overall score. For all three, of their held-out prediction."""
    rmse: float
    """Of a line that was fitted without the video's fold."""


def summaries(traces: Sequence[Floats]) -> Floats:
    """Shape (videos, 3), in the order of `SUMMARIES`, over every second that has a value."""
    known = [trace[np.isfinite(trace)] for trace in traces]
    return np.array([(x.mean(), x.min(), x[-1]) if x.size else (math.nan,) * 3 for x in known]).reshape(-1, 3)


def pooled_against(traces: Sequence[Floats], overall: Floats, folds: Sequence[str]) -> list[Pooled]:
    """Nothing, for under `FEWEST_VIDEOS` videos."""
    x = summaries(traces)
    known = np.isfinite(x).all(axis=1) & np.isfinite(overall)
    x, y, fold = x[known], overall[known], np.array(folds)[known]
    if len(y) < FEWEST_VIDEOS:
        return []
    found = [_pooled(name, x[:, n], _held_out(x[:, [n]], y, fold), y) for n, name in enumerate(SUMMARIES)]
    if len(y) >= _VIDEOS_FOR_ALL_THREE:
        predicted = _held_out(x, y, fold)
        found.append(_pooled("all three", predicted, predicted, y))
    return found


def _pooled(name: str, summary: Floats, predicted: Floats, y: Floats) -> Pooled:
    plcc = pearson(summary, y)
    srocc = math.nan if math.isnan(plcc) else pearson(ranks(summary), ranks(y))
    return Pooled(name, plcc, srocc, float(np.sqrt(np.mean((predicted - y) ** 2))))


def _held_out(x: Floats, y: Floats, fold: Floats) -> Floats:
    """Where a fold leaves too few others for a line, each video is a fold."""
    if len(y) - np.unique(fold, return_counts=True)[1].max() < x.shape[1] + 2:
        fold = np.arange(len(y), dtype=np.float64)
    design, predicted = np.column_stack([x - x.mean(axis=0), np.ones(len(y))]), np.empty(len(y))
    for held in (fold == name for name in np.unique(fold)):
        predicted[held] = design[held] @ np.linalg.lstsq(design[~held], y[~held])[0]
    return predicted
