"""How alike the frames of a test and of its reference are, by their thumbnails.

There are two kinds of evidence. Errors between pictures count only as ratios, so that a very poor encode is judged as
a good one is. The changes from the frame before are correlated, which no logo, tint or lasting blur disturbs.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from studyapp.media.thumbnails import COLUMNS, ROWS, STEPS, Thumbnails

Flags = NDArray[np.bool_]
Numbers = NDArray[np.int64]
Singles = NDArray[np.float32]

PICTURE_FLOOR = 0.02
_CHANGE_FLOOR = 0.002
"""Squared levels of luma, under which errors are rounding."""
_AT_ONCE = 128

_ROW, _COLUMN = np.ogrid[:ROWS, :COLUMNS]
MIDDLE = ((np.abs(_ROW - (ROWS - 1) / 2) < ROWS / 3) & (np.abs(_COLUMN - (COLUMNS - 1) / 2) < COLUMNS / 4)).ravel()
"""The cells where a spinner would be."""
_BORDER = ~MIDDLE


def held(path: Numbers) -> Flags:
    """Whether each test frame shows the same reference frame as the one before."""
    return np.asarray(np.diff(path, prepend=-1) == 0)


def pictures(thumbnails: Thumbnails, frames: Numbers) -> Singles:
    """Without their mean, as a recording is often a little brighter or darker."""
    levels = _levels(thumbnails, frames)
    levels -= levels.mean(axis=1, keepdims=True)
    return levels


def changes(thumbnails: Thumbnails, frames: Numbers) -> Singles:
    return _levels(thumbnails, frames) - _levels(thumbnails, frames - 1)


def directions(thumbnails: Thumbnails, frames: Numbers) -> Singles:
    """`changes`, scaled so that the product of two is their correlation. That of a still frame is near 0."""
    change = changes(thumbnails, frames)
    change /= np.sqrt((power(change) + _CHANGE_FLOOR) * change.shape[1])[:, None]
    return change


def motion(thumbnails: Thumbnails, cells: NDArray[np.bool_] = _BORDER) -> Singles:
    """The mean change of each frame's `cells`, in levels. The first frame takes the second's."""
    frames = np.arange(len(thumbnails)).clip(min=1)
    return np.concatenate([np.abs(changes(thumbnails, i)[:, cells]).mean(axis=1) for i, _ in _parts(frames, frames)])


def power(rows: Singles) -> Singles:
    return np.asarray(np.einsum("ij,ij->i", rows, rows) / rows.shape[1])


def every_error(tests: Singles, references: Singles) -> Singles:
    """The mean squared error of each test frame, by row, against each reference frame."""
    centre = tests.mean(axis=0)  # keeps the sums small enough for single precision
    tests, references = tests - centre, references - centre
    errors = tests @ references.T * np.float32(-2 / tests.shape[1]) + power(tests)[:, None] + power(references)
    return np.asarray(np.maximum(errors, 0, out=errors))


@dataclass(frozen=True)
class Likeness:
    """Its methods take test frames, and a reference frame for each."""

    reference: Thumbnails
    test: Thumbnails

    def picture_cost(self, frames: Numbers, shown: Numbers) -> Singles:
        errors = [power(pictures(self.test, i) - pictures(self.reference, j)) for i, j in _parts(frames, shown)]
        return np.asarray(np.log(np.concatenate(errors) + PICTURE_FLOOR))

    def correlation(self, frames: Numbers, shown: Numbers) -> Singles:
        products = (directions(self.test, i) * directions(self.reference, j) for i, j in _parts(frames, shown))
        return np.concatenate([product.sum(axis=1) for product in products])

    def unlike(self, frames: Numbers, shown: Numbers) -> NDArray[np.bool_]:
        """Whether a frame is further from the reference's than any encode would be."""
        found = []
        for i, j in _parts(frames, shown):
            test, reference = pictures(self.test, i), pictures(self.reference, j)
            brightness = np.abs((_levels(self.test, i) - _levels(self.reference, j)).mean(axis=1))
            found.append((power(test - reference) > 25 + 0.15 * (power(test) + power(reference))) | (brightness > 40))
        return np.concatenate(found)


def _levels(thumbnails: Thumbnails, frames: Numbers) -> Singles:
    return thumbnails.take(frames, axis=0, mode="clip") * np.float32(1 / STEPS)


def _parts(frames: Numbers, shown: Numbers) -> list[tuple[Numbers, Numbers]]:
    return [(frames[at : at + _AT_ONCE], shown[at : at + _AT_ONCE]) for at in range(0, len(frames) or 1, _AT_ONCE)]
