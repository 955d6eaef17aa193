"""A frame in a few hundred numbers: enough to tell which frame it is, and small enough to keep for a whole video."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from studyapp.media.pixels import Plane

ROWS, COLUMNS = 18, 32
STEPS = 64
"""To a level of luma. Slow motion changes the mean of a cell by much less than one."""
_ROWS_READ = 8  # in each cell, so that a thumbnail costs far less than any metric

Thumbnails = NDArray[np.uint16]
"""Shape (frames, ROWS × COLUMNS)."""


def empty_thumbnails(frames: int) -> Thumbnails:
    return np.zeros((frames, ROWS * COLUMNS), np.uint16)


def thumbnail(luma: Plane, bits: int = 8) -> NDArray[np.uint16]:
    """The mean of each cell, on the scale of 8 bits."""
    rows, starts, weights = _grid(*luma.shape)
    strips = luma[rows].sum(axis=0, dtype=np.uint16 if bits == 8 else np.uint32)
    weights = weights if bits == 8 else weights / 2 ** (bits - 8)
    return np.asarray(np.add.reduceat(strips, starts, axis=1, dtype=np.uint32) * weights, np.uint16).ravel()


@lru_cache(maxsize=32)
def _grid(height: int, width: int) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.float32]]:
    rows = ((np.arange(ROWS * _ROWS_READ) + 0.5) * height / (ROWS * _ROWS_READ)).astype(np.intp)
    edges = np.minimum(np.rint(np.arange(COLUMNS) * width / COLUMNS), width - 1).astype(np.intp)
    weights = STEPS / _ROWS_READ / np.maximum(np.diff(edges, append=width), 1)
    return rows.reshape(ROWS, _ROWS_READ).T, edges, weights.astype(np.float32)
