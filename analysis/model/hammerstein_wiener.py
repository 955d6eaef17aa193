"""The Hammerstein-Wiener model: a sigmoid for each input, one linear filter, and an output function.

The stall model is the same, with the stages of `stalls` ahead of the filter.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from analysis.errors import DataError
from analysis.model.filtering import gain, held_delay, respond, root_radius
from analysis.model.goodwill_stalls import GoodwillStalls
from analysis.model.input_scales import Scale, hold_last
from analysis.model.overall import COVERED, OverallScore, Tally
from analysis.model.parameters import LARGEST
from analysis.model.stalls import LONGEST_DELAY, STALL, StallStage, stall_shares, wholly_stalled
from analysis.series import Floats

MAX_ORDER = 60
MAX_INPUTS = 32


def sigmoid(p: tuple[float, ...], x: Floats) -> Floats:
    """p₃ + p₄ / (1 + exp(−(p₁ x + p₂)))."""
    with np.errstate(over="ignore"):
        return p[2] + p[3] * 0.5 * (1.0 + np.tanh(0.5 * (p[0] * x + p[1])))


@dataclass(frozen=True)
class InputStage:
    """One metric's share of the filter's input u."""

    name: str
    scale: Scale
    beta: tuple[float, float, float, float]

    def apply(self, x: Floats) -> Floats:
        return sigmoid(self.beta, self.scale.apply(x))


@dataclass(frozen=True)
class Model:
    """Predicts TVSQ from per-second metrics. An unstable one cannot be made."""

    stages: tuple[InputStage, ...]
    b: tuple[float, ...]
    """b₀ … b_r: the weights of u, now and in the r seconds before."""
    f: tuple[float, ...]
    """f₁ … f_r: the weights of v in the r seconds before."""
    gamma: tuple[float, ...]
    """γ₁ … γ₄ of the output sigmoid, or the slope and intercept of a linear output."""
    start: tuple[float, float] = field(default=(1.0, 0.0), kw_only=True)
    """Before the video, u had always been start[0] · u[1] + start[1]: by default, what it is in the first second."""
    stalls: StallStage | GoodwillStalls | None = field(default=None, kw_only=True)
    """With these stages, `stall` acts through them, and adds nothing to u."""
    overall_score: OverallScore | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if not 1 <= len(self.f) <= MAX_ORDER or len(self.b) != len(self.f) + 1:
            raise DataError(f"The filter needs r values of f and r + 1 of b, with r from 1 to {MAX_ORDER}.")
        if not 1 <= len(self.stages) <= MAX_INPUTS or len(set(self.inputs)) != len(self.stages):
            raise DataError(f"A model needs 1 to {MAX_INPUTS} inputs, each with a name of its own.")
        if len(self.gamma) not in (2, 4):
            raise DataError("The output needs four parameters for a sigmoid, or two for a line.")
        numbers = [*self.b, *self.f, *self.gamma, *self.start]
        numbers += [x for stage in self.stages for x in (*stage.beta, stage.scale.offset)]
        if not all(abs(number) <= LARGEST for number in numbers):
            raise DataError(f"Every parameter must be a number within ±{LARGEST:g}.")
        if any(stage.scale.kind != "linear" and stage.scale.offset <= 0 for stage in self.stages):
            raise DataError("The offset of a log scale must be above 0.")
        if self.stalls and not any(stage.name == STALL and not any(stage.beta) for stage in self.stages):
            raise DataError("A stall model needs the input stall, with a beta of zeros.")
        if isinstance(self.stalls, StallStage) and not (
            min(self.b) >= 0
            and math.isclose(sum(self.b), 1.0)
            and not any((*self.b[LONGEST_DELAY + 1 :], *self.f, self.start[0]))
            and self.linear_output
            and self.stalls.floor <= self.u_range[0] + 1e-9
        ):
            raise DataError(
                f"The stall model needs weights b that are 0 or more, sum to 1 and end at {LONGEST_DELAY} s; no "
                "feedback; a fixed start; a linear output; and a floor below every quality."
            )
        if (score := self.overall_score) and (score.high - score.low) * (-1 if self.of_impairment else 1) < 0:
            raise DataError("The overall score's `low` and `high` are the wrong way round.")
        if self.root_radius >= 1.0 - 1e-6 or sum(self.f) >= 1.0:  # a root on the circle may be computed just inside
            raise DataError(f"The filter is unstable: its root radius is {self.root_radius:.4g}, and must be below 1.")

    @property
    def inputs(self) -> tuple[str, ...]:
        return tuple(stage.name for stage in self.stages)

    @property
    def kind(self) -> str:
        """`paper` or `stall`."""
        return "stall" if self.stalls else "paper"

    @property
    def quality_stages(self) -> tuple[InputStage, ...]:
        """Those that add to u."""
        return tuple(stage for stage in self.stages if not (self.stalls and stage.name == STALL))

    @cached_property
    def u_range(self) -> tuple[float, float]:
        """The ends of the input curves, summed."""
        ends = [sorted((stage.beta[2], stage.beta[2] + stage.beta[3])) for stage in self.quality_stages]
        return math.fsum(low for low, _ in ends), math.fsum(high for _, high in ends)

    @property
    def of_impairment(self) -> bool:
        """Whether a higher u gives a lower rating."""
        return self.gamma[0] * (1.0 if self.linear_output else self.gamma[3]) < 0

    @property
    def order(self) -> int:
        return len(self.f)

    @property
    def linear_output(self) -> bool:
        return len(self.gamma) == 2

    @property
    def root_radius(self) -> float:
        return root_radius(np.array(self.f))

    @property
    def tau(self) -> float:
        """τ: the seconds in which the filter's slowest mode fades to e⁻³, about 5%."""
        return -3.0 / math.log(self.root_radius) if self.root_radius else 0.0

    @property
    def gain(self) -> float:
        """v / u under a constant input."""
        return gain(np.array(self.b), np.array(self.f))

    def drive(self, inputs: Mapping[str, Floats]) -> tuple[Floats, float]:
        """The filter's input, shape (T,), and the value on which it had settled before the video.

        A missing value repeats the one before. The result is NaN until every input has had a value, except in the
        stall model, where an input's share of u is 0 until then.
        """
        columns = self._columns(inputs)
        if not self.stalls:
            u = np.sum([stage.apply(hold_last(columns[stage.name])) for stage in self.stages], axis=0)
            return u, self.drive_before(next(iter(u[np.isfinite(u)]), math.nan))
        stall = stall_shares(columns[STALL])
        u = np.nansum(self._held_shares(columns), axis=0)
        before = self.drive_before(float(next(iter(u), 0.0)))
        viewer: Any = self.stalls.start(before)
        for second, pair in enumerate(zip(u.tolist(), stall.tolist(), strict=True)):
            viewer, u[second] = self.stalls.step(viewer, *pair)
        return u, before

    def drive_before(self, first: float) -> float:
        """The u on which the filter has settled when the video begins, given the u of its first second."""
        return self.start[0] * first + self.start[1]

    def output(self, v: Floats) -> Floats:
        """The predicted TVSQ for the filter's output v."""
        return self.gamma[0] * v + self.gamma[1] if self.linear_output else sigmoid(self.gamma, v)

    def predict(self, inputs: Mapping[str, Floats]) -> Floats:
        """TVSQ, shape (T,), from the inputs alone."""
        u, before = self.drive(inputs)
        v = np.full(len(u), np.nan)
        known = np.isfinite(u)
        if self.stalls and self.stalls.holds_delay:
            v = held_delay(np.array(self.b), u, stall_shares(self._columns(inputs)[STALL]), before)
        elif known.any():
            v[known] = self.gain * before + respond(np.array(self.b), np.array(self.f), u[known] - before)
        if self.stalls:  # loading needs no quality, but a second that played does
            columns = self._columns(inputs)
            v[np.isnan(self._held_shares(columns)).any(axis=0) & ~wholly_stalled(columns[STALL])] = np.nan
        return self.output(v)

    def overall(self, inputs: Mapping[str, Floats]) -> float:
        """The score that viewers would give afterwards, or NaN if no content plays."""
        score, tally = self.needed_overall_score(), Tally()
        for second in self.seen(inputs).T.tolist():
            tally = score.step(tally, *second)
        return float(score.score(tally)) if tally.seconds else math.nan

    def needed_overall_score(self) -> OverallScore:
        if not self.overall_score:
            raise DataError(
                "This model has no overall score. Fit it to data that has the scores given after each video, or use "
                "the default model vmaf or stall."
            )
        return self.overall_score

    def seen(self, inputs: Mapping[str, Floats]) -> Floats:
        """Shape (3, T): what the overall score takes of each second, as `OverallScore.step` does."""
        columns = self._columns(inputs)
        stall = stall_shares(columns[STALL]) if self.stalls else np.zeros(len(columns[self.inputs[0]]))
        u = self._held_shares(columns).sum(axis=0) if self.stalls else self.drive(inputs)[0]
        quality, covered = np.where(np.isnan(u), 1.0, self.quality_share(u)), inputs.get(COVERED, 1.0)
        return np.array([quality, covered * stall, covered * (1 - stall) * np.isfinite(u)])

    def quality_share(self, u: Floats | float) -> Floats:
        """Where u lies in `u_range`, from 0 to 1."""
        low, high = self.u_range
        return np.maximum(u - low, 0.0) / (high - low) if high > low else np.ones_like(u)

    def _columns(self, inputs: Mapping[str, Floats]) -> dict[str, Floats]:
        if missing := [name for name in self.inputs if name not in inputs]:
            raise DataError(
                f"The model needs {', '.join(missing)}, but was given {', '.join(inputs) or 'no input'}. "
                "Add what is missing, or fit a model to the inputs that you have."
            )
        columns = {name: np.asarray(inputs[name], dtype=np.float64) for name in self.inputs}
        if any(column.ndim != 1 or column.shape != columns[self.inputs[0]].shape for column in columns.values()):
            raise DataError("Each input must be one value a second, and all must be of the same length.")
        return columns

    def _held_shares(self, columns: Mapping[str, Floats]) -> Floats:
        """Shape (inputs, T). Whatever a table gives as the quality of a wholly stalled second, the last one holds."""
        frozen = wholly_stalled(columns[STALL])
        held = [s.apply(hold_last(np.where(frozen, np.nan, columns[s.name]))) for s in self.quality_stages]
        return np.array(held).reshape(len(held), len(frozen))
