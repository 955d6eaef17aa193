"""Where a prediction's error comes from: the panel's noise, what the videos of one reference share, and the rest."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.model.stalls import STALL, are_shares
from analysis.series import Floats, Series


@dataclass(frozen=True)
class ErrorSources:
    """Mean squares over the scored seconds. A part that the data cannot give is NaN, and stays within `rest`."""

    videos: int
    total: float
    noise: float
    shared: float

    @property
    def rest(self) -> float:
        return max(self.total - float(np.nansum([self.noise, self.shared])), 0.0)


def error_sources(
    series: Sequence[Series], predictions: Sequence[Floats], standard_errors: Sequence[Floats], skip: int
) -> ErrorSources:
    """`standard_errors` are those of each video's TVSQ, with NaN where they are unknown.

    Errors that are independent cancel in the product of two videos' errors at the same moment of their content. So the
    mean of those products is the square of what they share.
    """
    errors = [(predicted - one.tvsq)[skip:] for one, predicted in zip(series, predictions, strict=True)]
    joined = np.concatenate(errors)
    scored = np.isfinite(joined)
    total = _mean(joined[scored] ** 2)
    noise = min(_mean(np.concatenate([error[skip:] for error in standard_errors])[scored] ** 2), total)
    products = pairs = 0.0
    for group in dict.fromkeys(one.group for one in series):
        own = [(_moments(one)[skip:], error) for one, error in zip(series, errors, strict=True) if one.group == group]
        size = 1 + max(int(moments.max(initial=0)) for moments, _ in own)
        by_moment = np.array([_by_moment(moments, error, size) for moments, error in own])
        count = np.isfinite(by_moment).sum(axis=0)
        crossed = np.nansum(by_moment, axis=0) ** 2 - np.nansum(by_moment**2, axis=0)
        products += float(np.sum(crossed[count > 1] / (count[count > 1] - 1)))
        pairs += float(count[count > 1].sum())
    shared = float(np.clip(products / pairs, 0, total - np.nan_to_num(noise))) if pairs else math.nan
    return ErrorSources(len(series), total, noise, shared)


def _moments(series: Series) -> Floats:
    """The second of the content that each of the viewer's shows."""
    stall = np.nan_to_num(series.inputs.get(STALL, np.zeros(len(series.tvsq))))
    return np.rint(np.cumsum(1 - (np.clip(stall, 0, 1) if are_shares(stall) else 0 * stall)))


def _by_moment(moments: Floats, error: Floats, size: int) -> Floats:
    known = np.isfinite(error)
    places = moments[known].astype(int)
    counts = np.bincount(places, minlength=size)
    return np.bincount(places, error[known], size) / np.where(counts > 0, counts, np.nan)


def _mean(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if known.size else math.nan
