"""How well a metric's one value for each video follows the MOS."""

import math
from dataclasses import dataclass

import numpy as np

from analysis.correlation import pearson
from analysis.evaluate.accuracy import ranks
from analysis.panel.intervals import Z_95
from analysis.series import Floats

FEWEST_VIDEOS = 4
FEWEST_FOR_A_CURVE = 10
_SLOPES = (0.05, 10.0)  # per SD of the metric: from all but straight to steep, but never a step
_FARTHEST_MIDDLE = 6.0


@dataclass(frozen=True)
class Mapping:
    """offset + gain × u, where u = (x − middle) / width; or, if it is `curved`, offset + gain × tanh(u / 2)."""

    offset: float
    gain: float
    middle: float
    width: float
    curved: bool

    @property
    def parameters(self) -> int:
        return 4 if self.curved else 2

    def __call__(self, x: Floats) -> Floats:
        u = (x - self.middle) / self.width
        return self.offset + self.gain * (np.tanh(u / 2) if self.curved else u)


@dataclass(frozen=True)
class MetricAccuracy:
    videos: int
    plcc: float
    """After the mapping."""
    plcc_low: float
    plcc_high: float
    """Its 95% interval by Fisher's transform, as if the videos were independent."""
    srocc: float
    """Before the mapping, so it is negative for a metric that falls as quality rises."""
    rmse: float
    """Over N − d, for the mapping's d parameters."""
    rmse_star: float
    """The same, of what lies outside each video's interval. NaN unless every video has one."""
    mapping: Mapping


def against_mos(metric: Floats, mos: Floats, ci: Floats) -> MetricAccuracy | None:
    """Over the videos that have a value and a MOS. None if those are too few, or either is the same in all."""
    known = np.isfinite(metric) & np.isfinite(mos)
    x, y = metric[known], mos[known]
    if len(x) < FEWEST_VIDEOS or math.isnan(pearson(x, y)):
        return None
    mapping = _logistic(x, y) if len(x) >= FEWEST_FOR_A_CURVE and len(np.unique(x)) >= 4 else _line(x, y)
    error, freedom = np.abs(mapping(x) - y), len(x) - mapping.parameters
    plcc = float(np.nan_to_num(pearson(mapping(x), y)))
    z, reach = math.atanh(min(plcc, 1 - 1e-15)), Z_95 / math.sqrt(len(x) - 3)
    rmse, star = (math.sqrt(np.sum(part**2) / freedom) for part in (error, np.maximum(error - ci[known], 0)))
    srocc = pearson(ranks(x), ranks(y))
    return MetricAccuracy(len(x), plcc, math.tanh(z - reach), math.tanh(z + reach), srocc, rmse, star, mapping)


def _line(x: Floats, y: Floats) -> Mapping:
    return _scaled(x, y, float(x.mean()), float(x.std()), curved=False)


def _logistic(x: Floats, y: Floats) -> Mapping:
    """The offset and the gain follow from the other two, which are searched from the best point of a grid."""
    from scipy.optimize import least_squares

    def mapping(point: Floats) -> Mapping:
        return _scaled(x, y, float(x.mean() + point[0] * x.std()), float(x.std() / np.exp(point[1])), curved=True)

    def errors(point: Floats) -> Floats:
        return (mapping(point)(x) - y) / float(y.std())

    standard, slopes = (x - x.mean()) / x.std(), np.log(_SLOPES)
    middles = np.percentile(standard, np.linspace(0, 100, 9))
    grid = [np.array([middle, slope]) for middle in middles for slope in np.linspace(slopes[0], slopes[1], 9)[1:-1]]
    start = min(grid, key=lambda point: float(np.sum(errors(point) ** 2)))
    bounds = ([middles[0] - _FARTHEST_MIDDLE, slopes[0]], [middles[-1] + _FARTHEST_MIDDLE, slopes[1]])
    return mapping(least_squares(errors, start, bounds=bounds).x)


def _scaled(x: Floats, y: Floats, middle: float, width: float, curved: bool) -> Mapping:
    shape = Mapping(0, 1, middle, width, curved)(x)
    centred = shape - shape.mean()
    gain = float(centred @ y / (centred @ centred)) if np.ptp(shape) > 1e-9 else 0.0
    return Mapping(float(y.mean() - gain * shape.mean()), gain, middle, width, curved)
