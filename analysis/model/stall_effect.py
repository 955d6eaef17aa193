"""What a stall model says of a stall, in points and seconds. Its parameters trade against each other; these do not."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.model.hammerstein_wiener import Model
from analysis.model.stalls import STALL, wholly_stalled
from analysis.series import Floats, Series

LENGTHS = (1, 2, 5, 10)
"""Of the stalls that are tried, in seconds."""
LEAD = 30
"""The seconds that play before one."""
FOLLOWED = 600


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


@dataclass(frozen=True)
class StallEffect:
    quality: dict[str, float]
    """Each input's median, at which the video plays."""
    steady: float
    """The rating just before the stall."""
    dips: tuple[Dip, ...]
    longest_seen_s: float
    """The longest stall in the data. A dip of a longer one is a guess."""


def stall_effect(model: Model, series: Sequence[Series]) -> StallEffect:
    played = ~wholly_stalled(np.concatenate([one.inputs[STALL] for one in series]))
    quality = {
        stage.name: float(np.nanmedian(np.concatenate([one.inputs[stage.name] for one in series])[played]))
        for stage in model.quality_stages
    }
    unstalled = response(model, quality, 0)
    dips = tuple(_dip(length, (unstalled - response(model, quality, length))[LEAD:]) for length in LENGTHS)
    return StallEffect(quality, float(unstalled[LEAD - 1]), dips, max(_longest(one.inputs[STALL]) for one in series))


def response(model: Model, quality: dict[str, float], length: int) -> Floats:
    """The prediction for steady `quality`, with a stall of `length` seconds after `LEAD`."""
    stall = np.zeros(LEAD + max(LENGTHS) + FOLLOWED)
    stall[LEAD : LEAD + length] = 1.0
    return model.predict({name: np.full(len(stall), x) for name, x in quality.items()} | {STALL: stall})


def _dip(length: int, loss: Floats) -> Dip:
    deepest = int(np.argmax(np.abs(loss)))

    def forgiven(share: float) -> float:
        last = int(np.flatnonzero(np.abs(loss) > share * abs(loss[deepest])).max(initial=-1))
        return max(last + 2 - length, 0) if last + 1 < length + FOLLOWED else math.nan

    return Dip(length, float(loss[deepest]), deepest + 1, forgiven(0.5), forgiven(0.1))


def _longest(stall: Floats) -> float:
    stalled = stall > 0
    return float(np.bincount(np.cumsum(~stalled)[stalled], stall[stalled], 1).max())
