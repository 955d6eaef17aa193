"""Peak signal-to-noise ratio."""

import math

import numpy as np

from analysis.metrics import Luma

CAP_DB = 100.0


def psnr(reference: Luma, distorted: Luma) -> float:
    """In dB, for one frame. Equal frames get `CAP_DB`."""
    error = np.maximum(reference, distorted) - np.minimum(reference, distorted)
    squares = int(np.square(error, dtype=np.uint16).sum(axis=1, dtype=np.uint32).sum(dtype=np.uint64))
    return min(10 * math.log10(255**2 * error.size / squares), CAP_DB) if squares else CAP_DB
