"""What a fitted model does: its memory, its range, its curves and how its start fades."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.model.filtering import respond
from analysis.model.hammerstein_wiener import InputStage, Model
from analysis.model.input_scales import KNOWN_METRICS, known_metric
from analysis.series import Floats, Series

_CURVE_POINTS = 201
_LONGEST_RESPONSE = 500_000
_PAPER_CONCAVE_OVER = (30.0, 70.0)
_FADED = math.exp(-3)


@dataclass(frozen=True, eq=False)
class System:
    root_radius: float
    tau: float
    """Seconds."""
    impulse_response: Floats
    """h[d] from d = 0 until nothing is left of it, and for at least 31 s. In a fitted model it sums to 1."""
    peak_delay: int
    """The d of the largest |h[d]|."""
    l1_norm: float
    output_range: tuple[float, float]
    """No prediction leaves it, however long the video: for STSQ and VMAF from 0 to 100, and any other input at all."""
    concave: dict[str, bool]
    """Whether each input's curve is concave over `concave_over`."""
    concave_over: dict[str, tuple[float, float]]
    """30 to 70 for STSQ; for another input, the middle 90% of its values."""


@dataclass(frozen=True, eq=False)
class InitialState:
    """One video's prediction from three starts. Only `steady` is ever reported or scored."""

    steady: Floats
    """From the model's own start, which uses the inputs alone."""
    zero: Floats
    """With v = 0 in the first r seconds."""
    measured: Floats
    """With v in the first r seconds taken from the measured TVSQ."""
    settled_after: int | None
    """The second after which `zero` and `measured` stay within 5% of their widest gap, or None if they never do."""


def describe(model: Model, series: Sequence[Series]) -> System:
    h = impulse_response(model)
    spans = {name: _usual_span(name, series) for name in (stage.name for stage in model.quality_stages)}
    return System(
        root_radius=model.root_radius,
        tau=model.tau,
        impulse_response=h,
        peak_delay=int(np.argmax(np.abs(h))),
        l1_norm=float(np.abs(h).sum()),
        output_range=output_range(model),
        concave={name: is_concave(model, name, *span) for name, span in spans.items()},
        concave_over=spans,
    )


def impulse_response(model: Model) -> Floats:
    impulse = np.zeros(min(31 + model.order + math.ceil(12 * model.tau), _LONGEST_RESPONSE))
    impulse[0] = 1.0
    return respond(np.array(model.b), np.array(model.f), impulse)


def output_range(model: Model) -> tuple[float, float]:
    low, high = sorted(model.output(_filter_range(model)).tolist())
    return low, high


def from_0_to_100(name: str) -> bool:
    return any(known_metric(name) is KNOWN_METRICS[metric] for metric in ("stsq", "vmaf"))


def input_curve(model: Model, name: str, low: float, high: float) -> tuple[Floats, Floats]:
    """Values of one input from `low` to `high`, and its share of u at each."""
    x = np.linspace(low, high, _CURVE_POINTS)
    return x, model.stages[model.inputs.index(name)].apply(x)


def output_curve(model: Model) -> tuple[Floats, Floats]:
    """Values of v over all that it can reach, and the prediction at each."""
    low, high = _filter_range(model)
    v = np.linspace(low, high, _CURVE_POINTS)
    return v, model.output(v)


def is_concave(model: Model, name: str, low: float, high: float) -> bool:
    u = input_curve(model, name, low, high)[1]
    return bool(np.all(np.diff(u, 2) <= 1e-12 * np.abs(u).max()))


def initial_state_effect(model: Model, series: Series) -> InitialState:
    steady, u, r = model.predict(series.inputs), model.drive(series.inputs)[0], model.order
    measured_v = _invert_output(model, np.where(np.isfinite(series.tvsq), series.tvsq, steady))
    zero, measured = _run_from(model, u, np.zeros(len(u))), _run_from(model, u, measured_v)
    gap = np.nan_to_num(np.abs(zero - measured))
    last = int(np.flatnonzero(gap > _FADED * gap.max(initial=0.0)).max(initial=r - 1)) + 1
    return InitialState(steady, zero, measured, last if last < len(u) else None)


def _usual_span(name: str, series: Sequence[Series]) -> tuple[float, float]:
    values = np.concatenate([np.empty(0), *(one.inputs[name] for one in series if name in one.inputs)])
    values = values[np.isfinite(values)]
    if not len(values) or (name == "stsq" and values.max() > _PAPER_CONCAVE_OVER[0]):
        return _PAPER_CONCAVE_OVER
    return float(np.percentile(values, 5)), float(np.percentile(values, 95))


def _stage_range(stage: InputStage) -> list[float]:
    if from_0_to_100(stage.name):
        return sorted(stage.apply(np.array([0.0, 100.0])).tolist())
    largest = np.finfo(np.float64).max / 2
    return sorted(stage.apply(np.array([-largest, largest])).tolist())


def _filter_range(model: Model) -> Floats:
    """The least and greatest v: the worst input is low where h is positive and high where it is negative."""
    during = np.sum([_stage_range(stage) for stage in model.stages], axis=0).tolist()
    reached = [*during, *map(model.drive_before, during)]
    if model.stalls:
        reached += [*model.stalls.reach(*during), model.drive_before(0.0)]
    u = np.sort(reached)[[0, -1]]
    h = impulse_response(model)
    v: Floats = h[h > 0].sum() * u + h[h < 0].sum() * u[::-1]
    return v


def _invert_output(model: Model, tvsq: Floats) -> Floats:
    gamma = model.gamma
    if not gamma[0] or (not model.linear_output and not gamma[3]):
        return np.zeros(len(tvsq))
    if model.linear_output:
        return (tvsq - gamma[1]) / gamma[0]
    share = np.clip((tvsq - gamma[2]) / gamma[3], 1e-3, 1 - 1e-3)  # a rating may lie beyond the sigmoid's reach
    return (np.log(share / (1 - share)) - gamma[1]) / gamma[0]


def _run_from(model: Model, u: Floats, start: Floats) -> Floats:
    """The prediction when v is `start` in the first r seconds that have inputs."""
    v, b, f, r = np.where(np.isfinite(u), start, np.nan), np.array(model.b[::-1]), np.array(model.f[::-1]), model.order
    for t in range(int(np.isnan(u).sum()) + r, len(u)):
        v[t] = b @ u[t - r : t + 1] + f @ v[t - r : t]
    return model.output(v)
