"""The training data in standard units, so that a fit does not depend on the scale of anything."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from analysis.correlation import pearson
from analysis.errors import DataError
from analysis.fit.options import FitOptions, available_inputs
from analysis.model.input_scales import Scale, choose_scale, hold_last, known_metric
from analysis.series import Floats, Series

Criterion = Literal["outage", "least squares"]

FEWEST_SECONDS = 5
_LARGEST_VALUE = 1e15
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
    """For each video, shape (inputs, T)."""
    y: list[Floats]
    """For each video, shape (T,): NaN in a second that is not fitted."""
    ci: Floats | None
    """One value for each fitted second, or None if the fit is by least squares."""


def criterion(series: Sequence[Series], skip: int) -> Criterion:
    """What a fit minimises: the outage rate if at least half of the fitted seconds have a `ci` above 0."""
    known = [_ci(one)[skip:][np.isfinite(one.tvsq[skip:])] > 0 for one in series]
    return "outage" if 2 * sum(k.sum() for k in known) >= max(sum(map(len, known)), 1) else "least squares"


def training_set(series: Sequence[Series], options: FitOptions) -> TrainingSet:
    raw, targets, intervals = [], [], []
    for one in series:
        columns = _held_inputs(one, options.inputs)
        usable = np.isfinite(columns).all(axis=0)
        y = np.where((np.arange(len(one.tvsq)) >= options.skip) & np.isfinite(one.tvsq), one.tvsq, np.nan)[usable]
        if np.isfinite(y).any():
            raw.append(columns[:, usable])
            targets.append(y)
            intervals.append(_ci(one)[usable][np.isfinite(y)])
    if (count := sum(map(len, intervals))) < FEWEST_SECONDS:
        raise DataError(
            f"Only {count} seconds have both TVSQ and {', '.join(options.inputs)} after the first {options.skip} of "
            f"each video, and a fit needs {FEWEST_SECONDS}. Add videos, or skip fewer seconds with --skip."
        )
    all_x, all_y = np.concatenate(raw, axis=1), np.concatenate(targets)
    if max(np.abs(all_x).max(), np.nanmax(np.abs(all_y))) > _LARGEST_VALUE:
        raise DataError(f"A value is beyond ±{_LARGEST_VALUE:g}. Leave a missing value empty, or rescale the column.")
    fitted = all_y[np.isfinite(all_y)]
    units = Units(float(fitted.mean()), float(fitted.std()) if _varies(fitted) else _hair(fitted))
    inputs = [_standardise(name, values, all_y) for name, values in zip(options.inputs, all_x, strict=True)]
    ci = np.concatenate(intervals) / units.spread
    by_outage = criterion(series, options.skip) == "outage" and np.any(ci > 0)
    return TrainingSet(
        inputs,
        units,
        x=[np.array([_standard(*pair) for pair in zip(inputs, columns, strict=True)]) for columns in raw],
        y=[(y - units.centre) / units.spread for y in targets],
        ci=np.where(ci > 0, ci, np.median(ci[ci > 0])) if by_outage else None,
    )


def _ci(series: Series) -> Floats:
    return np.full(len(series.tvsq), np.nan) if series.ci is None else series.ci


def _held_inputs(series: Series, names: Sequence[str]) -> Floats:
    for name in names:
        if name not in series.inputs:
            others = ", ".join(available_inputs([series])) or "none"
            raise DataError(f"Video {series.video!r} has no input {name!r}. It has: {others}.")
    if any(np.shape(x) != np.shape(series.tvsq) for x in (_ci(series), *(series.inputs[name] for name in names))):
        raise DataError(
            f"In video {series.video!r}, TVSQ, ci and the inputs differ in length. Give one value a second."
        )
    return np.array([hold_last(np.asarray(series.inputs[name], dtype=np.float64)) for name in names])


def _varies(values: Floats) -> bool:
    return bool(np.ptp(values) > _hair(values))


def _hair(values: Floats) -> float:
    """A difference between these values that is only rounding."""
    return 1e-12 * float(np.abs(values).max()) + 1e-20


def _standardise(name: str, values: Floats, tvsq: Floats) -> TrainingInput:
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
    direction = -1.0 if evidence + _TRUST_IN_DIRECTION * (metric.direction if metric else 0) < 0 else 1.0
    return TrainingInput(name, scale, Units(float(tamed.mean()), direction * float(tamed.std())))


def _standard(source: TrainingInput, values: Floats) -> Floats:
    return (source.scale.apply(values) - source.units.centre) / source.units.spread
