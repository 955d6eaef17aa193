"""Bootstrap intervals for figures that are means over videos."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

RESAMPLES = 10_000
MIN_VIDEOS = 3


class Interval(NamedTuple):
    low: float
    high: float


def mean_interval(values: Sequence[float], seed: int) -> Interval | None:
    """The 95% percentile interval of the mean of one figure a video, or None if too few videos have the figure.

    Whole videos are resampled, because the seconds of one video are far from independent.
    """
    known = np.sort([value for value in values if np.isfinite(value)])  # the videos' order must not matter
    if known.size < MIN_VIDEOS:
        return None
    random = np.random.default_rng(seed)
    means = [random.choice(known, (100, known.size)).mean(axis=1) for _ in range(RESAMPLES // 100)]
    low, high = np.percentile(means, [2.5, 97.5])
    return Interval(float(low), float(high))
