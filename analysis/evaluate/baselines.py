"""The baselines: TVSQ as the maximum, minimum, median or mean of an input over the last seconds, or smoothed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from analysis.errors import DataError
from analysis.fit.options import DEFAULT_SKIP, FitOptions, settled
from analysis.fit.training_set import criterion
from analysis.model.filtering import respond
from analysis.model.input_scales import choose_scale, hold_last
from analysis.model.stalls import STALL, stall_shares, wholly_stalled
from analysis.series import Floats, Series

_REDUCTIONS: dict[str, Callable[..., Floats]] = {
    "max": np.nanmax,
    "min": np.nanmin,
    "median": np.nanmedian,
    "mean": np.nanmean,
}
POOLS = tuple(_REDUCTIONS)
WINDOW = 12
WINDOWS = (1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 30)
TIME_CONSTANTS = (0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 12, 20)


@dataclass(frozen=True, eq=False)
class Tuned:
    """A baseline whose length was chosen, for each fold, on the other folds."""

    predictions: list[Floats]
    seconds: list[float]
    """The window or the time constant, in each fold."""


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


def pooled_input(options: FitOptions) -> str:
    """The input that the baselines are made of: the first, and `stall` only if there is no other."""
    return next((name for name in options.inputs if name != STALL), STALL)


def smooth(values: Floats, seconds: float) -> Floats:
    """A first-order smoother with that time constant, from the first value."""
    kept = np.exp(-1 / seconds)
    smoothed: Floats = values[0] + respond(np.array([1 - kept, 0.0]), np.array([kept]), values - values[0])
    return smoothed


def tuned_baselines(series: Sequence[Series], options: FitOptions, folds: Sequence[str]) -> dict[str, Tuned]:
    """The mean over the best `window`, and the best first-order `smoother`, by what the model's fit minimises.

    Beside the stall model they are given `stall` too. The line that maps them to TVSQ, whatever the input, is also
    fitted without the fold. With only one fold, all is fitted to it.
    """
    options = settled(options, series)
    name = pooled_input(options)
    names = dict.fromkeys([name, STALL] if options.kind.needs_stall else [name])
    columns = [_filled(series, one, options.kind.needs_stall) for one in names]
    lengths = [len(one.tvsq) for one in series]
    video, fold = (
        np.repeat(np.arange(len(series)), lengths),
        np.repeat(np.unique(folds, return_inverse=True)[1], lengths),
    )
    y = np.concatenate([np.where(np.arange(len(one.tvsq)) < options.skip, np.nan, one.tvsq) for one in series])
    ci = np.concatenate([np.full(len(one.tvsq), np.nan) if one.ci is None else one.ci for one in series])
    by_outage = criterion(series, options.skip) == "outage"

    def attempt(x: Floats, train: NDArray[np.bool_]) -> tuple[float, Floats]:
        predicted = np.linalg.lstsq(x[:, train] @ x[:, train].T, x[:, train] @ y[train])[0] @ x
        error = (predicted - y)[train]
        counts = np.bincount(video[train])
        sums = np.bincount(video[train], np.abs(error) > 2 * ci[train] if by_outage else error**2)
        means = sums[counts > 0] / counts[counts > 0]
        return float(np.sum(means if by_outage else np.sqrt(means))), predicted

    def tune(settings: Sequence[float], transform: Callable[[Floats, float], Floats]) -> Tuned:
        designs = [
            np.array(
                [*(np.concatenate([transform(x, setting) for x in column]) for column in columns), np.ones(len(y))]
            )
            for setting in settings
        ]
        predicted, chosen = np.full(len(y), np.nan), []
        for held in range(fold.max() + 1):
            train = np.isfinite(y) & ((fold != held) | (fold.max() == 0))
            attempts = [attempt(x, train) for x in designs]
            best = int(np.argmin([error for error, _ in attempts]))
            predicted[fold == held] = attempts[best][1][fold == held]
            chosen.append(settings[best])
        return Tuned(np.split(predicted, np.cumsum(lengths)[:-1]), chosen)

    return {"window": tune(WINDOWS, _running_mean), "smoother": tune(TIME_CONSTANTS, smooth)}


def _running_mean(values: Floats, window: float) -> Floats:
    sums = np.convolve(values, np.ones(int(window)))[: len(values)]
    return sums / np.minimum(np.arange(1, len(values) + 1), window)


def _filled(series: Sequence[Series], name: str, for_stalls: bool) -> list[Floats]:
    """Each video's input without gaps: the last value holds, and the median stands in before the first."""
    if for_stalls and name == STALL:
        return [stall_shares(one.inputs[STALL]) for one in series]
    columns = [one.inputs[name] for one in series]
    if for_stalls:
        frozen = [wholly_stalled(one.inputs[STALL]) for one in series]
        columns = [np.where(stalled, np.nan, x) for x, stalled in zip(columns, frozen, strict=True)]
    values = _known(columns)
    scale, typical = choose_scale(name, values), float(np.median(values))
    held = [np.nan_to_num(hold_last(x), nan=typical) for x in columns]
    return [scale.apply(x) for x in held]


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
