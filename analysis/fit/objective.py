"""What a fit minimises, with its gradient from one pass backwards through the filter.

θ holds the model in the standard units of `training_set`, without the parameters that others make redundant:

    u = Σ weight · tanh(slope · x + shift)        q = level + height · tanh(BEND · v + bias) / BEND
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from analysis.fit.training_set import TrainingSet
from analysis.model.filtering import correlated, solve
from analysis.model.hammerstein_wiener import InputStage, Model
from analysis.model.input_scales import Scale
from analysis.series import Floats

Loss = Callable[[Floats], tuple[float, Floats]]
"""From the error in each fitted second, to a value and its derivative by each error."""

BEND = 0.25
POINTS_PER_SD = 10.0
"""ν is per point of the paper's scale, on which TVSQ has about this standard deviation."""
EXACT = 1e-6
"""A squared error that is as good as none."""
_FIRST_POLE = 0.6


class Parts(NamedTuple):
    """Views of θ, or of a gradient."""

    b: Floats
    f: Floats
    slope: Floats
    shift: Floats
    weight: Floats
    output: Floats
    """level, height and bias. A linear output, level + height · v, ignores the bias."""
    start: Floats
    """Before the video, u had always been start[0] · (u in its first second) + start[1]."""


def tanh(x: Floats) -> Floats:
    """NumPy's own can take three times as long, which is a quarter of a fit."""
    with np.errstate(over="ignore"):
        return 1.0 - 2.0 / (np.exp(2.0 * x) + 1.0)


def squared_error(error: Floats) -> tuple[float, Floats]:
    return float(error @ error) / len(error), 2 * error / len(error)


def log_error(error: Floats) -> tuple[float, Floats]:
    """ln(RMSE). Against it, a fixed ridge gives way as the data gets cleaner."""
    value, by_error = squared_error(error)
    return 0.5 * math.log(value + EXACT), 0.5 * by_error / (value + EXACT)


def smoothed_outage(ci: Floats, nu: float) -> Loss:
    """The mean of U_ν, which tends to the outage rate as ν grows."""
    half_rate = 0.5 * nu * POINTS_PER_SD
    edge = half_rate * 2 * ci

    def loss(error: Floats) -> tuple[float, Floats]:
        above, below = tanh(half_rate * error - edge), tanh(half_rate * error + edge)
        return 1 + 0.5 * float(np.mean(above - below)), (0.5 * half_rate / len(error)) * (below**2 - above**2)

    return loss


def input_stages(data: TrainingSet, slope: Floats, shift: Floats, weight: Floats) -> tuple[InputStage, ...]:
    """The curves in the paper's symbols and the data's own units."""
    stages = []
    for source, p1, p2, p4 in zip(data.inputs, *(2 * np.array([slope, shift, weight])).tolist(), strict=True):
        p1 /= source.units.spread
        scale = source.scale if p1 else Scale()
        stages.append(InputStage(source.name, scale, (p1, p2 - p1 * source.units.centre, -p4 / 2, p4)))
    return tuple(stages)


class Objective:
    """The videos end to end, each after `order` idle seconds that keep the filter from running across."""

    def __init__(self, data: TrainingSet, order: int, linear_output: bool) -> None:
        self.data, self.order, self.linear_output = data, order, linear_output
        self._x = np.concatenate([np.pad(x, ((0, 0), (order, 0)), mode="edge") for x in data.x], axis=1)
        y = np.concatenate([np.pad(y, (order, 0), constant_values=np.nan) for y in data.y])
        self._fitted = np.flatnonzero(np.isfinite(y))
        self._y = y[self._fitted]
        self._lengths = np.array([order + len(y) for y in data.y])
        self._starts = np.cumsum(self._lengths) - self._lengths
        self._live = np.concatenate([np.arange(length) >= order for length in self._lengths]).astype(np.float64)
        links = np.lib.stride_tricks.sliding_window_view(np.pad(self._live, (0, order)), order + 1)
        differs = np.append(True, (links[1:] != links[:-1]).any(axis=1))  # only near the ends of videos
        self._links, self._links_of = links[differs], np.cumsum(differs) - 1
        self._bands = np.empty(links.shape)

    @property
    def seconds(self) -> int:
        return len(self._y)

    @property
    def size(self) -> int:
        """The length of θ."""
        return 2 * self.order + 1 + 3 * len(self._x) + 5

    def parts(self, theta: Floats) -> Parts:
        r, end = self.order, 2 * self.order + 1 + 3 * len(self._x)
        slope, shift, weight = theta[2 * r + 1 : end].reshape(3, len(self._x))
        output, start = theta[end : end + 3], theta[end + 3 : end + 5]
        return Parts(theta[: r + 1], theta[r + 1 : 2 * r + 1], slope, shift, weight, output, start)

    def prior(self, radius: float) -> tuple[Floats, Floats]:
        """Where `StableSearch` starts, in its coordinates, and how hard a ridge pulls each one back there.

        That is a first-order filter between nearly straight curves. The pull is harder on the later taps, and less as
        the data grows.
        """
        origin, stiffness = np.zeros(self.size), np.full(self.size, 10.0)
        at, stiff = self.parts(origin), self.parts(stiffness)
        at.b[:2] = 0.5
        at.f[0] = math.atanh(_FIRST_POLE / radius)
        at.slope[:] = 0.4
        at.weight[:] = 2.5 / max(len(at.weight), 1)
        at.output[1] = at.start[0] = 1.0
        lags = np.arange(self.order + 1.0)
        stiff.b[:] = 2.0 + 1.25 * lags**2
        stiff.f[:] = 1.5 + 50.0 * lags[:-1]
        return origin, stiffness / self.seconds

    def __call__(self, theta: Floats, loss: Loss) -> tuple[float, Floats]:
        """The loss at θ, whose filter must be stable, and its gradient."""
        b, f, slope, shift, weight, (level, height, bias), (carry, rest) = self.parts(theta)
        r, leak = self.order, 1.0 - f.sum()
        gain = b.sum() / leak

        squashed = tanh(slope[:, None] * self._x + shift[:, None])
        u = weight @ squashed
        before = np.repeat(carry * u[self._starts] + rest, self._lengths)
        change = (u - before) * self._live
        bands = (self._links * np.append(1.0, -f)).take(self._links_of, axis=0, out=self._bands, mode="clip")
        response = solve(bands, correlated(np.concatenate([np.zeros(r), change]), b[::-1]) * self._live)
        v = (gain * before + response)[self._fitted]
        bent = v if self.linear_output else tanh(BEND * v + bias) / BEND
        value, by_error = loss(level + height * bent - self._y)

        gradient = np.zeros_like(theta)
        by = self.parts(gradient)
        by_v = np.zeros_like(u)
        by_v[self._fitted] = by_error * height * (1.0 if self.linear_output else 1.0 - (BEND * bent) ** 2)
        by.output[:] = by_error.sum(), by_error @ bent, 0.0 if self.linear_output else by_v.sum() / BEND
        by_drive = np.concatenate([solve(bands, by_v, backwards=True) * self._live, np.zeros(r)])
        by_gain = by_v @ before
        by.b[:] = np.correlate(by_drive, change) + by_gain / leak
        by.f[:] = np.correlate(by_drive[1:], response) + by_gain * gain / leak
        by_u = correlated(by_drive, b) * self._live
        by_before = np.add.reduceat(gain * by_v - by_u, self._starts)
        by.start[:] = by_before @ u[self._starts], by_before.sum()
        by_u[self._starts] += carry * by_before
        by_argument = (1.0 - squashed**2) * by_u
        by.weight[:] = squashed @ by_u
        by.slope[:] = weight * np.einsum("kt,kt->k", by_argument, self._x)
        by.shift[:] = weight * by_argument.sum(axis=1)
        return value, gradient

    def model(self, theta: Floats) -> Model:
        """θ in the paper's symbols and the data's own units, signed so that a higher u or v is a higher TVSQ."""
        parts = self.parts(theta)
        b, (level, height, bias) = parts.b, parts.output.tolist()
        if height < 0:
            b, height, bias = -b, -height, -bias
        # With a gain of 1, v is on the scale of u, and the impulse response is each second's share of the verdict.
        gain = float(b.sum() / (1.0 - parts.f.sum()))
        gain = gain if abs(gain) > 1e-6 else 1.0
        before = (float(parts.start[0]), gain * float(parts.start[1]))
        taps = tuple((b / gain).tolist()), tuple(parts.f.tolist())
        stages = input_stages(self.data, parts.slope, parts.shift, gain * parts.weight)
        return Model(stages, *taps, self._gamma(level, height, bias), start=before)

    def _gamma(self, level: float, height: float, bias: float) -> tuple[float, ...]:
        level, height = self.data.units.centre + level * self.data.units.spread, height * self.data.units.spread
        return (height, level) if self.linear_output else (2 * BEND, 2 * bias, level - height / BEND, 2 * height / BEND)
