"""Telling a video that is really interlaced from one that is only flagged so, as cameras and encoders often do."""

from itertools import pairwise

import numpy as np

from studyapp.media.decode import stored_frames
from studyapp.media.info import VideoInfo
from studyapp.media.pixels import Plane, upright_planes

_PLACES = 8
_BLOCK = 8


def has_combing(info: VideoInfo) -> bool:
    """Where an interlaced picture moves, a row is less like its neighbours than like the rows beyond them."""
    places = _PLACES if info.first_pts is not None else 1  # without seeking, each would be read from the top
    combed = moving = 0
    for start in sorted({info.frames * place // places for place in range(places)}):
        frames = stored_frames(info, start, start + 32 // places, 1)
        for before, now in pairwise(np.rot90(upright_planes(f, info, 1)[0], -info.quarter_turns) for f in frames):
            if before.shape == now.shape:
                moves = _by_block(now[2:], before[2:]) > 3
                combed += int((moves & (_by_block(now[2:], now[1:-1]) > 1.2 * _by_block(now[2:], now[:-2]) + 1)).sum())
                moving += int(moves.sum())
    return combed > 0.08 * moving


def _by_block(one: Plane, other: Plane) -> np.ndarray:
    rows, columns = (side // _BLOCK for side in one.shape)
    difference = np.abs(one.astype(np.int16) - other)[: rows * _BLOCK, : columns * _BLOCK]
    return np.asarray(difference.reshape(rows, _BLOCK, columns, _BLOCK).mean(axis=(1, 3)))
