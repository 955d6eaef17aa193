"""The baselines: TVSQ as the maximum, minimum, median or mean of an input over the last seconds."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analysis.errors import DataError
from analysis.fit.options import DEFAULT_SKIP
from analysis.model.input_scales import choose_scale, hold_last
from analysis.series import Floats, Series

_REDUCTIONS: dict[str, Callable[..., Floats]] = {
    "max": np.nanmax,
    "min": np.nanmin,
    "median": np.nanmedian,
    "mean": np.nanmean,
}
POOLS = tuple(_REDUCTIONS)
WINDOW = 12


def pool(values: Floats, kind: str, window: int = WINDOW) -> Floats:
    """Shape (T,): over the last `window` seconds, the current one included, or as many as there have been."""
    if kind not in POOLS or window < 1:
        raise DataError(f"Cannot pool by {kind!r} over {window} s. Choose from {', '.join(POOLS)}, over 1 s or more.")
    held = hold_last(values)
    known = np.isfinite(held)
    if known.any():
        padded = np.pad(held[known], (window - 1, 0), constant_values=np.nan)
        held[known] = _REDUCTIONS[kind](sliding_window_view(padded, window), axis=1)
    return held


def needs_mapping(series: Sequence[Series], name: str) -> bool:
    """Only STSQ is meant to be read as TVSQ, and only where the two are on one scale."""
    x, y = _known([one.inputs[name] for one in series]), _known([one.tvsq for one in series])
    if name != "stsq" or not len(x) or not len(y):
        return True
    return not (abs(x.mean() - y.mean()) <= 2 * x.std() and x.std() / 4 <= y.std() <= 4 * x.std())


def pooled_predictions(series: Sequence[Series], name: str, kind: str, skip: int = DEFAULT_SKIP) -> list[Floats]:
    """One baseline for each video. An input on another scale is mapped to TVSQ by a line fitted to all of them."""
    if lacking := [one.video for one in series if name not in one.inputs]:
        raise DataError(f"Video {lacking[0]!r} has no input {name!r} to pool. Choose one that every video has.")
    values = _known([one.inputs[name] for one in series])
    if not len(values) or not needs_mapping(series, name):
        return [pool(one.inputs[name], kind) for one in series]
    scale = choose_scale(name, values)
    scaled = [scale.apply(hold_last(one.inputs[name])) for one in series]
    direction = -1.0 if _line(scaled, series, skip)[0] < 0 else 1.0  # so that `max` is always the best second
    pooled = [pool(direction * x, kind) for x in scaled]
    slope, intercept = _line(pooled, series, skip)
    return [slope * x + intercept for x in pooled]


def _known(columns: Sequence[Floats]) -> Floats:
    values = np.concatenate(columns)
    return values[np.isfinite(values)]


def _line(columns: Sequence[Floats], series: Sequence[Series], skip: int) -> tuple[float, float]:
    x, y = np.concatenate([x[skip:] for x in columns]), np.concatenate([one.tvsq[skip:] for one in series])
    known = np.isfinite(x) & np.isfinite(y)
    if not known.any():
        return np.nan, np.nan
    x, y = x[known], y[known]
    slope = float(np.mean((x - x.mean()) * y) / x.var()) if np.ptp(x) > 1e-12 * np.abs(x).max() else 0.0
    return slope, float(y.mean() - slope * x.mean())
