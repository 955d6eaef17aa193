"""Choosing a reference's bitrates. The trials are whole rungs, which stay in the ladder, so few encodes are wasted."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from analysis.series import Floats
from studyapp.stimuli.encoding.codec import Encoding
from studyapp.stimuli.encoding.format import Format

Measure = Callable[[Sequence[int]], Mapping[int, Floats]]
"""Encodes rungs, and gives the STSQ of each second by kbit/s."""

# What STSQ usually gains when the bitrate grows e-fold, going down and going up. It falls ever faster.
_SLOPES = {-1: (13.0, 25.0), 1: (6.0, 12.0)}
_FILLED_IN_ONE_ROUND = 12  # every round decodes the reference again
_NEAR_ENOUGH = 0.5  # STSQ
_OVERSHOOT = 1.5  # STSQ


def usual_kbps(format: Format) -> float:
    """About what ordinary footage needs for an STSQ of 55."""
    return float(1000 * (format.pixels * format.fps / (1280 * 720 * 30)) ** 0.75)


def choose_bitrates(measure: Measure, count: int, levels: tuple[float, float], encoding: Encoding) -> list[int]:
    """Start from two rungs, reach out until every second spans `levels`, then fill the gaps."""
    usual = usual_kbps(encoding.format)
    least, most = max(2, _rounded(usual / 50)), min(encoding.most_kbps, max(500, _rounded(usual * 100)))
    first = max(least, min(_rounded(usual / 2), most // 4))
    rungs = dict(measure([first, 4 * first]))
    for _ in range(1 + min(2, count // 10)):
        rates = sorted(rungs)
        lower = max(least, _reach(rungs, rates[0], rates[1], levels[0]))
        higher = min(most, _reach(rungs, rates[-1], rates[-2], levels[1]))
        rungs |= measure([kbps for kbps in (lower, higher) if kbps not in rungs])
    if count > _FILLED_IN_ONE_ROUND:
        rungs |= measure(_filled(_needed(rungs, count, levels), count // 2, levels))
    return _filled(_needed(rungs, count, levels), count, levels)


def _reach(rungs: Mapping[int, Floats], end: int, neighbour: int, level: float) -> int:
    """The bitrate beyond `end` at which the last second should pass `level`, or `end` if all have."""
    direction = 1 if end > neighbour else -1
    short = direction * (level - rungs[end])
    if short.max() <= _NEAR_ENOUGH:
        return end
    slopes = np.clip((rungs[end] - rungs[neighbour]) / np.log(end / neighbour), *_SLOPES[direction])
    return _rounded(end * np.exp(direction * np.max((short + _OVERSHOOT) / slopes)))


def _needed(rungs: Mapping[int, Floats], count: int, levels: tuple[float, float]) -> dict[int, Floats]:
    """At most `count` rungs, and none beyond one that is already out of range in every second."""
    rates = sorted(rungs)
    while len(rates) > 2 and rungs[rates[1]].max() <= levels[0]:
        del rates[0]
    while len(rates) > 2 and rungs[rates[-2]].min() >= levels[1]:
        del rates[-1]
    while len(rates) > count:
        del rates[len(rates) // 2]
    return {kbps: rungs[kbps] for kbps in rates}


def _filled(rungs: Mapping[int, Floats], count: int, levels: tuple[float, float]) -> list[int]:
    """Add rungs where they cut the error most.

    A step of Δ in STSQ holds Δ of the levels and misses them by Δ/4, so the error sums Δ². It is least when rungs are
    as dense as the root mean square of the seconds' slopes, counting each second only while it is within `levels`.
    """
    rates = list(rungs)
    known = np.log(rates)
    grid = np.linspace(known[0], known[-1], 400)
    curves = np.array([np.interp(grid, known, second) for second in np.transpose(list(rungs.values()))])
    density = np.sqrt(np.mean(np.diff(curves.clip(*levels)) ** 2, axis=0)) + 1e-6  # even, if nothing is in range
    covered = np.concatenate([[0], np.cumsum(density)])
    marks = np.interp(known, grid, covered)
    steps = np.ones(len(rates) - 1, int)
    for _ in range(count - len(rates)):
        steps[np.argmax(np.diff(marks) ** 2 / (steps * (steps + 1)))] += 1
    for low, high, parts in zip(marks[:-1], marks[1:], steps, strict=True):
        for place in np.interp(np.linspace(low, high, parts + 1)[1:-1], covered, grid):
            kbps = _rounded(np.exp(place))
            while kbps in rates:
                kbps += 1
            rates.append(kbps)
    return sorted(rates)


def _rounded(kbps: float) -> int:
    return max(1, round(float(f"{kbps:.3g}")))
