"""Which reference frame each test frame shows, for two videos at one rate. In doubt, it is frame for frame."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from studyapp.scoring.cadence import at_full_rate, low_rates, played_through, within
from studyapp.scoring.likeness import Flags, Likeness, Numbers, held
from studyapp.scoring.path import cheapest_path

BRIEF_SECONDS = 0.25
_OTHER_SHIFTS = (-24, -6, -1, 1, 6, 24)
_CLEAR_GAIN = 0.4


def match(likeness: Likeness, fps: float, count: Callable[[float], None]) -> Numbers:
    """As `cheapest_path` gives it. Beyond the reference's end a frame holds the last one."""
    if _plainly_in_step(likeness, fps):
        return in_step(likeness)
    return _without_doubtful_detours(likeness, cheapest_path(likeness, count), fps)


def match_at_any_rate(seen: Likeness, fps: float, count: Callable[[float], None]) -> tuple[Likeness, Numbers, Flags]:
    """The videos with any low rate filled in, their `match`, and the frames that play at a low rate."""
    if not (stretches := low_rates(seen.test, fps)):
        return seen, match(seen, fps, count), np.zeros(len(seen.test), bool)
    own = low_rates(seen.reference, fps)
    likeness = Likeness(at_full_rate(seen.reference, own), at_full_rate(seen.test, stretches))
    path = in_step(likeness) if _plainly_in_step(likeness, fps) else cheapest_path(likeness, count)
    path, played = played_through(likeness, path, stretches, within(own, len(seen.reference)))
    return likeness, _without_doubtful_detours(likeness, path, fps), played


def in_step(likeness: Likeness) -> Numbers:
    return np.minimum(np.arange(len(likeness.test)), len(likeness.reference) - 1)


def runs(flags: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The start and stop of each run of true values."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _plainly_in_step(likeness: Likeness, fps: float) -> bool:
    """The usual case, at a fraction of the cost: in no half second would another shift do better."""
    if len(likeness.test) != len(likeness.reference):
        return False
    frames = np.arange(0, len(likeness.test), 2)
    cost = likeness.picture_cost(frames, frames)
    gains = (cost - likeness.picture_cost(frames, frames + shift) for shift in _OTHER_SHIFTS)
    return all(_best_stretch(gain, fps / 4) < 0.05 for gain in gains) and not likeness.unlike(frames, frames).any()


def _best_stretch(gains: np.ndarray, frames: float) -> float:
    count = max(1, min(round(frames), len(gains)))
    return float(np.convolve(gains, np.full(count, 1 / count), "valid").max())


def _without_doubtful_detours(likeness: Likeness, path: Numbers, fps: float) -> Numbers:
    """A very poor encode lags and jerks, and a player repeats a frame for one that it lost. Neither is a shift."""
    path, total, at, shift = path.copy(), len(path), 0, 0
    plays, shifts = ~held(path), path - np.arange(total)
    while (start := _first(~plays | (shifts != shift), at)) < total:
        stop = _first(plays & (shifts == shift), start)
        frames = np.arange(start, stop)
        if stop + shift <= len(likeness.reference) and not _is_clear(likeness, path, frames, shift, fps):
            path[frames], at = frames + shift, stop
        else:
            at = _first(plays, start)
            shift = int(shifts[min(at, total - 1)])
    return path


def _first(flags: NDArray[np.bool_], start: int) -> int:
    found = start + int(flags[start:].argmax()) if start < len(flags) else start
    return found if found < len(flags) and flags[found] else len(flags)


def _is_clear(likeness: Likeness, path: Numbers, frames: Numbers, shift: int, fps: float) -> bool:
    """Whether the path explains `frames` clearly better than playing on at `shift` does."""
    if len(frames) < BRIEF_SECONDS * fps:
        return False
    gains = likeness.picture_cost(frames, frames + shift) - likeness.picture_cost(frames, path[frames])
    motion = likeness.correlation(frames, path[frames]) - likeness.correlation(frames, frames + shift)
    gains += np.where(held(path)[frames], 0, 4 * motion)
    return _best_stretch(gains, fps / 2 if held(path)[frames].all() else 2 * fps) > _CLEAR_GAIN
