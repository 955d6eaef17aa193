"""The stages that stalls add to the paper's model, between its input curves and its delay.

They keep the five laws of `laws` by their form. Every value that they remember rises with u and with its own past,
none rises in a stall, the rating falls at least as fast as it rises, and the limits keep every rate from being slow.
"""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.errors import DataError
from analysis.model.parameters import LARGEST, check_limits, parameter
from analysis.series import Floats
from assets.messages import flag

STALL = "stall"
"""The input that holds the share of each second, from 0 to 1, in which the content did not advance."""
ASSUMED_LOADING = 0.5
"""Where the fit of `loading` begins, and stays if no video begins with a stall."""
WHOLE = 1 - 1e-6
"""From this share on, a second shows no new frame."""
PATIENCE, DESPAIR = 30.0, 0.3
"""Each second of a stall after `PATIENCE` adds `DESPAIR` to the annoyance, so that two minutes reach the floor.
Studies have no such stalls, so the data cannot settle these."""
LONGEST_DELAY = 12
"""Seconds. Later taps are 0, or they would use up the two minutes in which a rating has to settle."""


def wholly_stalled(stall: Floats) -> NDArray[np.bool_]:
    """The seconds that show no new frame, and so have no quality of their own."""
    return stall >= WHOLE


def stall_shares(stall: Floats) -> Floats:
    """`stall` as the model takes it, with no stall where it is missing."""
    shares: Floats = np.where(np.isfinite(stall), stall, 0.0)
    if not are_shares(shares):
        raise DataError(
            f"stall runs from {shares.min():g} to {shares.max():g}, and must be the share of each second that is "
            "stalled, from 0 to 1. Correct it, or fit the paper's model, with " + flag("--model", "paper") + "."
        )
    return np.clip(shares, 0.0, 1.0)


def loading_assumed(loading: float) -> bool:
    """Whether a fit left that parameter where it began."""
    return math.isclose(loading, ASSUMED_LOADING, abs_tol=1e-9)


def are_shares(stall: Floats) -> bool:
    return not ((stall < -1e-3) | (stall > 1 + 1e-3)).any()


class Viewer(NamedTuple):
    """All that the stages remember."""

    rating: float
    memory: float
    calm: float = 1.0
    """The share of the way from the floor to u that stalls have left."""
    startled: float = 0.0
    """The share of `onset` that is spent."""
    waited: float = 0.0
    """The seconds that the present stall has lasted."""
    loading: bool = True
    """Whether no content has played yet."""


@dataclass(frozen=True)
class StallStage:
    """Turns the quality u and the stalls into w, the delay's input."""

    floor: float = parameter("Where an endless stall takes the rating, on the scale of u.", -LARGEST, LARGEST)
    level: float = parameter("Where a stall pulls the rating while it lasts: this far above the floor.", 0.0, 10.0)
    brief: float = parameter("A stall of s seconds is felt as 1 - exp(-s / brief).", 0.05, 5.0)
    pull: float = parameter("The share of the way there that it asks for.")
    onset: float = parameter("The annoyance that a stall's beginning adds. Annoyance a leaves exp(-a) of calm.", 0, 3)
    growth: float = parameter("The annoyance that each of its seconds adds.")
    loading: float = parameter("What initial buffering adds, as a share of those two.")
    forgive: float = parameter("The share of the lost calm that a second of playing restores.", 0.03, 0.3)
    rearm: float = parameter("The share of a spent onset that a second of playing restores.", 0.3, 0.6)
    rise: float = parameter("The share of the way up to its target that the rating goes in a second.", 0.12, 1.0)
    drop: float = parameter("The share of the rest of the way that it also goes when the target is below it.")
    hurry: float = parameter("The share of what is then left that it also goes in a stall.")
    memory: float = parameter("The weight of the ratings so far.", 0.0, 0.8)
    memory_rate: float = parameter("The share of the way to the rating that their memory goes in a second.", 0.06, 1.0)

    holds_delay: ClassVar[bool] = True
    """Whether a stall also keeps the values in the delay from rising."""

    def __post_init__(self) -> None:
        check_limits(self, "The stall stages'")

    def start(self, before: float) -> Viewer:
        return Viewer(before, before)

    def step(self, viewer: Viewer, u: float, stall: float) -> tuple[Viewer, float]:
        """The viewer one second later, and that second's w."""
        rating, memory, calm, startled, waited, loading = viewer
        played, felt = 1 - stall, 0.0
        calm += self.forgive * played * (1 - calm)
        if stall:
            felt, weight = 1 - math.exp(-stall / self.brief), self.loading if loading else 1.0
            startle = weight * felt * (1 - startled)
            overdue = min(max(waited + stall - PATIENCE, 0.0), stall)
            calm *= math.exp(-self.onset * startle - weight * self.growth * stall - DESPAIR * overdue)
            startled += startle
            felt /= 1 - math.exp(-1 / self.brief)  # so that a whole second pulls and hurries in full
        startled *= 1 - self.rearm * played
        height = u - self.floor
        way = self.floor + calm * (height - self.pull * felt * max(height - self.level, 0.0)) - rating
        rating += way * (
            self.rise * played if way > 0 else 1 - (1 - self.rise) * (1 - self.drop) * (1 - self.hurry * felt)
        )
        memory += self.memory_rate * (rating - memory) * (played if rating > memory else 1.0)
        after = Viewer(rating, memory, calm, startled, (waited + stall) * stall, loading and stall >= WHOLE)
        return after, rating + self.memory * (memory - rating)

    def reach(self, low: float, high: float) -> tuple[float, float]:
        """The least and greatest w for a u between these."""
        return self.floor, max(high, 0.0)
