"""The stages that stalls add to the paper's model, between its input curves and its linear filter."""

import math
from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.errors import DataError
from analysis.series import Floats

STALL = "stall"
"""The input that holds the share of each second, from 0 to 1, in which the content did not advance."""
ASSUMED_LOADING = 0.5
"""Where the fit of `loading` begins, and stays if no video begins with a stall."""
_WHOLE = 1 - 1e-6


def wholly_stalled(stall: Floats) -> NDArray[np.bool_]:
    """The seconds that show no new frame, and so have no quality of their own."""
    return stall >= _WHOLE


def stall_shares(stall: Floats) -> Floats:
    """`stall` as the model takes it, with no stall where it is missing."""
    shares: Floats = np.where(np.isfinite(stall), stall, 0.0)
    if not are_shares(shares):
        raise DataError(
            f"stall runs from {shares.min():g} to {shares.max():g}, and must be the share of each second that is "
            "stalled, from 0 to 1. Correct it, or fit the paper's model, with --model paper."
        )
    return np.clip(shares, 0.0, 1.0)


def are_shares(stall: Floats) -> bool:
    return not ((stall < -1e-3) | (stall > 1 + 1e-3)).any()


class Viewer(NamedTuple):
    """All that the stages remember."""

    rating: float
    memory: float
    best: float = 0.0
    annoyance: float = 0.0
    felt: float = 0.0
    loading: bool = True
    """Whether no content has played yet."""


@dataclass(frozen=True)
class StallStage:
    """Turns the quality u and the stalls into w, the filter's input. Levels are on the scale of u."""

    level: float
    """Where a stall pulls the rating."""
    floor: float
    """Where annoyance pulls it."""
    brief: float
    """A stall of s seconds in one is felt as s (1 + brief) / (s + brief): the lower, the more a short one counts."""
    goodwill: float
    """The weight, from −1 to 1, of how much better the quality has lately been."""
    goodwill_fade: float
    pull: float
    """The share of the way to `level` that a stall asks for."""
    onset: float
    """The annoyance that a stall's beginning adds."""
    growth: float
    """The annoyance that each of its seconds adds."""
    loading: float
    """What loading adds, as a share of those two."""
    fade: float
    """The share of annoyance that is left a second later."""
    fall: float
    rise: float
    stalled: float
    """`fall`, `rise` and `stalled` are the shares of the way to its target that the rating goes in a second."""
    memory: float
    """The weight of the ratings so far."""
    memory_rate: float

    def __post_init__(self) -> None:
        shares = asdict(self)
        levels, brief, goodwill = (
            (shares.pop("level"), shares.pop("floor")),
            shares.pop("brief"),
            shares.pop("goodwill"),
        )
        if not (all(abs(x) <= 1e30 for x in levels) and 0 < brief <= 1e30 and abs(goodwill) <= 1):
            raise DataError("The stall stages need finite levels, a `brief` above 0, and a `goodwill` from −1 to 1.")
        if wrong := [name for name, share in shares.items() if not 0 <= share <= 1]:
            raise DataError(f"The stall stages' `{wrong[0]}` must be from 0 to 1.")

    @property
    def loading_assumed(self) -> bool:
        return math.isclose(self.loading, ASSUMED_LOADING, abs_tol=1e-9)

    def step(self, viewer: Viewer, u: float, stall: float) -> tuple[Viewer, float]:
        """The viewer one second later, and that second's w."""
        felt = stall * (1 + self.brief) / (stall + self.brief)
        weight = self.loading if viewer.loading else 1.0
        calm = (1 - weight * self.onset * max(felt - viewer.felt, 0.0)) * (1 - weight * self.growth * stall)
        annoyance = 1 - calm * (1 - self.fade * viewer.annoyance)
        missed = 0.0 if viewer.loading else self.goodwill_fade * max(viewer.best - u, 0.0)
        target = u + self.goodwill * missed
        target -= felt * self.pull * max(target - self.level, 0.0)
        target -= annoyance * max(target - self.floor, 0.0)
        rate = felt * self.stalled + (1 - felt) * (self.rise if target > viewer.rating else self.fall)
        rating = viewer.rating + rate * (target - viewer.rating)
        memory = viewer.memory + self.memory_rate * (rating - viewer.memory)
        after = Viewer(rating, memory, u + missed, annoyance, felt, viewer.loading and stall >= _WHOLE)
        return after, rating + self.memory * (memory - rating)

    def apply(self, u: Floats, stall: Floats, before: float) -> Floats:
        """w, shape (T,), for a slider that starts at `before`."""
        viewer, w = Viewer(before, before), np.full(len(u), math.nan)
        for second, pair in enumerate(zip(u.tolist(), stall.tolist(), strict=True)):
            viewer, w[second] = self.step(viewer, *pair)
        return w
