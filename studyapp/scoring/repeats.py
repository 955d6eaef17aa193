"""ST-RRED sees motion only within its pairs of frames, so repeated pictures can hide it all or double it."""

from itertools import pairwise

import numpy as np

from studyapp.media.thumbnails import Thumbnails
from studyapp.scoring.likeness import Flags, Numbers, pictures, power

_LOPSIDED = 0.15
_FAINT = 0.1
"""Levels of luma."""


def lopsided_seconds(thumbnails: Thumbnails, frames: Numbers, starts: list[int]) -> Flags:
    """For each second of `frames`, whether nearly all of its motion is within the pairs, or nearly all between them."""
    found = np.zeros(len(starts) - 1, bool)
    for second, (start, stop) in enumerate(pairwise(starts)):
        if stop - start > 4:
            moves = np.sqrt(power(np.diff(pictures(thumbnails, frames[start:stop]), axis=0)))
            # Not the mean, which one cut would tip.
            less, more = sorted(np.quantile(moves[side::2], 0.75, method="lower") for side in (0, 1))
            found[second] = more > _FAINT and less < _LOPSIDED * more
    return found
