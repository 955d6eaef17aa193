"""Fitting the overall score, on the input curves of a model that is already fitted."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares
from scipy.special import expit, logit

from analysis.model.hammerstein_wiener import Model
from analysis.model.overall import OverallScore, Tally
from analysis.model.parameters import parameters_of
from analysis.series import Floats, Series

FEWEST_VIDEOS = 4
USUAL = OverallScore(
    0.0, 1.0, power=1.0, recover=0.8, recency=0.4, brief=0.5, onset=0.1, growth=0.03, loading=0.3, dilution=0.5
)
"""Where a fit starts, and what it keeps of any parameter on which the data is silent."""
_SHAPE = dict(list(parameters_of(OverallScore).items())[2:])
_LOW, _HIGH = np.array([(one.low, one.high) for one in _SHAPE.values()]).T
_RIDGE = 1.5
"""A step of 1 in a parameter's logit costs as much as missing one video by this many standard deviations."""
_OFFSET_FORGIVEN = 0.7
"""The share of a group's mean error that does not count, since it is mostly the content's."""
_VARIED_LENGTHS = 2.0
"""How many times longer than another a video must be, for lengths to say more than their contents do."""


def with_overall(model: Model, series: Sequence[Series]) -> Model:
    """`model` with an overall score, if enough of the videos have one."""
    rated = [
        (one, seconds) for one in series if np.isfinite(one.overall) and (seconds := model.seen(one.inputs))[2].any()
    ]
    mos = np.array([one.overall for one, _ in rated])
    if len(mos) < FEWEST_VIDEOS or not np.ptp(mos):
        return model
    by_second = _side_by_side([seconds for _, seconds in rated])
    groups = np.unique([one.group for one, _ in rated], return_inverse=True)[1]
    lengths = by_second[:, 2].sum(axis=0)
    free = np.array([name != "dilution" or lengths.max() >= _VARIED_LENGTHS * lengths.min() for name in _SHAPE])
    origin = logit((np.array([getattr(USUAL, name) for name in _SHAPE]) - _LOW) / (_HIGH - _LOW))
    sign = -1.0 if model.of_impairment else 1.0

    def centred(x: Floats) -> Floats:
        x = x - x.mean()
        return np.asarray(x - _OFFSET_FORGIVEN * (np.bincount(groups, x) / np.bincount(groups))[groups])

    def shaped(steps: Floats) -> tuple[OverallScore, Floats]:
        values = np.clip(_LOW + (_HIGH - _LOW) * expit(origin + free * steps), _LOW, _HIGH)
        score, tally = OverallScore(0.0, 1.0, *values.tolist()), Tally()
        for second in by_second:
            tally = score.step(tally, *second)
        return score, score.score(tally)

    def misses(steps: Floats) -> Floats:
        x, y = centred(shaped(steps)[1]), sign * centred(mos) / mos.std()
        return np.append(_slope(x, y) * x - y, _RIDGE * steps)

    score, x = shaped(least_squares(misses, np.zeros(len(_SHAPE)), ftol=1e-6).x)
    height = sign * _slope(centred(x), sign * centred(mos))
    low = float(mos.mean() - height * x.mean())
    return replace(model, overall_score=replace(score, low=low, high=low + height))


def _slope(x: Floats, y: Floats) -> float:
    """Never below 0, which would turn the laws upside down."""
    return max(float(x @ y) / (float(x @ x) + 1e-12), 0.0)


def _side_by_side(videos: Sequence[Floats]) -> Floats:
    """Shape (T, 3, videos). After its end, a video neither plays nor stalls."""
    longest = max(seconds.shape[1] for seconds in videos)
    return np.array([np.pad(seconds, ((0, 0), (0, longest - seconds.shape[1]))) for seconds in videos]).T.copy()
