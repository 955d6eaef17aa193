"""Spatial and temporal information, in the classic form of ITU-T P.910."""

import math
from collections.abc import Iterable

import numpy as np

from analysis.metrics import Luma
from analysis.metrics.compiled import summing_kernel


def siti(frames: Iterable[Luma]) -> tuple[float, float]:
    """The largest standard deviation of a frame's Sobel magnitude (SI), and of a difference of frames (TI)."""
    si = ti = 0.0
    previous = None
    for frame in frames:
        current = frame.copy()  # one layout, so one compilation
        rows, columns = current.shape
        if min(rows, columns) > 2:
            si = max(si, _deviation(*_sobel_sums(current), (rows - 2) * (columns - 2)))
        if previous is not None:
            ti = max(ti, _deviation(*_difference_sums(current, previous), rows * columns))
        previous = current
    return si, ti


def _deviation(total: float, squares: float, count: int) -> float:
    return math.sqrt(max(squares / count - (total / count) ** 2, 0))


@summing_kernel
def _sobel_sums(frame: Luma) -> tuple[float, float]:
    """The sums of the gradient's magnitude and of its square, without the border."""
    total = squares = 0.0
    for y in range(frame.shape[0] - 2):
        for x in range(frame.shape[1] - 2):
            falling = np.float32(frame[y + 2, x + 2]) - np.float32(frame[y, x])
            rising = np.float32(frame[y, x + 2]) - np.float32(frame[y + 2, x])
            across = np.float32(frame[y + 1, x + 2]) - np.float32(frame[y + 1, x])
            down = np.float32(frame[y + 2, x + 1]) - np.float32(frame[y, x + 1])
            gx, gy = falling + rising + across + across, falling - rising + down + down
            magnitude = np.float64(np.sqrt(gx * gx + gy * gy))
            total += magnitude
            squares += magnitude * magnitude
    return total, squares


@summing_kernel
def _difference_sums(frame: Luma, previous: Luma) -> tuple[float, float]:
    total = squares = 0.0
    for y in range(frame.shape[0]):
        for x in range(frame.shape[1]):
            difference = np.float64(np.float32(frame[y, x]) - np.float32(previous[y, x]))
            total += difference
            squares += difference * difference
    return total, squares
