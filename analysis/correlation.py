"""Pearson's correlation, where a series may be flat or have gaps."""

import math

import numpy as np

from analysis.series import Floats


def pearson(x: Floats, y: Floats) -> float:
    """NaN if either is flat to within rounding."""
    if len(x) < 2 or any(np.ptp(values) <= 1e-12 * np.abs(values).max() for values in (x, y)):
        return math.nan
    return float(np.corrcoef(x, y)[0, 1])


def correlation(x: Floats, y: Floats) -> float:
    """Pearson's, over the places where both are known. NaN if either is constant there."""
    both = np.isfinite(x) & np.isfinite(y)
    return pearson(x[both], y[both]) if both.sum() >= 3 else math.nan
