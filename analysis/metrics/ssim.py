"""SSIM (Wang et al. 2004) and MS-SSIM (Wang et al. 2003).

Both are computed from the sum p and the difference m of the two frames. That takes four windowed means where the
usual form takes five, and what is lost to distortion is never the small remainder of two large numbers.
"""

import math

import numpy as np
from numpy.typing import NDArray

from analysis.metrics import METRICS, Luma
from analysis.metrics.compiled import summing_kernel

Singles = NDArray[np.float32]

WINDOW = 11
WEIGHTS = (0.0448, 0.2856, 0.3001, 0.2363, 0.1333)

_BELL = np.exp(-0.5 * ((np.arange(WINDOW) - WINDOW // 2) / 1.5) ** 2)
_TAPS = (_BELL / _BELL.sum()).astype(np.float32)
_TWICE_C1, _TWICE_C2 = (np.float32(2 * (k * 255) ** 2) for k in (0.01, 0.03))
_MIDDLE = np.float32(255)  # taken from p, so that its squares keep more digits


def ssim(reference: Luma, distorted: Luma, bits: int = 8) -> float:
    METRICS["ssim"].refuse_small(reference.shape)
    return _scales(reference, distorted, bits, 1)[0][0]


def ssim_and_msssim(reference: Luma, distorted: Luma, bits: int = 8) -> tuple[float, float]:
    """The first scale of MS-SSIM gives SSIM too. A scale of negative similarity makes MS-SSIM 0."""
    METRICS["msssim"].refuse_small(reference.shape)
    full, structure = zip(*_scales(reference, distorted, bits, len(WEIGHTS)), strict=True)
    parts = (*structure[:-1], full[-1])
    return full[0], math.prod(max(part, 0.0) ** weight for part, weight in zip(parts, WEIGHTS, strict=True))


def _scales(reference: Luma, distorted: Luma, bits: int, count: int) -> list[tuple[float, float]]:
    """Mean SSIM and its mean contrast-structure part, at each scale."""
    p, m = np.empty((2, *reference.shape), np.float32)
    if bits == 8:
        _sum_and_difference(reference.copy(), distorted.copy(), p, m)  # copies have one layout, so one compilation
    else:  # the constants go with the peak, so scaling the samples to a peak of 255 changes nothing
        one, other = (plane * np.float32(255 / (2**bits - 1)) for plane in (reference, distorted))
        p[:], m[:] = one + other - _MIDDLE, one - other
    found = []
    for scale in range(count):
        if scale:
            p, m = _halved(p), _halved(m)
        rows, columns = p.shape
        lost, structure_lost = _losses(p, m, _TAPS, np.empty((4, columns), np.float32))
        windows = (rows - WINDOW + 1) * (columns - WINDOW + 1)
        found.append((1 - lost / windows, 1 - structure_lost / windows))
    return found


def _halved(plane: Singles) -> Singles:
    """Means of 2 × 2. An odd last row or column is dropped."""
    half = np.empty((plane.shape[0] // 2, plane.shape[1] // 2), np.float32)
    _average(plane, half)
    return half


@summing_kernel
def _sum_and_difference(reference: Luma, distorted: Luma, p: Singles, m: Singles) -> None:
    for y in range(p.shape[0]):
        for x in range(p.shape[1]):
            one, other = np.float32(reference[y, x]), np.float32(distorted[y, x])
            p[y, x], m[y, x] = one + other - _MIDDLE, one - other


@summing_kernel
def _average(plane: Singles, half: Singles) -> None:
    for y in range(half.shape[0]):
        for x in range(half.shape[1]):
            upper = plane[2 * y, 2 * x] + plane[2 * y, 2 * x + 1]
            half[y, x] = np.float32(0.25) * (upper + plane[2 * y + 1, 2 * x] + plane[2 * y + 1, 2 * x + 1])


@summing_kernel
def _losses(p: Singles, m: Singles, taps: Singles, lines: Singles) -> tuple[float, float]:
    """Over all windows, the sums of 1 − SSIM and of 1 − its contrast-structure part."""
    zero, two = np.float32(0), np.float32(2)
    lost = structure_lost = 0.0
    for y in range(p.shape[0] - WINDOW + 1):
        for which in range(2):
            plane = m if which else p
            for x in range(p.shape[1]):
                mean = square = zero
                for k in range(WINDOW):
                    weighted = taps[k] * plane[y + k, x]
                    mean += weighted
                    square += weighted * plane[y + k, x]
                lines[2 * which, x], lines[2 * which + 1, x] = mean, square
        row_lost = row_structure_lost = zero
        for x in range(p.shape[1] - WINDOW + 1):
            mean_p = square_p = mean_m = square_m = zero
            for k in range(WINDOW):
                mean_p += taps[k] * lines[0, x + k]
                square_p += taps[k] * lines[1, x + k]
                mean_m += taps[k] * lines[2, x + k]
                square_m += taps[k] * lines[3, x + k]
            variance_p, variance_m = square_p - mean_p * mean_p, square_m - mean_m * mean_m
            structure = two * variance_m / (variance_p + variance_m + _TWICE_C2)
            mean_p += _MIDDLE
            luminance = two * mean_m * mean_m / (mean_p * mean_p + mean_m * mean_m + _TWICE_C1)
            row_lost += structure + luminance - structure * luminance
            row_structure_lost += structure
        lost += float(row_lost)
        structure_lost += float(row_structure_lost)
    return lost, structure_lost
