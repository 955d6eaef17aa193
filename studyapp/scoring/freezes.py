"""Frozen stretches in a video alone, under a spinner or not. A scene that stands quite still looks the same."""

import numpy as np
from numpy.typing import NDArray

from studyapp.media.thumbnails import COLUMNS, ROWS, Thumbnails
from studyapp.scoring.cadence import low_rates, within
from studyapp.scoring.likeness import MIDDLE, Singles, changes, motion
from studyapp.scoring.matching import runs

_SHORTEST_SECONDS = 0.4
STILL = 0.01
"""Levels of luma. An encoder keeps touching up a picture that stands."""
_SHARE_OF_USUAL, _MOST_TOUCHED_UP = 0.15, 0.25
LONGEST_BLIP = 2
"""Frames: a keyframe draws the same picture a little differently."""


def frozen(thumbnails: Thumbnails, fps: float) -> NDArray[np.bool_]:
    """For each frame, whether it is in a stall."""
    border, middle = motion(thumbnails), motion(thumbnails, MIDDLE)
    limit = min(max(STILL, _SHARE_OF_USUAL * _usual(border)), _MOST_TOUCHED_UP)
    shortest = max(3, _SHORTEST_SECONDS * fps)
    stalled = _lasting(np.maximum(border, middle), limit, shortest)
    for start, stop in runs(_lasting(border, limit, shortest)):
        if np.median(middle[start:stop]) > limit and turns_in_the_middle(thumbnails, start, stop):
            stalled[start:stop] = True
    if stretches := [stretch for stretch in low_rates(thumbnails, fps) if stretch.move > limit]:
        stalled &= ~within(stretches, len(stalled))
        for start, stop in runs(stalled):
            stalled[start:stop] = stop - start >= shortest
    return stalled


def stands_still(thumbnails: Thumbnails, usual: float) -> bool:
    """For frames that are known not to be the content, whose `usual_motion` is given."""
    return float(np.median(motion(thumbnails))) <= max(0.15, 0.3 * usual)


def usual_motion(thumbnails: Thumbnails) -> float:
    return _usual(motion(thumbnails))


def _usual(levels: Singles) -> float:
    moving = levels[levels > 3 * STILL]
    return float(np.median(moving)) if len(moving) else 0.0


def _lasting(levels: Singles, limit: float, shortest: float) -> NDArray[np.bool_]:
    still, usual = levels <= limit, _usual(levels)
    stalled = still.copy()
    for start, stop in runs(~still):
        stalled[start:stop] = stop - start <= LONGEST_BLIP and still[max(0, start - 2) : stop + 2].sum() == 4
    for start, stop in runs(stalled):
        # Blips that come often, and are the video's usual motion, are content at a low rate with its frames repeated.
        blips = start + np.flatnonzero(~still[start:stop])
        if len(blips) > 2 and np.median(np.diff(blips)) < shortest and np.median(levels[blips]) > 0.3 * usual:
            stalled[blips] = False
    for start, stop in runs(stalled):
        stalled[start:stop] = stop - start >= shortest and still[start:stop].mean() > 0.6
    return stalled


def turns_in_the_middle(thumbnails: Thumbnails, start: int, stop: int) -> bool:
    """Whether what changes is spread evenly around the centre, as a spinner is and a speaker is not."""
    change = changes(thumbnails, np.arange(start + 1, min(stop, start + 120))) * MIDDLE
    activity = np.abs(change).mean(axis=0).reshape(ROWS, COLUMNS)
    return bool(np.minimum(activity, activity[::-1, ::-1]).sum() > 0.25 * activity.sum())
