"""Stall models with any parameters that their form allows."""

import numpy as np

from analysis.model.hammerstein_wiener import InputStage, Model
from analysis.model.input_scales import Scale
from analysis.model.overall import OverallScore
from analysis.model.parameters import parameters_of
from analysis.model.stalls import StallStage


def _within_limits(random, kind, **fixed):
    """A third of the parameters are at a limit, where the laws are tightest."""
    drawn = {
        name: float(np.interp(np.clip(random.uniform(-0.25, 1.25), 0, 1), (0, 1), (one.low, one.high)))
        for name, one in parameters_of(kind).items()
    }
    return kind(**drawn | fixed)


def random_model(seed):
    random = np.random.default_rng(seed)
    slope, height = random.uniform(0.02, 0.3), random.uniform(1, 8)
    curve = InputStage("vmaf", Scale(), (slope, -slope * random.uniform(10, 90), -height / 2, height))
    taps = random.dirichlet(np.full(random.integers(2, 14), 0.3))
    return Model(
        (curve, InputStage("stall", Scale(), (0.0, 0.0, 0.0, 0.0))),
        tuple(taps.tolist()),
        (0.0,) * (len(taps) - 1),
        (10.0, 50.0),
        start=(0.0, random.uniform(-height, height)),
        stalls=_within_limits(random, StallStage, floor=-height / 2 - random.choice([0, 0.5, 5])),
        overall_score=_within_limits(random, OverallScore, low=10.0, high=90.0),
    )


def random_session(random, seconds):
    """Steps of quality, with stalls in part and whole."""
    vmaf = np.repeat(random.uniform(0, 100, seconds), random.integers(1, 5, seconds))[:seconds]
    stall = np.repeat(random.choice([0, 0, 0, 0, 0.3, 1], seconds), random.integers(1, 4, seconds))[:seconds]
    return {"vmaf": vmaf, "stall": stall}
