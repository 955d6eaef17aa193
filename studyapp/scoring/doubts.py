"""What the cheapest path leaves open: freezes that cost no time, and stalls that could as well be elsewhere."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from studyapp.scoring.freezes import LONGEST_BLIP, STILL, turns_in_the_middle
from studyapp.scoring.likeness import MIDDLE, Flags, Likeness, Numbers, Singles, changes, held, motion, pictures, power
from studyapp.scoring.matching import BRIEF_SECONDS, runs

_SHARE_OF_MOTION = 0.15
_LONGEST_JERK = 0.75
"""Seconds for which a very poor encode of lively footage may stand."""
_MOVES_ALONG = 0.3
"""The correlation of two frames' changes above which they are the same motion."""
_NOTICEABLE, _PLAIN = 1.0, 25.0
"""Squared levels of luma by which the reference moves on. A very poor encode can leave out anything below the last."""
_MOST_MISPLACED = 4
"""Frames at either end of a freeze."""
_OTHER_LOOK = 1.0
"""A picture's cost that no keyframe's touching up explains."""


def freezes_in_place(likeness: Likeness, path: Numbers, low_rate: Flags, fps: float) -> Iterator[tuple[int, int, bool]]:
    """The start and stop of each stretch in which the test stands while the path plays on, and whether that is sure.

    A blurred or dimmed freeze is as far from the picture that it holds as from those that it hides, so if the content
    then skips ahead the path gains nothing by holding.
    """
    shortest, holds = max(3, BRIEF_SECONDS * fps), held(path)
    border, middle = (motion(likeness.reference, cells)[path.clip(min=0)] for cells in (~MIDDLE, MIDDLE))
    moves = np.maximum(border, middle / 2)
    for start, stop in runs(_standing(likeness, path, moves) & ~low_rate):
        if stop - start < shortest or holds[start:stop].sum() >= stop - start - LONGEST_BLIP:
            continue
        own = np.median(motion(likeness.test[start:stop], MIDDLE))
        spins = own > 0.25 + 3 * np.median(middle[start:stop]) and turns_in_the_middle(likeness.test, start, stop)
        if not spins:  # leave out a still scene at either end
            moving = start + np.flatnonzero((moves[start:stop] >= moves[start:stop].mean() / 10) | holds[start:stop])
            start, stop = int(moving[0]), int(moving[-1]) + 1
        if stop - start < shortest:
            continue
        missed = _missed(likeness, path, start, stop)
        edges = np.array([start - 2, start - 1, stop - 1, stop]).clip(0, len(path) - 1)
        before, first, last, after = likeness.picture_cost(edges, path[edges])
        # The frame before the still ones is the one that turned blurred or dim.
        turned = bool(first > before + 1 and not (start and low_rate[start - 1]))
        # A fall to a poor rung is as sudden, but outlasts its first still stretch.
        turns_back = (turned or start == 0) and min(first, last) > after + 1
        # A very poor encode may repeat a picture exactly too, but it does not catch up at once.
        catches_up = last > max(before, after) + 1 and (likeness.test[start:stop] == likeness.test[start]).all()
        if spins or (missed > _NOTICEABLE and (turns_back or catches_up)):
            yield start - turned, stop, True
        elif missed > _PLAIN:
            is_unlike = bool(likeness.unlike(np.array([start]), path[[start]])[0])
            yield start - turned, stop, turned or is_unlike or stop - start >= _LONGEST_JERK * fps
        elif missed > _NOTICEABLE or (first > _OTHER_LOOK and (turns_back or (turned and stop == len(path)))):
            yield start - turned, stop, False


def with_exact_freezes(likeness: Likeness, path: Numbers, low_rate: Flags, fps: float) -> Numbers:
    """The path, with each freeze that skips content cut to the frames that stand.

    Where little moves, the path may play a frame that is an exact repeat. And it would rather hold through a few
    pictures at a low rate than play them.
    """
    path, end = path.copy(), len(likeness.reference)
    skips = np.diff(path, prepend=-1, append=end) > max(3, BRIEF_SECONDS * fps)
    if not skips.any():
        return path
    repeats = np.append(False, (likeness.test[1:] == likeness.test[:-1]).all(axis=1)) & ~low_rate
    shown, earlier = (likeness.reference.take(path - back, axis=0, mode="clip") for back in (0, 2))
    repeats &= (shown != earlier).any(axis=1)  # or it is a still scene
    for first, last in runs(held(path)):
        start, stop = first, last
        while start > max(1, first - _MOST_MISPLACED) and repeats[start - 1]:
            start -= 1
        while stop < min(len(path), last + _MOST_MISPLACED) and repeats[stop]:
            stop += 1
        if start < 2 or not skips[start : stop + 1].any():
            continue
        edge = np.array([start - 2, start - 1])
        # The frame before may have turned blurred or dim already.
        start -= (likeness.unlike(edge, path[edge]) & ~low_rate[edge]).tolist() == [False, True]
        resumed = int(path[stop]) if stop < len(path) else end
        path[start:stop], frames, shift = path[start - 1], np.arange(start, stop), resumed - stop
        now = np.min([likeness.picture_cost(frames, frames + shift - late) for late in range(4)], axis=0)
        then = likeness.picture_cost(frames, path[frames])
        moves = motion(likeness.test[start - 1 : stop])[1:]
        due = np.median(motion(likeness.reference[max(path[start], 0) : resumed]))
        for new, until in pairwise([*frames[(now < then - 1) & (moves > due / 2)], stop]):
            played = np.arange(new, until if until - new < BRIEF_SECONDS * fps else new + 1)
            path[played] = played + shift
    return np.maximum.accumulate(path)


def leeway(likeness: Likeness, path: Numbers, start: int, stop: int) -> tuple[int, int]:
    """The frames within which a stall could lie: those around it that do not move as the reference does."""
    frames = np.r_[0:start, stop : len(path)]
    if start == 0 == stop - len(path) or path[min(stop, len(path) - 1)] - path[start] > (stop - start) / 2:
        return start, stop  # content was skipped, which pins it
    elsewhere = path[frames] + np.where(frames < start, start - stop, stop - start)
    pinned: Flags = np.zeros(len(path), bool)
    for side in (np.flatnonzero(frames < start)[::-1], np.flatnonzero(frames >= stop)):
        for part in np.split(side, range(64, len(side), 64)):  # outwards, as the first few nearly always do
            near = frames[part]
            rival = likeness.correlation(near, elsewhere[part]).clip(min=0)
            along = likeness.correlation(near, path[near]) - rival > _MOVES_ALONG
            # Keyframes touch up both videos alike, wherever the stall is. Real motion is larger, or lasts.
            lasts = np.array([along[max(0, at - 6) : at + 7].sum() >= 6 for at in range(len(along))], bool)
            pinned[near] = along & (lasts | (power(changes(likeness.reference, path[near])) > _NOTICEABLE / 4))
            if pinned[near].any():
                break
    first = int(np.flatnonzero(pinned[:start]).max(initial=-1)) + 1
    last = stop + int(np.flatnonzero(pinned[stop:]).min(initial=len(path) - stop))
    costs = likeness.picture_cost(np.arange(first, last), path[first:last])
    around = np.delete(costs, slice(start - first, stop - first))
    own = np.quantile(costs[start - first : stop - first], 0.2)
    has_another_look = len(around) and own > max(float(np.median(around)) + 1, _OTHER_LOOK)
    return (start, stop) if has_another_look else (first, last)


def _standing(likeness: Likeness, path: Numbers, moves: Singles) -> Flags:
    """Whether each test frame stands, but for a spinner, beside the reference's `moves`."""
    frames, own = np.arange(len(path)), motion(likeness.test)
    nearby = np.max([moves.take(frames + step, mode="clip") for step in range(-2, 3)], axis=0)
    still = own <= np.maximum(STILL, _SHARE_OF_MOTION * np.where(held(path), np.median(moves), nearby))
    for start, stop in runs(~still):  # a keyframe draws the same picture a little differently
        if stop - start <= LONGEST_BLIP and still[max(0, start - 2) : stop + 2].sum() == 4:
            still[start:stop] = (own[start:stop] < nearby[start:stop] / 2).all()
    asked = np.flatnonzero(still & ~held(path))
    along = np.where(still, 0.0, 1.0)
    along[asked] = likeness.correlation(asked, path[asked])
    lasting = np.median([along.take(frames + step, mode="clip") for step in range(-2, 3)], axis=0)
    return np.asarray((along < 2 * _MOVES_ALONG) & (np.minimum(along, lasting) < _MOVES_ALONG))  # a spinner's is chance


def _missed(likeness: Likeness, path: Numbers, start: int, stop: int) -> float:
    """How far the reference moves on over these test frames, if the test follows less than a quarter of the way."""
    last = path[stop] - 1 if stop < len(path) else path[-1]
    reference = pictures(likeness.reference, np.linspace(path[start], max(path[start], last), 16).astype(np.int64))
    test = pictures(likeness.test, np.linspace(start, stop - 1, 16).astype(np.int64))
    reference, test = reference - reference[0], test - test[0]
    return float(power(reference).max()) if (test * reference).sum() < np.square(reference).sum() / 4 else 0.0
