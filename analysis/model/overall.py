"""The score that viewers give after a video: a mean of its quality, times exp(−penalty) for its stalls.

It keeps the first three laws. A drop in quality costs a little extra, because the quality that counts falls at once
and climbs back with a lag. Time is counted in seconds of content, so a stall cannot push poor quality into the past.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from analysis.model.parameters import LARGEST, check_limits, parameter
from analysis.model.stalls import WHOLE

COVERED = "covered"
"""An optional input: the share of each second that the video lasts, so that a last part of a second can count."""
USUAL_SECONDS = 25.0
"""The length of content at which the penalty is as its parameters say."""
REARM = 0.45
"""The share of a spent `onset` that a second of playing restores."""


class Tally(NamedTuple):
    """All that the score remembers. Each value is a number, or an array with one for each video."""

    seconds: Any = 0.0
    """Of content."""
    total: Any = 0.0
    quality: Any = 1.0
    penalty: Any = 0.0
    startled: Any = 0.0
    loading: Any = True


@dataclass(frozen=True)
class OverallScore:
    low: float = parameter("The score of the worst session that there can be.", -LARGEST, LARGEST)
    high: float = parameter("The score of the best.", -LARGEST, LARGEST)
    power: float = parameter("Quality, as a share of the way from the least u to the greatest, has this power.", 0.2, 5)
    recover: float = parameter("The share of the way up that the quality which counts goes in a second.", 0.1, 1.0)
    recency: float = parameter("Second t of the content has a weight of t to this power.")
    brief: float = parameter("A stall of s seconds is felt as 1 - exp(-s / brief).", 0.05, 5.0)
    onset: float = parameter("The penalty for a stall's beginning.", 0.0, 2.0)
    growth: float = parameter("The penalty for each of its seconds.")
    loading: float = parameter("What initial buffering costs, as a share of those two.")
    dilution: float = parameter(f"The penalty is divided by (seconds of content / {USUAL_SECONDS:g}) to this power.")

    def __post_init__(self) -> None:
        check_limits(self, "The overall score's")

    def step(self, tally: Tally, quality: Any, stall: Any, played: Any) -> Tally:
        """One second later. `played` is the share of it that showed content of a known `quality`, from 0 to 1."""
        weight = 1 - tally.loading * (1 - self.loading)
        startle = weight * (1 - math.e ** (-stall / self.brief)) * (1 - tally.startled)
        gap = quality**self.power - tally.quality
        counted = tally.quality + gap - (gap > 0) * gap * (1 - self.recover * played)
        seconds = tally.seconds + played
        return Tally(
            seconds,
            tally.total + counted * (seconds ** (1 + self.recency) - tally.seconds ** (1 + self.recency)),
            counted,
            tally.penalty + self.onset * startle + weight * self.growth * stall,
            (tally.startled + startle) * (1 - REARM * played),
            tally.loading & (stall >= WHOLE),
        )

    def score(self, tally: Tally) -> Any:
        """Some content must have played."""
        mean = tally.total / tally.seconds ** (1 + self.recency)
        left = math.e ** (-tally.penalty * (USUAL_SECONDS / tally.seconds) ** self.dilution)
        return self.low + (self.high - self.low) * mean * left
