"""Stretches at a low frame rate, in which each picture is shown several times. The content plays on through them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from studyapp.media.thumbnails import Thumbnails
from studyapp.scoring.likeness import MIDDLE, Flags, Likeness, Numbers, Singles, held, motion

_REPEAT = 0.3
"""The share of the change to a new picture by which an encoder may touch up its repeats."""
_FAINT, _PLAIN = 0.01, 1.5
"""Levels of luma."""
_LONG_SECONDS = 0.35
"""Pictures that last so long may be the keyframes of a stall."""
_FEWEST_PICTURES = 3
_CLEAR_GAIN = 0.4


@dataclass(frozen=True)
class LowRate:
    starts: Numbers
    """The first frame of each whole picture, and of the one that follows."""
    start: int
    """After a freeze, a picture may come first that is shown for only the rest of its period."""
    stop: int
    """The picture that follows may be the last, which a stall prolongs. This is where it would have ended."""
    move: float
    """The usual change from one picture to the next, in levels."""

    @property
    def period(self) -> int:
        return int(np.diff(self.starts).max())


def low_rates(thumbnails: Thumbnails, fps: float) -> list[LowRate]:
    """Down to a picture a second. They go by the border, as a spinner may have a low rate too."""
    moves = motion(thumbnails)
    moves[0] = np.inf
    lengths, found, at = _picture_lengths(moves, fps), [], 0
    for first in np.flatnonzero(lengths).tolist():
        if first < at or len(starts := _regular(lengths, first)) <= _FEWEST_PICTURES:
            continue
        at, period, move = starts[-1], int(np.diff(starts).max()), float(np.median(moves[starts[1:]]))
        # Cuts can come as regularly, but what lies between them moves.
        stands = np.median(np.delete(moves[first:at], np.subtract(starts[:-1], first))) < _REPEAT * move / (period - 1)
        # A keyframe's touching up leads nowhere, while content gets further from where it was.
        plays = period < max(5, _LONG_SECONDS * fps) or move > _PLAIN or _move(thumbnails[starts[::2]]) > 1.3 * move
        if stands and plays:
            ends = _opening(moves, first, period), _end_of_last(thumbnails, starts)
            found.append(LowRate(np.array(starts), *ends, move))
    return found


def within(stretches: Sequence[LowRate], frames: int) -> Flags:
    flags = np.zeros(frames, bool)
    for stretch in stretches:
        flags[stretch.start : stretch.stop] = True
    return flags


def at_full_rate(thumbnails: Thumbnails, stretches: Sequence[LowRate]) -> Thumbnails:
    """Each repeat becomes a blend of the pictures on either side, which is near the frame that it stands in for."""
    blended = thumbnails.copy() if stretches else thumbnails
    for stretch in stretches:
        for start, stop in pairwise(stretch.starts):
            # What follows a stretch may be a stall's dimmed picture, or a cut.
            if stop < stretch.starts[-1] or _move(thumbnails[[start, stop]]) < 2 * _move(
                thumbnails[stretch.starts[-3:-1]]
            ):
                blends = np.linspace(thumbnails[start], thumbnails[stop], stop - start, endpoint=False)
                blended[start:stop] = blends.round()
    return blended


def played_through(
    likeness: Likeness, path: Numbers, stretches: Sequence[LowRate], own: Flags
) -> tuple[Numbers, Flags]:
    """The path with a step for each frame of the stretches, and which frames those are.

    Tools differ in which frame of a period they keep, so a shift of up to half a period is none. That does not hold
    where the reference has a low rate of its `own`.
    """
    parts = [(stretch.period, *part) for stretch in stretches for part in _steady_parts(likeness, path, stretch)]
    path, played, leads = path.copy(), np.zeros(len(path), bool), dict[int, int]()
    low = within(stretches, len(path))
    for period, start, stop, seen in parts:
        shift = seen - leads.get(period, 0)
        start *= start > period or bool(held(path)[:start].any())  # an encoder may touch the first picture up a lot
        if own.take(np.arange(start, stop) + seen, mode="clip").mean() < 0.5:
            # A period away, as the path may change its shift a little early or late.
            before, after = start - 1 if played[start - 1] else start - period, min(stop + period, len(path) - 1)
            full_rate = ~low & ~held(path)
            beside = [int(path[at]) - at for at in (before, after) if at >= 0 and (played[at] or full_rate[at])]
            near = [one for one in (*[0] * (before < 0), *beside) if abs(one - shift) <= period // 2]
            shift = near[int(np.abs(np.subtract(near, shift)).argmin())] if near else shift
            leads[period] = seen - shift
        # A stall may cut a picture in two, and its rest then comes before the next.
        if played[:start].any() and 0 < (rest := start + shift - 1 - int(path[:start][played[:start]][-1])) < period:
            start -= rest * (not played[start - rest - 1 : start].any())
        start, stop = max(start, -shift), min(stop, len(own) - shift)
        if start < stop:
            path[start:stop], played[start:stop] = np.arange(start, stop) + shift, True
            path[:start] = np.minimum(path[:start], path[start] - 1)
            path[stop:] = np.maximum(path[stop:], path[stop - 1])
    return path, played


def _picture_lengths(moves: Singles, fps: float) -> Numbers:
    """For a frame that is new, then repeated, and then replaced: how many frames that picture lasts. Otherwise 0."""
    lengths, touches = np.zeros(len(moves), np.int64), np.zeros(len(moves), np.float32)
    for length in range(2, min(round(fps) + 1, len(moves))):
        touches = np.maximum(touches[: len(moves) - length], moves[length - 1 : -1])
        ends = np.minimum(moves[:-length], moves[length:])
        lengths[:-length][(touches < _REPEAT * ends) & (ends > _FAINT) & (lengths[:-length] == 0)] = length
    return lengths


def _regular(lengths: Numbers, first: int) -> list[int]:
    """Where pictures begin while their lengths are within a frame of each other, as at 15 fps inside 25."""
    starts, seen = [first], set[int]()
    while length := int(lengths[starts[-1]]) or int(starts[-1] + 1 < len(lengths) and lengths[starts[-1] + 1] == 2):
        seen.add(length)
        if max(seen) - min(seen) > 1:
            break
        starts.append(starts[-1] + length)
    return starts


def _move(pictures: Thumbnails) -> float:
    return float(np.median(motion(pictures)))


def _opening(moves: Singles, first: int, period: int) -> int:
    if first <= period:
        return first
    start = first - period + 1 + int(moves[first - period + 1 : first].argmax())
    others = np.delete(moves[start - 2 : first], 2)
    return start if others.max() < _REPEAT * min(moves[start], moves[first]) else first


def _end_of_last(thumbnails: Thumbnails, starts: Sequence[int]) -> int:
    """It lasts while it changes no more than the repeats before it did. So a spinner ends it."""
    last, first = starts[-1], starts[-1 - _FEWEST_PICTURES]
    period = int(np.diff(starts[-1 - _FEWEST_PICTURES :]).max())
    moves = np.maximum(*(motion(thumbnails[first : last + period], cells) for cells in (MIDDLE, ~MIDDLE)))
    touches = np.delete(moves[: last - first], np.subtract(starts[-1 - _FEWEST_PICTURES : -1], first))
    repeats = moves[last - first + 1 :] < min(_REPEAT * moves[last - first], max(3 * touches.max(), _FAINT))
    return last + 1 + int(np.argmin([*repeats, False]))


def _steady_parts(likeness: Likeness, path: Numbers, stretch: LowRate) -> Iterator[tuple[int, int, int]]:
    """The start, stop and shift of each part that keeps pace with the reference. Slow motion has none."""
    starts, shifts = stretch.starts, path[stretch.starts] - stretch.starts
    first = 0
    for after in range(1, len(starts) + 1):
        if after < len(starts) and abs(shifts[after] - np.median(shifts[first:after])) < stretch.period:
            continue
        if after - first >= _FEWEST_PICTURES:
            # The path goes by the blends as well. The pictures themselves tell more exactly.
            own, near = starts[first:after], round(float(np.median(shifts[first:after]))) + np.array([0, -1, 1, -2, 2])
            costs = np.array([likeness.picture_cost(own, own + one).mean() for one in near])
            shift = int(near[costs.argmin() if costs.min() < costs[0] - _CLEAR_GAIN else 0])
            stop = int(starts[min(after, len(starts) - 1)])
            if after == len(starts):
                *usual, last = likeness.picture_cost(starts[first:], starts[first:] + shift)
                # The picture that follows may instead be a stall's own, which is blurred, dimmed or not new.
                if last < max(usual[-3:]) + 1 and path[stop] > path[stop - 1]:
                    stop = stretch.stop
            yield int(starts[first]) if first else stretch.start, stop, shift
        first = after
