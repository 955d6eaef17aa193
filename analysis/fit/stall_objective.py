"""Fitting the stall model. Every θ stands for a model that keeps the five laws."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, softmax

from analysis.fit import stall_kernels
from analysis.fit.objective import EXACT, Loss, input_stages, tanh
from analysis.fit.optimisers import FIRST_ITERATIONS, NU_SCHEDULE, Search, Tick, descend, reduce_outage
from analysis.fit.options import FitOptions
from analysis.fit.training_set import TrainingSet
from analysis.model.hammerstein_wiener import InputStage, Model
from analysis.model.input_scales import Scale
from analysis.model.parameters import parameters_of
from analysis.model.stalls import ASSUMED_LOADING, LONGEST_DELAY, STALL, StallStage, wholly_stalled
from analysis.series import Floats

_USUAL = {
    "level": 1.0,
    "brief": 0.5,
    "pull": 0.7,
    "onset": 0.1,
    "growth": 0.01,
    "loading": ASSUMED_LOADING,
    "forgive": 0.05,
    "rearm": 0.45,
    "rise": 0.35,
    "drop": 0.15,
    "hurry": 0.15,
    "memory": 0.25,
    "memory_rate": 0.1,
}
"""Where a fit starts, and what it keeps of any parameter on which the data is silent."""
_SHAPE = dict(list(parameters_of(StallStage).items())[1:])
_LOW, _HIGH = np.array([(one.low, one.high) for one in _SHAPE.values()]).T
_DEEPEST = 10.0
"""In standard deviations of TVSQ: the most that a curve can rise, and the floor can lie below the curves."""
_STIFFNESS = 10.0
_OFFSET_FORGIVEN = 0.7
"""The share of a video's mean error that does not count. It is mostly the content's, and says little of dynamics."""
_POWER = 0.5
"""Videos' RMSEs are averaged at this power, so that a few which the metric misjudges do not lead the fit."""
_CURVE_STIFFNESS = (0.6, 1.5, 5.0)
"""Of slope, shift and weight, over the number of groups. More seconds of the same content say no more about how a
metric treats content."""


class Parts(NamedTuple):
    """Views of θ, or of a gradient. What has limits is held as the logit of its place between them."""

    taps: Floats
    """The logarithms of the delay's weights, before they are scaled to sum to 1."""
    slope: Floats
    shift: Floats
    weight: Floats
    levels: Floats
    """The TVSQ at u = 0, the u at which the slider starts, and the depth of the floor."""
    stages: Floats


def fit_stall_model(data: TrainingSet, options: FitOptions, order: int, tick: Tick) -> Model:
    objective = StallObjective(data, order, options.inputs)
    search = Search(objective, *objective.prior())
    if options.optimiser == "paper":
        return objective.model(descend(objective, search.phi, data.ci, tick))
    search.minimise(objective.error, FIRST_ITERATIONS, partial(tick, 0.0))
    reduce_outage(search, data.ci, objective.error, NU_SCHEDULE[::3], tick)
    return objective.model(search.phi)


class StallObjective:
    """The videos end to end."""

    def __init__(self, data: TrainingSet, order: int, names: Sequence[str]) -> None:
        self.data, self._order, self._names = data, order, names
        x, y = np.concatenate(data.x, axis=1), np.concatenate(data.y)
        self._x, self._known = np.nan_to_num(x), np.isfinite(x).astype(np.float64)
        self._fitted = np.flatnonzero(np.isfinite(y))
        self._y = y[self._fitted]
        self._starts = np.append(0, np.cumsum([len(y) for y in data.y]))
        self._counts = np.array([np.isfinite(y).sum() for y in data.y])
        self._firsts = np.cumsum(self._counts) - self._counts
        stalls = data.stall or []
        self._stall = np.concatenate(stalls)
        loads = (np.cumprod(np.append(True, wholly_stalled(stall[:-1]))) for stall in stalls)
        self._loads = np.concatenate(list(loads)).astype(np.float64)
        self._kept = np.empty((len(y), stall_kernels.KEPT))
        self._lines = np.empty((len(y), min(order, LONGEST_DELAY) + 1))

    def parts(self, theta: Floats) -> Parts:
        return Parts(*np.split(theta, np.cumsum([self._lines.shape[1], *[len(self._x)] * 3, 3])))

    def prior(self) -> tuple[Floats, Floats]:
        """Where the search starts, and how hard a ridge pulls it back. The delay starts as little more than 1 s."""
        size = self._lines.shape[1] + 3 * len(self._x) + 3 + len(_SHAPE)
        origin, stiffness = np.zeros(size), np.full(size, _STIFFNESS / len(self._y))
        at, stiff = self.parts(origin), self.parts(stiffness)
        at.taps[:] = -1.5 * np.abs(np.arange(len(at.taps)) - 1.0)
        at.slope[:], at.weight[:] = logit(0.4 / _DEEPEST), logit(2.5 / max(len(at.weight), 1) / _DEEPEST)
        at.levels[2] = logit((0.5 if len(self._x) else 3.0) / _DEEPEST)
        at.stages[:] = logit((np.array([_USUAL[name] for name in _SHAPE]) - _LOW) / (_HIGH - _LOW))
        stiff.slope[:], stiff.shift[:], stiff.weight[:] = np.array(_CURVE_STIFFNESS) / self.data.groups
        return origin, stiffness

    def error(self, error: Floats) -> tuple[float, Floats]:
        """The logarithm of the videos' typical RMSE."""
        counts = self._counts

        def without_offsets(values: Floats) -> Floats:
            offsets: Floats = np.add.reduceat(values, self._firsts) / counts
            return values - np.repeat(_OFFSET_FORGIVEN * offsets, counts)

        rest = without_offsets(error)
        squares = np.add.reduceat(rest * rest, self._firsts) / counts + EXACT
        sizes = squares ** (_POWER / 2)
        by_rest = rest * np.repeat(sizes / (squares * counts * sizes.sum()), counts)
        return float(np.log(sizes.mean())) / _POWER, without_offsets(by_rest)

    def __call__(self, theta: Floats, loss: Loss) -> tuple[float, Floats]:
        """The loss at θ, and its gradient."""
        parts, stall, starts = self.parts(theta), self._stall, self._starts
        (level, before, depth), (b, slope, weight, p) = parts.levels, _unfolded(parts)
        squashed = tanh(slope[:, None] * self._x + parts.shift[:, None]) * self._known
        u = weight @ squashed
        w, by_u, by_p = np.empty_like(u), np.zeros_like(u), np.zeros_like(p)
        stall_kernels.stages(p, u, stall, self._loads, starts, before, w, self._kept)
        stall_kernels.delayed(w, stall, starts, before, self._lines)
        value, by_u[self._fitted] = loss(level + (self._lines @ b)[self._fitted] - self._y)

        gradient = np.zeros_like(theta)
        by, by_b, by_level = self.parts(gradient), by_u @ self._lines, by_u.sum()
        by.taps[:] = b * (by_b - by_b @ b)
        by_before = stall_kernels.delayed_backwards(b, stall, starts, self._lines, by_u, np.empty_like(b))
        by_before += stall_kernels.stages_backwards(p, u, stall, self._loads, starts, self._kept, by_u, by_p)
        by.levels[:] = by_level, by_before, -by_p[0] * _DEEPEST * _steepness(depth)
        by.stages[:] = by_p[1:] * (_HIGH - _LOW) * _steepness(parts.stages)
        by_argument = (self._known - squashed**2) * by_u
        by.weight[:] = (squashed @ by_u - by_p[0]) * _DEEPEST * _steepness(parts.weight)
        by.slope[:] = weight * np.einsum("kt,kt->k", by_argument, self._x) * _DEEPEST * _steepness(parts.slope)
        by.shift[:] = weight * by_argument.sum(axis=1)
        return value, gradient

    def model(self, theta: Floats) -> Model:
        """u keeps its standard units. The output is a line, since a bend after the stages would let flicker pay."""
        parts, units = self.parts(theta), self.data.units
        (level, before, _), (b, slope, weight, p) = parts.levels.tolist(), _unfolded(parts)
        stages = {stage.name: stage for stage in input_stages(self.data, slope, parts.shift, weight)}
        stages[STALL] = InputStage(STALL, Scale(), (0.0, 0.0, 0.0, 0.0))
        return Model(
            tuple(stages[name] for name in self._names),
            tuple(np.pad(b, (0, self._order + 1 - len(b))).tolist()),
            (0.0,) * self._order,
            (units.spread, units.centre + level * units.spread),
            start=(0.0, before),
            stalls=StallStage(*p.tolist()),
        )


def _unfolded(parts: Parts) -> tuple[Floats, Floats, Floats, Floats]:
    """The delay's weights, the curves' slopes and weights, and the fields of a `StallStage`."""
    weight = _DEEPEST * expit(parts.weight)
    floor = -math.fsum(weight) - _DEEPEST * expit(parts.levels[2])
    stages = np.clip(_LOW + (_HIGH - _LOW) * expit(parts.stages), _LOW, _HIGH)
    return softmax(parts.taps), _DEEPEST * expit(parts.slope), weight, np.append(floor, stages)


def _steepness(x: Floats) -> Floats:
    slope: Floats = expit(x) * expit(-x)
    return slope
