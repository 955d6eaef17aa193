"""Bootstrap intervals for figures that are means over videos."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from analysis.panel.intervals import t_95

RESAMPLES = 10_000
MIN_VIDEOS = 3


class Interval(NamedTuple):
    low: float
    high: float


def mean_interval(values: Sequence[float], seed: int) -> Interval | None:
    """The 95% percentile interval of the mean of one figure a video, or None if too few videos have the figure.

    Whole videos are resampled, because the seconds of one video are far from independent. Plain percentiles are too
    close together for few videos, so they are moved out as far as Student's t would move an interval's ends.
    """
    known = np.sort([value for value in values if np.isfinite(value)])  # the videos' order must not matter
    if known.size < MIN_VIDEOS:
        return None
    random = np.random.default_rng(seed)
    means = [random.choice(known, (100, known.size)).mean(axis=1) for _ in range(RESAMPLES // 100)]
    tail = 50 * math.erfc(float(t_95(known.size)) * math.sqrt(known.size / (known.size - 1) / 2))
    low, high = np.percentile(means, [tail, 100 - tail])
    return Interval(float(low), float(high))
