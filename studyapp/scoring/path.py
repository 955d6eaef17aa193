"""The cheapest path through the reference that never runs backwards: a test frame plays on, holds, or skips ahead.

Only a band of the reference around the best place so far is searched, so time and memory are linear in the length.
The weights were chosen on real footage with stalls put in, from good encodes to poor: `benchmarks.finding_stalls`.
"""

from collections.abc import Callable

import numpy as np

from studyapp.scoring.likeness import (
    PICTURE_FLOOR,
    Likeness,
    Numbers,
    Singles,
    directions,
    every_error,
    motion,
    pictures,
)

LONGEST_SKIP = 1024
"""In frames."""
_BEHIND = 512
_BLOCK = 128

_HOLD, _HELD_FRAME = 8.0, 0.2
_SKIP, _SKIPPED_FRAME = 8.0, 0.2
_FAINT = 0.08
"""Motion, in levels, that an encoder may add to a still picture or drop from a moving one."""


def cheapest_path(likeness: Likeness, count: Callable[[float], None]) -> Numbers:
    """The reference frame that each test frame shows, which is -1 before the first. A held frame repeats a number.

    `count` is told the share that is done.
    """
    search = _Search(likeness)
    holding = _HELD_FRAME + 0.15 * np.minimum(search.test_motion, 3)
    path = search.run(holding, None, lambda share: count(share / 2))
    steps = np.diff(path, prepend=-1)
    if steps.max() > 1 or steps.min() > 0:
        return path
    # With no skips the stalls' total is known, and frames that stand and match nothing, such as black or blurred ones,
    # can draw the stalls to their places. With skips allowed, a poor rung in a still scene would become a stall.
    stands = np.minimum(search.test_motion, np.append(search.test_motion[1:], np.inf)) < 1
    foreign = search.least_costs - np.quantile(search.least_costs[steps > 0], 0.6) if steps.any() else 0
    return search.run(
        holding - stands * np.clip(foreign - 0.5, 0, 2), int(path[-1]), lambda share: count((1 + share) / 2)
    )


class _Search:
    def __init__(self, likeness: Likeness) -> None:
        self._likeness = likeness
        self.test_motion = np.log1p(motion(likeness.test) / _FAINT)
        self._reference_motion = np.log1p(motion(likeness.reference) / _FAINT)
        self.least_costs = np.zeros(len(likeness.test), np.float32)
        """Of each test frame's picture, against any in the band. `run` fills it in."""

    def run(self, held_costs: Singles, last: int | None, count: Callable[[float], None]) -> Numbers:
        """If `last` is given, the path ends on that reference frame and avoids skips."""
        skip = _SKIP if last is None else 1e4
        tests, references = len(self._likeness.test), len(self._likeness.reference)
        width = min(_BEHIND + _BLOCK + LONGEST_SKIP, references + 1)
        playing, holding = np.full((2, width), np.inf)
        playing[0], holding[0] = 0, _HOLD - 0.5  # a first frame that stands is loading, and plays when that ends
        low, blocks = -1, []
        for start in range(0, tests, _BLOCK):
            best = low + int(np.minimum(playing, holding).argmin())
            if moved := max(0, min(best - _BEHIND, references - width) - low):
                playing, holding = (np.append(totals[moved:], np.full(moved, np.inf)) for totals in (playing, holding))
                low += moved
            frames = np.arange(start, min(start + _BLOCK, tests))
            costs = self._playing_costs(frames, np.arange(low, low + width))
            blocks.append((low, np.packbits(_advance(playing, holding, costs, held_costs[frames], skip), axis=2)))
            count((int(frames[-1]) + 1) / tests)
        # To end before both videos do is to skip the rest.
        unseen = min(tests, references) - 1 - np.arange(low, low + width)
        ending = (unseen > 0) * (_SKIP + _SKIPPED_FRAME * unseen)
        if last is not None:
            ending = skip * (np.arange(low, low + width) != last)
        place = int((np.minimum(playing, holding) + ending).argmin())
        return _traced_back(blocks, low + place, is_held=bool(holding[place] < playing[place]))

    def _playing_costs(self, frames: Numbers, band: Numbers) -> Singles:
        """Holding has no such table. It costs the same whatever is held, as a spinner may hide that."""
        test, reference = self._likeness.test, self._likeness.reference
        picture = np.log(every_error(pictures(test, frames), pictures(reference, band)) + PICTURE_FLOOR)
        self.least_costs[frames] = picture.min(axis=1)
        worse = np.minimum(picture - self.least_costs[frames, None], 4)
        correlation = directions(test, frames) @ directions(reference, band).T
        missing_motion = np.clip(self._reference_motion[band] - self.test_motion[frames, None] - 1, 0, 2)
        return np.asarray(0.5 * worse - 2 * correlation + 0.3 * missing_motion)


def _advance(playing: np.ndarray, holding: np.ndarray, costs: Singles, held_costs: Singles, skip: float) -> np.ndarray:
    """Bring the two totals up to date, in place. Returns the four choices made for each frame and place."""
    choices = np.zeros((len(costs), 4, len(playing)), bool)
    toll = _SKIPPED_FRAME * np.arange(len(playing))
    arrival = toll[:-1] + skip
    for cost, held_cost, (was_held, is_lowest, skipped, held_on) in zip(costs, held_costs, choices, strict=True):
        either = np.minimum(playing, holding)
        leaving = either - toll
        lowest = np.minimum.accumulate(leaving)
        stopping, skipping = playing + _HOLD, lowest[:-1] + arrival
        np.less(holding, playing, out=was_held)
        np.equal(leaving, lowest, out=is_lowest)
        np.less(skipping, either[:-1], out=skipped[1:])
        np.less_equal(holding, stopping, out=held_on)
        holding[:] = np.minimum(holding, stopping) + held_cost
        playing[1:] = np.minimum(either[:-1], skipping) + cost[1:]
        playing[0] = np.inf
    return choices


def _traced_back(blocks: list[tuple[int, np.ndarray]], shown: int, *, is_held: bool) -> Numbers:
    path = []
    for low, packed in reversed(blocks):
        for was_held, is_lowest, skipped, held_on in np.unpackbits(packed, axis=2)[::-1]:
            path.append(shown)
            place = shown - low
            if is_held:
                is_held = bool(held_on[place])
            else:
                place = int(np.flatnonzero(is_lowest[:place])[-1]) if skipped[place] else place - 1
                shown, is_held = low + place, bool(was_held[place])
    return np.array(path[::-1], np.int64)
