"""Intervals of a panel's mean that cover what they claim, and the subjects that a narrower one would take."""

import math

import numpy as np
from numpy.typing import ArrayLike

from analysis.series import Floats

Z_95 = 1.96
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
