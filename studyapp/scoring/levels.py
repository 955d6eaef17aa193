"""Making the luma of two videos mean the same. Tools often lose or change a tag, and the first frames can tell."""

from dataclasses import replace

import numpy as np

from analysis.metrics import Luma
from assets.progress import Warn
from studyapp.media.decode import luma
from studyapp.media.info import Matrix, VideoInfo
from studyapp.media.pixels import in_range
from studyapp.media.thumbnails import STEPS, thumbnail

_VISIBLE = 4.0
"""A mean squared error, in levels."""
_RGB_MATRICES: tuple[Matrix, ...] = ("bt601", "bt709")


def with_like_levels(reference: VideoInfo, test: VideoInfo, warn: Warn) -> tuple[VideoInfo, VideoInfo]:
    """A test whose range then still differs from the reference's is to be converted."""
    if reference.rgb != test.rgb:
        reference, test = _with_one_matrix(reference, test, warn)
    elif reference.matrix != test.matrix and not (reference.rgb or reference.colour_guessed or test.colour_guessed):
        warn(
            f"{test.path} is tagged BT.{test.matrix[2:]} and its reference BT.{reference.matrix[2:]}. If it was "
            "converted, its luma differs in strong colours, and that counts as error. Encode both with one matrix."
        )
    return reference, _with_true_range(reference, test, warn)


def _with_one_matrix(reference: VideoInfo, test: VideoInfo, warn: Warn) -> tuple[VideoInfo, VideoInfo]:
    """The luma of RGB depends on the matrix, and tools differ in which they take for a video without a tag."""
    rgb, other = (reference, test) if reference.rgb else (test, reference)
    wanted = _first(other, reference)
    wanted = in_range(wanted, full=False) if other.full_range else wanted
    choices = (replace(rgb, matrix=matrix) for matrix in sorted(_RGB_MATRICES, key=lambda own: own != other.matrix))
    rgb = min(choices, key=lambda choice: _error(wanted, _first(choice, reference)))
    warn(f"{rgb.path} is RGB. Its luma is taken by BT.{rgb.matrix[2:]}, which fits the other video best.")
    return (rgb, test) if reference.rgb else (reference, rgb)


def _with_true_range(reference: VideoInfo, test: VideoInfo, warn: Warn) -> VideoInfo:
    original, copy = _first(reference, reference), _first(test, reference)
    stored_error = _error(original, copy)
    theirs, its = ("full" if video.full_range else "limited" for video in (reference, test))
    if its == theirs:
        converted_error = min(_error(original, in_range(copy, full=full)) for full in (False, True))
        if stored_error > max(_VISIBLE, 5 * converted_error):
            warn(
                f"{test.path} and its reference both count as {its} range, but their levels differ as full and limited "
                "range do. They are compared as stored, so that counts as error. Correct the wrong one's range tag."
            )
    elif not test.changes_range and 3 * stored_error < _error(original, in_range(copy, full=reference.full_range)):
        warn(f"{test.path} is tagged as {its} range, but has its reference's levels, and is compared as stored.")
        return replace(test, full_range=reference.full_range)
    else:
        warn(f"{test.path} is in {its} range, and is converted to its reference's {theirs} range.")
    return test


def _first(video: VideoInfo, reference: VideoInfo) -> Luma:
    (frame,) = luma(video, 0, 1, reference.stored_size)
    return frame


def _error(one: Luma, other: Luma) -> float:
    return float(np.mean((thumbnail(one).astype(float) - thumbnail(other)) ** 2)) / STEPS**2
