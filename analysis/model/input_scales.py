"""The scale and direction of each quality metric, and what stands in for a missing value."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from analysis.series import Floats

ScaleKind = Literal["linear", "log", "log-gap"]


@dataclass(frozen=True)
class Scale:
    """A rising function that spreads a metric's values out before they meet the sigmoid."""

    kind: ScaleKind = "linear"
    """`log` is ln(x + offset), for values that crowd against 0; `log-gap` is −ln(1 − x + offset), against 1."""
    offset: float = 0.0

    def apply(self, x: Floats) -> Floats:
        if self.kind == "log":
            return np.log(np.maximum(x, 0.0) + self.offset)
        if self.kind == "log-gap":
            return -np.log(np.maximum(1.0 - x, 0.0) + self.offset)
        return x

    def covers(self, x: Floats) -> bool:
        """Are these values of the kind that the scale is meant for? An SSIM in decibels is not."""
        if self.kind == "log-gap":
            return bool(x.min() >= -1.0 and x.max() <= 1.0 + self.offset)
        return self.kind == "linear" or bool(x.min() >= 0.0)


@dataclass(frozen=True)
class KnownMetric:
    scale: Scale
    direction: int
    """1 if a higher value is better, −1 if it is worse."""


KNOWN_METRICS = {
    "stsq": KnownMetric(Scale(), 1),
    "strred": KnownMetric(Scale("log", 0.6444), -1),  # the offset that makes it a straight line in STSQ
    "msssim": KnownMetric(Scale("log-gap", 1e-4), 1),
    "ssim": KnownMetric(Scale("log-gap", 1e-4), 1),
    "vmaf": KnownMetric(Scale(), 1),
    "gmsd": KnownMetric(Scale("log", 1e-3), -1),
    "psnr": KnownMetric(Scale(), 1),
    "kbps": KnownMetric(Scale("log", 1.0), 1),
    "niqe": KnownMetric(Scale(), -1),
}
"""In the order of preference, for data whose input was not named."""

_CROWDED = 1.0  # skewness beyond which an unknown metric is tried on a log scale


def known_metric(name: str) -> KnownMetric | None:
    return KNOWN_METRICS.get(re.sub(r"[-_ ]", "", name.lower()))


def choose_scale(name: str, values: Floats) -> Scale:
    """The scale of a known metric, or for another the one that leaves its finite `values` least skewed."""
    metric = known_metric(name)
    if metric and metric.scale.covers(values):
        return metric.scale
    if abs(_skewness(values)) <= _CROWDED or len(np.unique(values)) <= 2:
        return Scale()
    candidates = [Scale(), Scale("log-gap", 1e-4)]
    if (typical := float(np.median(values))) > 0:
        candidates.append(Scale("log", 0.01 * typical))
    return min((s for s in candidates if s.covers(values)), key=lambda s: abs(_skewness(s.apply(values))))


def hold_last(values: Floats) -> Floats:
    """Replace each value that is not finite by the last that was. Those before the first stay NaN."""
    known = np.isfinite(values)
    return np.where(known, values, np.nan)[np.maximum.accumulate(np.where(known, np.arange(len(values)), 0))]


def _skewness(values: Floats) -> float:
    if not np.ptp(values):
        return 0.0
    centred = (values - values.mean()) / np.ptp(values)
    return float(np.mean(centred**3) / centred.std() ** 3)
