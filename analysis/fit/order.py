"""Evidence for the filter's order: the Lipschitz quotient and the description length."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial.distance import cdist

from analysis.evaluate.accuracy import evaluate
from analysis.fit.options import FitOptions
from analysis.fit.training_set import criterion, training_set
from analysis.model.hammerstein_wiener import Model
from analysis.series import Floats, Series

_ORDERS = (1, 2, 3, 4, 6, 8, 10, 12, 14, 16, 20)
_SECONDS_PER_TAP = 10
_STALL_SDS = 3.0  # a stall, in standard units
_STRETCH = 1000  # seconds compared with each other at once: the cost grows with its square


def candidate_orders(series: Sequence[Series], skip: int) -> list[int]:
    """The orders that the videos are long enough, and many enough, to tell apart."""
    seconds = sum(int(np.isfinite(one.tvsq[skip:]).sum()) for one in series)
    longest = max((len(one.tvsq) for one in series), default=0)
    return [r for r in _ORDERS if r == 1 or (2 * r <= longest and _SECONDS_PER_TAP * (2 * r + 1) <= seconds)]


def lipschitz_quotient(series: Sequence[Series], options: FitOptions, order: int) -> float:
    """The largest |Δ TVSQ| / ‖Δφ‖ between two seconds of one video, in standard units, or NaN if there is no pair.

    φ holds the inputs now and in the `order` seconds before, and TVSQ in those seconds. The quotient stops falling
    once φ holds all that matters.
    """
    data = training_set(series, options)
    quotients = []
    for number, (x, y) in enumerate(zip(data.x, data.y, strict=True)):
        if data.stall:
            x = np.vstack([np.nan_to_num(x), _STALL_SDS * data.stall[number]])
        if len(y) <= order:
            continue
        past = sliding_window_view(y, order + 1)
        phi = np.hstack([*sliding_window_view(x, order + 1, axis=1), past[:, :-1]])
        whole = np.flatnonzero(np.isfinite(past).all(axis=1))
        for start in range(0, len(whole), _STRETCH):
            rows = whole[start : start + _STRETCH]
            quotients.append(_steepest(phi[rows], past[rows, -1]))
    return max((quotient for quotient in quotients if not math.isnan(quotient)), default=math.nan)


def model_error(series: Sequence[Series], model: Model, skip: int) -> float:
    """E: the outage rate from 0 to 1, or the mean squared error where the fit is by least squares."""
    mean = evaluate(series, [model.predict(one.inputs) for one in series], skip).mean
    return mean.outage / 100 if criterion(series, skip) == "outage" else mean.rmse**2


def description_length(series: Sequence[Series], order: int, error: float) -> float:
    """E (1 + (2r + 1) ln(n) / n), where n counts the rated seconds after the first r of each video."""
    n = max(sum(int(np.isfinite(one.tvsq[order:]).sum()) for one in series), 2)
    return error * (1 + (2 * order + 1) * math.log(n) / n)


def _steepest(phi: Floats, y: Floats) -> float:
    distance = cdist(phi, phi)
    apart = distance > 1e-9
    return float(np.max(np.abs(y[:, None] - y)[apart] / distance[apart])) if apart.any() else math.nan
