"""Peak signal-to-noise ratio."""

import math

import numpy as np

from analysis.metrics import Luma

CAP_DB = 100.0


def psnr(reference: Luma, distorted: Luma, bits: int = 8) -> float:
    """In dB, for one frame. Equal frames get `CAP_DB`."""
    error = np.maximum(reference, distorted) - np.minimum(reference, distorted)
    square, row = (np.uint16, np.uint32) if bits == 8 else (np.uint32, np.uint64)
    squares = int(np.square(error, dtype=square).sum(axis=1, dtype=row).sum(dtype=np.uint64))
    return min(10 * math.log10((2**bits - 1) ** 2 * error.size / squares), CAP_DB) if squares else CAP_DB
