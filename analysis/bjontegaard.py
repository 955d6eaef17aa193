"""The Bjøntegaard difference in bitrate (BD-rate) between two curves of quality against bitrate."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from analysis.errors import DataError

FEWEST_POINTS = 4
_LEAST_OVERLAP = 0.1
"""As a share of the range of quality that the two curves span together."""


class Curve(NamedTuple):
    name: str
    bitrates: Sequence[float]
    qualities: Sequence[float]


class BdRate(NamedTuple):
    percent: float
    """The bitrate that is needed beyond the anchor's for the same quality. A saving is negative."""
    lowest: float
    highest: float
    """With `lowest`, the range of quality that it is the mean over."""


def bd_rate(anchor: Curve, test: Curve) -> BdRate:
    """The logarithm of the bitrate is interpolated by monotone cubics (PCHIP), and never extrapolated.

    Where the number would be doubtful, a `DataError` says why.
    """
    from scipy.interpolate import PchipInterpolator  # slow to load, and most ladders have one codec

    first, second = (PchipInterpolator(*_points(curve)) for curve in (anchor, test))
    (bottom, low), (high, top) = (sorted((first.x[end], second.x[end])) for end in (0, -1))
    if high - low < _LEAST_OVERLAP * (top - bottom):
        raise DataError(f"{anchor.name} and {test.name} {'hardly' if high > low else 'do not'} overlap in quality")
    mean = float(second.integrate(low, high) - first.integrate(low, high)) / (high - low)
    return BdRate(100 * math.expm1(mean), float(low), float(high))


def _points(curve: Curve) -> tuple[np.ndarray, np.ndarray]:
    """The qualities in rising order, and the logarithms of their bitrates."""
    if (count := len(curve.bitrates)) < FEWEST_POINTS:
        raise DataError(f"{curve.name} has only {count} of the {FEWEST_POINTS} rungs that a curve needs")
    bitrates, qualities = np.transpose(sorted(zip(curve.bitrates, curve.qualities, strict=True)))
    if not (bitrates[0] > 0 and (np.diff(bitrates) > 0).all() and (np.diff(qualities) > 0).all()):
        raise DataError(f"the quality of {curve.name} does not always rise with its bitrate")
    return qualities, np.log(bitrates)
