"""The one band of the steerable pyramid that ST-RRED looks at."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.metrics import Luma
from analysis.metrics.compiled import kernel
from analysis.series import Floats

Singles = NDArray[np.float32]
Level = Luma | Singles
Taps = tuple[tuple[tuple[np.float32, ...], ...], ...]
"""For the even and the odd columns: four taps of each row. Loops over a tuple unroll, and it stays in registers."""

# Eero Simoncelli's sp5 filters, as distributed with pyrtools. Each is given from its centre, rightwards and downwards.
# The rest is the mirror image, except that the band filter's upper half has the opposite sign.
LO0 = np.array(
    [
        [0.40304148, 0.1592557, -0.03848215],
        [0.1592557, 0.05586982, -0.01551246],
        [-0.03848215, -0.01551246, 0.00341614],
    ]
)
LO = np.array(
    [
        [0.2019308, 0.16339236, 0.07962786, 0.02005976, -0.01924108],
        [0.16339236, 0.12852666, 0.06554076, 0.008212, -0.01888864],
        [0.07962786, 0.06554076, 0.02793492, -0.01322234, -0.00775624],
        [0.02005976, 0.008212, -0.01322234, -0.01046562, -0.00489834],
        [-0.01924108, -0.01888864, -0.00775624, -0.00489834, 0.00170808],
    ]
)
BAND = np.array(
    [
        [0.0, 0.0, 0.0, 0.0],
        [0.11732297, 0.08226445, 0.03075356, 0.01021852],
        [-0.02755155, -0.01189859, 0.00893064, 0.00986904],
        [-0.01455399, -0.01026699, -0.00496194, -0.00277643],
    ]
)


def _in_series(first: Floats, second: Floats) -> Floats:
    """The one symmetric filter that does the work of two. Mirrored edges keep that exact."""
    first, second = (np.pad(quarter, (len(quarter) - 1, 0), mode="reflect") for quarter in (first, second))
    side = len(first) + len(second) - 1
    whole = np.zeros((side, side))
    for (row, column), tap in np.ndenumerate(first):
        whole[row : row + len(second), column : column + len(second)] += tap * second
    return whole[side // 2 :, side // 2 :]


def _by_parity(quarter: Floats) -> Taps:
    taps = np.pad(quarter, ((0, 0), (0, 8 - len(quarter)))).astype(np.float32)
    taps[0] /= 2  # folding adds the centre row to itself
    return tuple(tuple(tuple(row) for row in taps[:, parity::2]) for parity in range(2))


_VECTOR = 64
_STAGES = tuple(_by_parity(quarter) for quarter in (_in_series(LO0, LO), LO, LO))


def band(picture: Luma, minus: Luma | None = None) -> Floats:
    """The first band of the fourth level of `picture`, or of a difference. It is an eighth of the size, rounded up."""
    level: Level = np.ascontiguousarray(picture)
    for taps in _STAGES:
        (rows, columns), radius = level.shape, len(taps[0]) - 1
        half = np.empty(((rows + 1) // 2, (columns + 1) // 2), np.float32)
        # A whole number of vectors to a row, or the few samples left over would take as long as all the rest.
        padded = -(-(half.shape[1] + radius) // _VECTOR) * _VECTOR
        # Whole numbers take half the room, so that the rows stay in the processor's nearest cache.
        recent = np.zeros((2, 4 * radius + 2, padded), np.int16 if level.dtype == np.uint8 else np.float32)
        mixed = np.zeros((8, padded), np.float32)
        other = None if minus is None else np.ascontiguousarray(minus)
        _halve(level, other, taps, _mirrored(rows, radius), _mirrored(columns, radius), recent, mixed, half)
        level, minus = half, None
    rows, columns = half.shape
    result = np.zeros((rows, columns))
    _band_pass(half, BAND, _mirrored(rows, 3), _mirrored(columns, 3), np.empty(columns + 6), result)
    return result


@lru_cache(maxsize=64)
def _mirrored(length: int, radius: int) -> NDArray[np.uint32]:
    """The sample that stands at each place from -radius to length + radius."""
    return np.pad(np.arange(length, dtype=np.uint32), radius, mode="reflect")


@kernel
def _halve(
    picture: Level,
    minus: Luma | None,
    taps: Taps,
    rows: NDArray[np.uint32],
    columns: NDArray[np.uint32],
    recent: NDArray[Any],
    mixed: Singles,
    half: Singles,
) -> None:
    """Filter, computing only the even rows and columns. Symmetry saves three multiplications in four.

    `recent` holds the last rows, parted into even and odd columns, twice over so that they are always in a run. For one
    row of `half`, `mixed[j]` is those rows weighted by column j of the taps. What remains is to add up `mixed`, j to
    the left and right.
    """
    radius = len(taps[0]) - 1
    margin, width, span, read = radius // 2, picture.shape[1], 2 * radius + 1, 0
    narrow = recent.dtype.type  # or numba adds whole numbers in 64 bits, a quarter as many at a time
    for y in range(half.shape[0]):
        while read < 2 * y + span:
            row, even, odd = rows[read], recent[0, read % span], recent[1, read % span]
            for x in range(width // 2):
                left, right = narrow(picture[row, 2 * x]), narrow(picture[row, 2 * x + 1])
                if minus is not None:
                    left, right = left - narrow(minus[row, 2 * x]), right - narrow(minus[row, 2 * x + 1])
                even[margin + x], odd[margin + x] = left, right
            for edge in range(span):
                place = edge if edge < radius else width + edge - 1
                sample = narrow(picture[row, columns[place]])
                if minus is not None:
                    sample -= narrow(minus[row, columns[place]])
                recent[place % 2, read % span, place // 2] = sample
            for parity in range(2):
                source, copy = recent[parity, read % span], recent[parity, read % span + span]
                for x in range(len(copy)):
                    copy[x] = source[x]
            read += 1
        for parity in range(2):
            window, weights = recent[parity, read % span :], taps[parity]
            for x in range(mixed.shape[1]):
                a = b = c = d = np.float32(0)
                for k in range(radius + 1):
                    value = np.float32(narrow(window[radius - k, x] + window[radius + k, x]))
                    wa, wb, wc, wd = weights[k]
                    a, b, c, d = a + wa * value, b + wb * value, c + wc * value, d + wd * value
                mixed[parity, x], mixed[parity + 2, x], mixed[parity + 4, x] = a, b, c
                if radius > 4:
                    mixed[parity + 6, x] = d
        for x in range(half.shape[1]):
            total = mixed[0, x + margin]
            for j in range(1, radius + 1):
                total += mixed[j, x + (radius - j) // 2] + mixed[j, x + (radius + j) // 2]
            half[y, x] = total


@kernel
def _band_pass(
    picture: Singles,
    taps: Floats,
    rows: NDArray[np.uint32],
    columns: NDArray[np.uint32],
    line: Floats,
    result: Floats,
) -> None:
    """Add the band to `result`. Rows are subtracted first, so that a flat area gives exactly 0."""
    for y in range(result.shape[0]):
        for k in range(1, 4):
            above, below = rows[y + 3 - k], rows[y + 3 + k]
            for x in range(len(line)):
                line[x] = picture[below, columns[x]] - picture[above, columns[x]]
            t0, t1, t2, t3 = taps[k, 0], taps[k, 1], taps[k, 2], taps[k, 3]
            for x in range(result.shape[1]):
                near = t0 * line[x + 3] + t1 * (line[x + 2] + line[x + 4])
                result[y, x] += near + t2 * (line[x + 1] + line[x + 5]) + t3 * (line[x] + line[x + 6])
