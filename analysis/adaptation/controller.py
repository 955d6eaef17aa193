"""The controller that chooses each segment's rung so as to raise the ratings that a model predicts.

For each of many prices of a bit, it works out once the path through the ladder that gives the most rating, less its
switches and its bits. A choice then tries every rung, followed by every path, on a network that may hold or slow
down, and adds the worth of the buffer that is left.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analysis.adaptation.planning import best_paths, best_plan
from analysis.adaptation.preferences import STALL_SECONDS, Preferences
from analysis.errors import DataError
from analysis.series import Floats

_PRICES = np.append(0.0, np.geomspace(0.03, 30, 20))
"""In spans, for the bitrate of the dearest rung."""
_FEWEST_PLANNED = 3


@dataclass(frozen=True)
class Tuning:
    """Near what the search finds in `benchmarks/tuning.py`."""

    steadiness: float = 0.9
    """The seconds for which a change of rating is lost, beyond what the model says."""
    horizon_seconds: float = 12.0
    reserve: float = 0.11
    """The worth of the buffer's logarithm, in spans for each second that the buffer can hold."""
    ending_seconds: float = 30.0
    """Over so much of the video's end, that worth fades."""
    memory_seconds: float = 6.0
    """The time constant of the mean throughput."""
    slow: float = 0.55
    slow_weight: float = 0.14
    slowest: float = 0.3
    slowest_weight: float = 0.025
    """The network may fall to these shares of that mean. Stalls at the mean itself have a weight of 1."""


class Controller:
    def __init__(
        self,
        preferences: Preferences,
        bits: ArrayLike,
        quality: ArrayLike,
        segment_seconds: float,
        buffer_seconds: float,
        thrift: float,
        tuning: Tuning = Tuning(),
    ) -> None:
        self._bits, quality = checked_ladder(bits, quality)
        if not 0 < segment_seconds <= buffer_seconds < math.inf:
            raise DataError(
                f"A segment of {segment_seconds} s does not fit a buffer of {buffer_seconds} s. Give lengths above 0, "
                "with a buffer that holds a segment."
            )
        if not 0 <= thrift < math.inf:
            raise DataError(f"The thrift cannot be {thrift}. Give 0 or more.")
        self._tuning, self._stalls = tuning, preferences.stalls
        self._seconds, self._capacity = float(segment_seconds), float(buffer_seconds)
        self._switch = preferences.switch + tuning.steadiness
        self._rating = np.ascontiguousarray(preferences.rating(quality))
        self._worth = self._seconds * self._rating - thrift * self._bits / 1e6
        self._follow = np.zeros((len(_PRICES), *self._bits.shape), np.intp)
        room, dearest = np.empty((2, self._bits.shape[1])), self._bits.mean(axis=0).max() / self._seconds
        for price, follow in zip(_PRICES / dearest, self._follow, strict=True):
            best_paths(self._worth - price * self._bits, self._rating, self._switch, follow, room)
        self._shares = np.array([1.0, tuning.slow, tuning.slowest])
        self._weights = np.array([1.0, tuning.slow_weight, tuning.slowest_weight])
        self._segment, self._last_rating = 0, 0.0
        self._chosen: int | None = None
        self._delivered = self._watched = 0.0

    def choose(self, buffer: float) -> int:
        """The rung of the next segment, from 0, given the seconds in the buffer. The first segment is the smallest."""
        segments, tuning = len(self._bits), self._tuning
        if self._segment == segments:
            raise DataError(f"All {segments} segments of the ladder are downloaded, so there is no rung to choose.")
        if not -1e-6 <= buffer < math.inf:
            raise DataError(f"The buffer cannot hold {buffer} s. Give its seconds, 0 or more.")
        if not self._segment:
            self._chosen = int(self._bits[0].argmin())
            return self._chosen
        end = min(self._segment + max(round(tuning.horizon_seconds / self._seconds), _FEWEST_PLANNED), segments)
        reserve = tuning.reserve * self._capacity * min((segments - end) * self._seconds / tuning.ending_seconds, 1.0)
        scores = np.empty(self._bits.shape[1])
        ladder = (self._worth, self._rating, self._bits, self._follow)
        now = (self._segment, end, self._last_rating, float(buffer))
        player = (self._seconds, self._capacity - self._seconds, self._switch)
        speeds: Floats = self._delivered / self._watched * self._shares
        best_plan(*ladder, *now, *player, speeds, self._weights, STALL_SECONDS, self._stalls, reserve, scores)
        best = np.flatnonzero(scores >= scores.max() - 1e-12)
        self._chosen = int(best[self._bits[self._segment, best].argmin()])
        return self._chosen

    def downloaded(self, seconds: float, stalled: float = 0.0) -> None:
        """Say how long the chosen segment took, and how long the viewer waited for it.

        A stall that is past costs every plan alike, so `stalled` changes no choice.
        """
        if self._chosen is None:
            raise DataError("No segment is being downloaded. Call choose before each call of downloaded.")
        if not (0 <= seconds < math.inf and -1e-6 <= stalled < math.inf):
            raise DataError(f"A download cannot take {seconds} s and stall for {stalled} s. Give seconds, 0 or more.")
        seconds = max(seconds, 1e-6)
        weight = -math.expm1(-seconds / self._tuning.memory_seconds)
        self._delivered += weight * (self._bits[self._segment, self._chosen] / seconds - self._delivered)
        self._watched += weight * (1 - self._watched)
        self._last_rating = float(self._rating[self._segment, self._chosen])
        self._segment, self._chosen = self._segment + 1, None


def checked_ladder(bits: ArrayLike, quality: ArrayLike) -> tuple[Floats, Floats]:
    try:
        sizes, scores = np.array(bits, np.float64, order="C"), np.array(quality, np.float64)
    except (TypeError, ValueError):
        raise DataError("bits and quality must be numbers, with the same rungs in every segment.") from None
    if sizes.ndim != 2 or sizes.shape != scores.shape or not sizes.size:
        raise DataError(
            f"bits has the shape {sizes.shape} and quality {scores.shape}. Give both a row for each segment, and a "
            "column for each rung."
        )
    if len(holes := np.argwhere(~(np.isfinite(sizes) & (sizes > 0) & np.isfinite(scores)))):
        raise DataError(
            f"The ladder has a hole at segment {holes[0, 0]}, rung {holes[0, 1]}, counting from 0. Give every rung of "
            "every segment a size above 0 and a quality."
        )
    return sizes, scores
