"""ST-RRED (Soundararajan and Bovik 2013), and the short-time quality that follows from it."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from analysis.errors import DataError
from analysis.metrics import METRICS, Luma
from analysis.metrics.compiled import summing_kernel
from analysis.metrics.pyramid import band
from analysis.series import Floats

Statistics = NDArray[np.float32]
"""Shape (pairs of frames, 2, block rows, block columns): the spatial and the temporal entropy of each block."""

_NOISE_VARIANCE = 0.1
_LN_2_PI_E = math.log(2 * math.pi * math.e)
_RANK_TOLERANCE = 1e-12  # an eigenvalue under this share of the largest is rounding error


def statistics(frames: Iterable[Luma]) -> Statistics:
    """All that ST-RRED needs of one second of one video. Frames go in pairs, and an odd one is left over."""
    pairs = []
    for index, frame in enumerate(frames):
        if index % 2 == 0:
            METRICS["strred"].refuse_small(frame.shape)
            picture = np.ascontiguousarray(frame)
            continue
        h, weight = _entropies(band(picture))
        # The pyramid is linear, and subtracting whole numbers first keeps the faintest motion clear of rounding.
        h_diff, weight_diff = _entropies(band(picture, frame))
        pairs.append(np.array([h * weight, h_diff * weight * weight_diff], np.float32))
    if not pairs:
        raise DataError("ST-RRED needs two frames or more in each second. Use a video of at least 2 frames a second.")
    return np.array(pairs)


def differences(reference: Statistics, distorted: Statistics) -> Floats:
    """Shape (pairs of frames, 2): SRRED and TRRED."""
    if reference.shape != distorted.shape:
        raise DataError("ST-RRED compares as many frames of one size. Scale and trim the videos to match.")
    return np.asarray(np.abs(reference - distorted).mean(axis=(2, 3), dtype=np.float64))


def pooled(pair_differences: Floats) -> float:
    """ST-RRED, from the `differences` of all of a second's pairs."""
    srred, trred = pair_differences.mean(axis=0)
    return float(srred * trred)


def strred(reference: Statistics, distorted: Statistics) -> float:
    """0 for equal videos, and rising as quality falls."""
    return pooled(differences(reference, distorted))


def stsq(strred: float) -> float:
    """Short-time subjective quality, higher being better. Equal videos get 83.5231."""
    return 100 - (16.4769 + 9.7111 * math.log1p(strred / 0.6444))


def of_pair(reference: Iterable[Luma], distorted: Iterable[Luma]) -> Floats:
    return differences(statistics(reference), statistics(distorted))


def strred_and_stsq(pair_differences: Floats) -> tuple[float, float]:
    return (value := pooled(pair_differences)), stsq(value)


def _entropies(subband: Floats) -> tuple[Floats, Floats]:
    """For each 3 × 3 block: its entropy h, and log₂(1 + s), where s is its variance against the band's."""
    rows, columns = subband.shape[0] // 3, subband.shape[1] // 3
    covariance = np.zeros((9, 9))
    _patch_covariance(subband, 3 * rows - 2, 3 * columns - 2, np.zeros(9), covariance)
    eigenvalues, eigenvectors = np.linalg.eigh(covariance)
    positive = eigenvalues > _RANK_TOLERANCE * max(eigenvalues[-1], 0)
    eigenvalues = eigenvalues[positive]
    whitening = np.ascontiguousarray((eigenvectors[:, positive] / np.sqrt(eigenvalues)).T)
    s, product = np.empty((2, rows, columns))
    _block_variances(subband, whitening, eigenvalues, s, product)
    return np.log2(product) + len(eigenvalues) * _LN_2_PI_E, np.log2(1 + s)


@summing_kernel
def _patch_covariance(subband: Floats, rows: int, columns: int, means: Floats, covariance: Floats) -> None:
    """Fill the lower triangle of K, over the rows × columns overlapping patches."""
    for i in range(9):
        total = 0.0
        for y in range(rows):
            for x in range(columns):
                total += subband[y + i // 3, x + i % 3]
        means[i] = total / (rows * columns)
    for i in range(9):
        for down in range(i // 3 + 1):  # a row of the patch at a time, which shares the loads and the loop's ends
            a = b = c = 0.0
            mean, left, middle, right = means[i], means[3 * down], means[3 * down + 1], means[3 * down + 2]
            for y in range(rows):
                for x in range(columns):
                    value = subband[y + i // 3, x + i % 3] - mean
                    a += value * (subband[y + down, x] - left)
                    b += value * (subband[y + down, x + 1] - middle)
                    c += value * (subband[y + down, x + 2] - right)
            covariance[i, 3 * down] = a / (rows * columns)
            covariance[i, 3 * down + 1] = b / (rows * columns)
            covariance[i, 3 * down + 2] = c / (rows * columns)


@summing_kernel
def _block_variances(subband: Floats, whitening: Floats, eigenvalues: Floats, s: Floats, product: Floats) -> None:
    """Fill in s, and the product of s λ + noise, whose one logarithm stands for the sum of nine."""
    for y in range(s.shape[0]):
        for x in range(s.shape[1]):
            energy = 0.0
            for k in range(len(eigenvalues)):
                component = 0.0
                for i in range(9):
                    component += whitening[k, i] * subband[3 * y + i // 3, 3 * x + i % 3]
                energy += component * component
            s[y, x] = variance = energy / 9
            terms = 1.0
            for k in range(len(eigenvalues)):
                terms *= variance * eigenvalues[k] + _NOISE_VARIANCE
            product[y, x] = terms
