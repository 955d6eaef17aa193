"""What a stall model says of a stall, in points and seconds. Its parameters trade against each other; these do not."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from analysis.model.hammerstein_wiener import Model
from analysis.model.stalls import STALL, wholly_stalled
from analysis.panel.intervals import t_95
from analysis.series import Floats, Series

LENGTHS = (1, 2, 5, 10)
"""Of the stalls that are tried, in seconds."""
LEAD = 30
"""The seconds that play before one."""
FOLLOWED = 600
FIGURES = ("drop", "half_forgiven_s", "forgiven_s")


@dataclass(frozen=True)
class Dip:
    """What one stall does to a video of steady quality."""

    stall_s: int
    drop: float
    """The furthest that the rating gets from where it would have been, in the units of TVSQ."""
    deepest_s: int
    """When that is, from the stall's start."""
    half_forgiven_s: float
    forgiven_s: float
    """The seconds from the stall's end until a half, and a tenth, of the drop is left. NaN is over `FOLLOWED`."""
    extrapolated: tuple[str, ...] = ()
    """Those of `FIGURES` that lie beyond the data: after a longer stall, or longer after one, than it has."""
    intervals: dict[str, tuple[float, float]] = field(default_factory=dict)
    """At 95%, by the figure's name. They hold the choice of videos, and not that of the model's form."""


@dataclass(frozen=True)
class StallEffect:
    quality: dict[str, float]
    """Each input's median, at which the video plays."""
    steady: float
    """The rating just before the stall."""
    dips: tuple[Dip, ...]
    longest_seen_s: float
    """The longest stall in the data. A dip of a longer one is a guess."""
    followed_s: float = 0.0
    """The longest that any video plays on after a stall, other than initial buffering, until it ends or stalls."""


def stall_effect(model: Model, series: Sequence[Series], fold_models: Sequence[Model] = ()) -> StallEffect:
    """The intervals are a jackknife's, from the `fold_models` that were each fitted without some of the videos."""
    played = ~wholly_stalled(np.concatenate([one.inputs[STALL] for one in series]))
    quality = {
        stage.name: float(np.nanmedian(np.concatenate([one.inputs[stage.name] for one in series])[played]))
        for stage in model.quality_stages
    }
    longest = max(longest_stall(one.inputs[STALL]) for one in series)
    followed = max(_followed(one.inputs[STALL]) for one in series)
    distinct = {id(one): one for one in fold_models}.values()
    dips = []
    for dip, *others in zip(*(_dips(one, quality) for one in (model, *distinct)), strict=True):
        beyond = [n for n in FIGURES if dip.stall_s > longest or (n != "drop" and not getattr(dip, n) <= followed)]
        intervals = {name: found for name in FIGURES if (found := _jackknife(name, dip, others))}
        dips.append(replace(dip, extrapolated=tuple(beyond), intervals=intervals))
    return StallEffect(quality, float(response(model, quality, 0)[LEAD - 1]), tuple(dips), longest, followed)


def response(model: Model, quality: dict[str, float], length: int) -> Floats:
    """The prediction for steady `quality`, with a stall of `length` seconds after `LEAD`."""
    stall = np.zeros(LEAD + max(LENGTHS) + FOLLOWED)
    stall[LEAD : LEAD + length] = 1.0
    return model.predict({name: np.full(len(stall), x) for name, x in quality.items()} | {STALL: stall})


def _dips(model: Model, quality: dict[str, float]) -> list[Dip]:
    unstalled = response(model, quality, 0)
    return [_dip(length, (unstalled - response(model, quality, length))[LEAD:]) for length in LENGTHS]


def _jackknife(figure: str, dip: Dip, others: Sequence[Dip]) -> tuple[float, float] | None:
    """Seconds are taken as logarithms, which keeps their interval above 0."""
    values = np.array([getattr(one, figure) for one in (dip, *others)], float)
    if len(others) < 2 or np.isnan(values).any():
        return None
    timed = figure != "drop"
    values = np.log1p(values) if timed else values
    ends = values[0] + np.array([-1, 1]) * t_95(len(others)) * math.sqrt((len(others) - 1) * values[1:].var())
    # Folds that agree on a whole second still leave its fraction open.
    low, high = (np.clip(np.round(np.expm1(ends) + np.array([-0.51, 0.51])), 0, FOLLOWED) if timed else ends).tolist()
    return low, high


def _followed(stall: Floats) -> float:
    stalled = stall > 0
    begins = stalled & ~np.append(True, stalled[:-1])
    return float(np.bincount(np.cumsum(begins)[~stalled], minlength=2)[1:].max())


def _dip(length: int, loss: Floats) -> Dip:
    deepest = int(np.argmax(np.abs(loss)))

    def forgiven(share: float) -> float:
        last = int(np.flatnonzero(np.abs(loss) > share * abs(loss[deepest])).max(initial=-1))
        return max(last + 2 - length, 0) if last + 1 < length + FOLLOWED else math.nan

    return Dip(length, float(loss[deepest]), deepest + 1, forgiven(0.5), forgiven(0.1))


def longest_stall(stall: Floats) -> float:
    stalled = stall > 0
    return float(np.bincount(np.cumsum(~stalled)[stalled], stall[stalled], 1).max())
