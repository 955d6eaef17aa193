"""What a fit of the stall model minimises. θ is the paper's model's, followed by the stall stages' parameters."""

import math
from collections.abc import Sequence
from dataclasses import fields

import numpy as np
from scipy.special import expit

from analysis.fit import stall_kernels
from analysis.fit.objective import BEND, EXACT, Loss, Objective, tanh
from analysis.fit.training_set import TrainingSet
from analysis.model.hammerstein_wiener import InputStage, Model
from analysis.model.input_scales import Scale
from analysis.model.stalls import ASSUMED_LOADING, STALL, StallStage, wholly_stalled
from analysis.series import Floats

_USUAL = StallStage(
    level=-1.5,
    floor=-3.0,
    brief=0.4,
    goodwill=0.1,
    goodwill_fade=0.98,
    pull=0.8,
    onset=0.08,
    growth=0.01,
    loading=ASSUMED_LOADING,
    fade=0.97,
    fall=0.5,
    rise=0.4,
    stalled=0.5,
    memory=0.25,
    memory_rate=0.08,
)
"""Where a fit starts, and what it keeps of any parameter on which the data is silent."""
_STAGE_PARAMETERS = len(fields(StallStage))

_OFFSET_FORGIVEN = 0.7
"""The share of a video's mean error that does not count. It is mostly the content's, and says little of dynamics."""
_POWER = 0.5
"""Videos' RMSEs are averaged at this power, so that a few which the metric misjudges do not lead the fit."""
_CURVE_STIFFNESS = (4.0, 1.5, 1.5, 4.0)
"""Of slope, shift, weight and the start's share of u, over the number of groups. More seconds of the same content say
no more about how a metric treats content."""


class StallObjective(Objective):
    """The videos end to end, with no idle seconds."""

    def __init__(self, data: TrainingSet, order: int, linear_output: bool, names: Sequence[str]) -> None:
        self.data, self.order, self.linear_output, self._names = data, order, linear_output, names
        x, y = np.concatenate(data.x, axis=1), np.concatenate(data.y)
        self._x, self._known = np.nan_to_num(x), np.isfinite(x).astype(np.float64)
        self._fitted = np.flatnonzero(np.isfinite(y))
        self._y = y[self._fitted]
        self._lengths = np.array([len(y) for y in data.y])
        self._starts = np.append(0, np.cumsum(self._lengths))
        self._counts = np.array([np.isfinite(y).sum() for y in data.y])
        self._firsts = np.cumsum(self._counts) - self._counts
        stalls = data.stall or []
        self._stall = np.concatenate(stalls)
        loads = (np.cumprod(np.append(True, wholly_stalled(stall[:-1]))) for stall in stalls)
        self._loads = np.concatenate(list(loads)).astype(np.float64)
        self._kept = np.empty((len(y), stall_kernels.KEPT))

    @property
    def size(self) -> int:
        return super().size + _STAGE_PARAMETERS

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

    def prior(self, radius: float) -> tuple[Floats, Floats]:
        """The filter starts as little more than a second's delay, since the stages do the smoothing."""
        origin, stiffness = super().prior(radius)
        at, stiff = self.parts(origin), self.parts(stiffness)
        at.b[:2], at.f[0], at.start[0] = (0.3, 0.7), 0.1, 0.0
        at.stalls[:] = _coordinates(_USUAL)
        stiff.slope[:], stiff.shift[:], stiff.weight[:], stiff.start[0] = np.array(_CURVE_STIFFNESS) / self.data.groups
        return origin, stiffness

    def __call__(self, theta: Floats, loss: Loss) -> tuple[float, Floats]:
        b, f, slope, shift, weight, (level, height, bias), (carry, rest), coordinates = self.parts(theta)
        starts, leak = self._starts, 1.0 - f.sum()
        gain = b.sum() / leak
        p, by_coordinates = _parameters(coordinates)

        squashed = tanh(slope[:, None] * self._x + shift[:, None]) * self._known
        u = weight @ squashed
        first = u[starts[:-1]]
        before = carry * first + rest
        change, response, settled = np.empty_like(u), np.empty_like(u), np.repeat(before, self._lengths)
        stall_kernels.stages(p, u, self._stall, self._loads, starts, before, change, self._kept)
        change -= settled
        stall_kernels.filtered(b, f, change, starts, response)
        v = (gain * settled + response)[self._fitted]
        bent = v if self.linear_output else tanh(BEND * v + bias) / BEND
        value, by_error = loss(level + height * bent - self._y)

        gradient = np.zeros_like(theta)
        by = self.parts(gradient)
        by_v, by_u, by_p = np.zeros_like(u), np.empty_like(u), np.zeros_like(p)
        by_v[self._fitted] = by_error * height * (1.0 if self.linear_output else 1.0 - (BEND * bent) ** 2)
        by_settled = np.add.reduceat(by_v, starts[:-1])
        by.output[:] = by_error.sum(), by_error @ bent, 0.0 if self.linear_output else by_settled.sum() / BEND
        by_gain = by_settled @ before
        by.b[:], by.f[:] = by_gain / leak, by_gain * gain / leak
        stall_kernels.filtered_backwards(b, f, change, starts, response, by_v, by_u, by.b, by.f)
        by_before = gain * by_settled - np.add.reduceat(by_u, starts[:-1])
        stall_kernels.stages_backwards(p, self._stall, self._loads, starts, self._kept, by_u, by_p, by_before)
        by.stalls[:] = by_p * by_coordinates
        by.stalls[0] += by_p[1]  # the floor moves with the level
        by.start[:] = by_before @ first, by_before.sum()
        by_u[starts[:-1]] += carry * by_before
        by_argument = (self._known - squashed**2) * by_u
        by.weight[:] = squashed @ by_u
        by.slope[:] = weight * np.einsum("kt,kt->k", by_argument, self._x)
        by.shift[:] = weight * by_argument.sum(axis=1)
        return value, gradient

    def model(self, theta: Floats) -> Model:
        """The stages are not symmetric, so u keeps its standard units, and the filter's gain goes to the output."""
        parts = self.parts(theta)
        gain = self._gain(parts.b, parts.f)
        slope, *others = self._gamma(*parts.output.tolist())
        stages = {stage.name: stage for stage in self._stages(parts, 1.0)}
        stages[STALL] = InputStage(STALL, Scale(), (0.0, 0.0, 0.0, 0.0))
        return Model(
            tuple(stages[name] for name in self._names),
            tuple((parts.b / gain).tolist()),
            tuple(parts.f.tolist()),
            (gain * slope, *others),
            start=(float(parts.start[0]), float(parts.start[1])),
            stalls=StallStage(*_parameters(parts.stalls)[0].tolist()),
        )


def _parameters(coordinates: Floats) -> tuple[Floats, Floats]:
    """The fields of a valid `StallStage` from any numbers, and the derivative of each by its own."""
    p = expit(coordinates)
    slopes = p * (1.0 - p)
    depth, brief = np.exp(np.clip(coordinates[1:3], -30, 30))
    goodwill = math.tanh(coordinates[3])
    p[:4] = coordinates[0], coordinates[0] - depth, brief, goodwill
    slopes[:4] = 1.0, -depth, brief, 1.0 - goodwill**2
    return p, slopes


def _coordinates(stage: StallStage) -> list[float]:
    shares = [getattr(stage, field.name) for field in fields(stage)[4:]]
    levels = [stage.level, math.log(stage.level - stage.floor), math.log(stage.brief), math.atanh(stage.goodwill)]
    return levels + [math.log(share / (1 - share)) for share in shares]
