"""Intervals of a panel's mean that cover what they claim, and the subjects that a narrower one or a test would take."""

import math
from bisect import bisect_left

import numpy as np
from numpy.typing import ArrayLike

from analysis.series import Floats

Z_95 = 1.96
_MOST_SUBJECTS = 1_000_000
_NEVER_TRIMMED = 5
"""Of so few scores, none can lie over 2 SD from their mean."""


def t_95(subjects: ArrayLike) -> Floats:
    """What takes the place of 1.96 for a mean over so many subjects. NaN for fewer than two."""
    from scipy.special import stdtrit

    sizes, index = np.unique(subjects, return_inverse=True)
    factors: Floats = stdtrit(np.where(sizes > 1, sizes - 1.0, np.nan), 0.975)[index].reshape(np.shape(subjects))
    return factors


def trimming_cost(subjects: ArrayLike) -> Floats:
    """How much further the mean strays once scores beyond 2 SD are dropped, if they are normal.

    In a large panel that is 1.10, from the estimator's influence function. The approach to it is from simulation.
    """
    cost: Floats = 1 + 0.1 * (1 - _NEVER_TRIMMED / np.maximum(subjects, _NEVER_TRIMMED))
    return cost


def subjects_needed(subjects: float, half_width: float, wanted: float, trimmed: bool = False) -> int:
    """The fewest subjects for an interval of ± `wanted`, where so many `subjects` gave ± `half_width`."""

    def width(count: float) -> float:
        return float(t_95(count) * (trimming_cost(count) if trimmed else 1.0)) / math.sqrt(count)

    allowed = width(subjects) * wanted / half_width * (1 + 1e-9)
    count = max(int(0.99 * (Z_95 / allowed) ** 2), 2)
    while width(count) > allowed:
        count += 1 + count // 1000
    return count


def power(subjects: int, difference: float, sd: float, alpha: float = 0.05) -> float:
    """The chance that a two-sided paired t-test finds `difference`, where one subject's own has that `sd`."""
    from scipy.special import nctdtr, stdtrit

    shift, limit = abs(difference) / sd * math.sqrt(subjects), stdtrit(subjects - 1, 1 - alpha / 2)
    within, below = np.nan_to_num(nctdtr(subjects - 1, shift, [limit, -limit]))  # NaN is far out in the tail
    return float(1 - within + below)


def subjects_to_find(difference: float, sd: float, pairs: int = 1, wanted: float = 0.8) -> int | None:
    """The fewest who give the `wanted` power, at the level that Holm's method sets for the first of so many `pairs`.

    None without a difference or a spread to go by, or beyond a million.
    """
    if not (abs(difference) > 0 and sd > 0):
        return None
    counts = range(2, _MOST_SUBJECTS + 1)
    place = bisect_left(counts, True, key=lambda count: power(count, difference, sd, 0.05 / pairs) >= wanted)
    return counts[place] if place < len(counts) else None
