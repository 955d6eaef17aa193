"""The training data in standard units, so that a fit does not depend on the scale of anything."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from analysis.correlation import pearson
from analysis.errors import DataError
from analysis.fit.options import FitOptions, available_inputs, settled
from analysis.model.input_scales import Scale, choose_scale, hold_last, known_metric
from analysis.model.stalls import STALL, stall_shares, wholly_stalled
from analysis.series import Floats, Series
from assets.messages import flag

Criterion = Literal["outage", "least squares"]

FEWEST_SECONDS = 5
_LARGEST_VALUE = 1e15
_STALLS_RAISE = 0.1  # the least correlation with stalls at which a higher score can be taken for a worse one
_TRUST_IN_DIRECTION = 0.3  # the correlation that it takes to overrule a known metric's direction


@dataclass(frozen=True)
class Units:
    """A standard value is (value − centre) / spread."""

    centre: float
    spread: float


@dataclass(frozen=True, eq=False)
class TrainingInput:
    name: str
    scale: Scale
    units: Units
    """Of the scaled metric. The spread is negative for one that falls as TVSQ rises, and infinite for a constant."""


@dataclass(frozen=True, eq=False)
class TrainingSet:
    inputs: list[TrainingInput]
    units: Units
    """Of TVSQ."""
    x: list[Floats]
    """For each video, shape (inputs, T). For the stall model, NaN until an input has had a value."""
    y: list[Floats]
    """For each video, shape (T,): NaN in a second that is not fitted."""
    ci: Floats | None
    """One value for each fitted second, or None if the fit is by least squares."""
    groups: int
    stall: list[Floats] | None = None
    """For the stall model, each video's shares. `stall` is then not among `inputs` and `x`."""


def criterion(series: Sequence[Series], skip: int) -> Criterion:
    """What a fit minimises: the outage rate if at least half of the fitted seconds have a `ci` above 0."""
    known = [_ci(one)[skip:][np.isfinite(one.tvsq[skip:])] > 0 for one in series]
    return "outage" if 2 * sum(k.sum() for k in known) >= max(sum(map(len, known)), 1) else "least squares"


def training_set(series: Sequence[Series], options: FitOptions) -> TrainingSet:
    for_stalls = settled(options, series).kind.needs_stall
    names = [name for name in options.inputs if not (for_stalls and name == STALL)]
    raw, targets, intervals, stalls = [], [], [], []
    for one in series:
        _check_inputs(one, options.inputs)
        stall = stall_shares(np.asarray(one.inputs[STALL], float)) if for_stalls else np.zeros(len(one.tvsq))
        held = [hold_last(np.where(wholly_stalled(stall), np.nan, one.inputs[name])) for name in names]
        columns = np.array(held, np.float64).reshape(len(names), len(stall))
        predictable = np.isfinite(columns).all(axis=0) | wholly_stalled(stall)
        usable = predictable | for_stalls  # that model runs from the first second
        scored = (np.arange(len(one.tvsq)) >= options.skip) & np.isfinite(one.tvsq) & predictable
        y = np.where(scored, one.tvsq, np.nan)[usable]
        if np.isfinite(y).any():
            stalls.append(stall)
            raw.append(columns[:, usable])
            targets.append(y)
            intervals.append(_ci(one)[usable][np.isfinite(y)])
    if (count := sum(map(len, intervals))) < FEWEST_SECONDS:
        raise DataError(
            f"Only {count} seconds have both TVSQ and {', '.join(options.inputs)} after the first {options.skip} of "
            f"each video, and a fit needs {FEWEST_SECONDS}. Add videos, or skip fewer seconds with "
            + flag("--skip")
            + "."
        )
    all_x, all_y = np.concatenate(raw, axis=1), np.concatenate(targets)
    if (np.abs(all_x) > _LARGEST_VALUE).any() or (np.abs(all_y) > _LARGEST_VALUE).any():
        raise DataError(f"A value is beyond ±{_LARGEST_VALUE:g}. Leave a missing value empty, or rescale the column.")
    fitted = all_y[np.isfinite(all_y)]
    units = Units(float(fitted.mean()), float(fitted.std()) if _varies(fitted) else _hair(fitted))
    if for_stalls and _of_impairment(names, all_x, np.concatenate(stalls), all_y):
        units, all_y = Units(units.centre, -units.spread), -all_y
    trust = 2.0 if for_stalls else _TRUST_IN_DIRECTION  # no data may overrule the first law
    inputs = [
        _standardise(name, x[np.isfinite(x)], all_y[np.isfinite(x)], trust)
        for name, x in zip(names, all_x, strict=True)
    ]
    ci = np.concatenate(intervals) / abs(units.spread)
    by_outage = criterion(series, options.skip) == "outage" and np.any(ci > 0)
    return TrainingSet(
        inputs,
        units,
        x=[np.array([_standard(*pair) for pair in zip(inputs, x, strict=True)]).reshape(x.shape) for x in raw],
        y=[(y - units.centre) / units.spread for y in targets],
        ci=np.where(ci > 0, ci, np.median(ci[ci > 0])) if by_outage else None,
        groups=len({one.group for one in series}),
        stall=stalls if for_stalls else None,
    )


def _ci(series: Series) -> Floats:
    return np.full(len(series.tvsq), np.nan) if series.ci is None else series.ci


def _check_inputs(series: Series, names: Sequence[str]) -> None:
    for name in names:
        if name not in series.inputs:
            others = ", ".join(available_inputs([series])) or "none"
            raise DataError(f"Video {series.video!r} has no input {name!r}. It has: {others}.")
    if any(np.shape(x) != np.shape(series.tvsq) for x in (_ci(series), *(series.inputs[name] for name in names))):
        raise DataError(
            f"In video {series.video!r}, TVSQ, ci and the inputs differ in length. Give one value a second."
        )


def _of_impairment(names: Sequence[str], inputs: Floats, stall: Floats, tvsq: Floats) -> bool:
    """Whether a higher score is a worse one. Noise must not pass for that, so stalls and metrics have to agree."""

    def evidence(x: Floats) -> float:
        known = np.isfinite(x) & np.isfinite(tvsq)
        return float(np.nan_to_num(pearson(x[known], tvsq[known])))

    metrics = [(known_metric(name), x) for name, x in zip(names, inputs, strict=True)]
    witnesses = [-metric.direction * evidence(x) for metric, x in metrics if metric] or [evidence(stall)]
    return evidence(stall) > _STALLS_RAISE and min(witnesses) > _TRUST_IN_DIRECTION


def _varies(values: Floats) -> bool:
    return bool(np.ptp(values) > _hair(values))


def _hair(values: Floats) -> float:
    """A difference between these values that is only rounding."""
    return 1e-12 * float(np.abs(values).max()) + 1e-20


def _standardise(name: str, values: Floats, tvsq: Floats, trust: float) -> TrainingInput:
    if not len(values):
        raise DataError(f"{name} has no value in a second that played. Fit to other inputs, or add its values.")
    scale = choose_scale(name, values)
    scaled = scale.apply(values)
    if not _varies(scaled):
        return TrainingInput(name, scale, Units(0.0, np.inf))
    # A few wild values, such as the PSNR of an untouched frame, must not squeeze the rest together.
    tamed = np.clip(scaled, *np.percentile(scaled, (5, 95)))
    if not _varies(tamed):
        tamed = scaled
    metric, fitted = known_metric(name), np.isfinite(tvsq)
    evidence = np.nan_to_num(pearson(tamed[fitted], tvsq[fitted]))
    direction = -1.0 if evidence + trust * (metric.direction if metric else 0) < 0 else 1.0
    return TrainingInput(name, scale, Units(float(tamed.mean()), direction * float(tamed.std())))


def _standard(source: TrainingInput, values: Floats) -> Floats:
    return (source.scale.apply(values) - source.units.centre) / source.units.spread
