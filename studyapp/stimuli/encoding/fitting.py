"""Bringing a segment to its bitrate. In a few seconds, an encoder's own rate control can miss it by half."""

import math
from collections.abc import Callable

from studyapp.stimuli.encoding.pieces import Piece

TOLERANCE = 0.05
"""By so much a rung's real bitrate may miss its own."""
_NEAR_ENOUGH = 0.045  # the file adds a little
_MOST_TRIES = 5
_FURTHEST = math.log(4)
_LEAST_SLOPE = 0.1  # below it, the pictures need no more bits, or cannot do with fewer


def fitted(encode: Callable[[int], Piece], kilobits: float, kbps: float, most_kbps: int) -> Piece:
    """The piece nearest to `kilobits`, of those that `encode` gives when asked for `kbps` and then for others.

    It follows the secant, in logarithms, and depends on no other segment.
    """
    tried: dict[int, Piece] = {}
    points: list[tuple[float, float]] = []  # what was asked for, and by how much it missed
    while len(tried) < _MOST_TRIES and (asked := min(max(1, round(kbps)), most_kbps)) not in tried:
        tried[asked] = piece = encode(asked)
        if abs(piece.kilobits / kilobits - 1) <= _NEAR_ENOUGH:
            break
        points.append((math.log(asked), math.log(piece.kilobits / kilobits)))
        if (further := _next(points)) is None:
            break
        kbps = math.exp(further)
    return min(tried.values(), key=lambda piece: abs(piece.kilobits - kilobits))


def _next(points: list[tuple[float, float]]) -> float | None:
    under, over = [point for point in points if point[1] < 0], [point for point in points if point[1] > 0]
    if under and over:
        (low, short), (high, excess) = max(under, key=lambda point: point[1]), min(over, key=lambda point: point[1])
        return low + (high - low) * short / (short - excess)
    (first, first_miss), (last, miss) = points[0], points[-1]
    slope = (miss - first_miss) / (last - first) if points[1:] else 1
    if slope < _LEAST_SLOPE and abs(last - first) > _FURTHEST / 2:
        return None
    return last - min(max(miss / min(max(slope, 0.3), 1.5), -_FURTHEST), _FURTHEST)
