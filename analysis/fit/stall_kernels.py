"""The stall model's stages and its delay over many videos, compiled, with their gradients from a pass backwards.

`stages` is `StallStage.step`, and takes that class's fields in their order. Videos lie end to end from `starts`.
"""

import math

import numpy as np
from numpy.typing import NDArray

from analysis.metrics.compiled import summing_kernel
from analysis.model.stalls import DESPAIR, PATIENCE
from analysis.series import Floats

Places = NDArray[np.intp]
KEPT = 6
"""The values that `stages` keeps of each second, for `stages_backwards`."""


@summing_kernel
def stages(
    p: Floats, u: Floats, stall: Floats, loads: Floats, starts: Places, before: float, w: Floats, kept: Floats
) -> None:
    """Fill `w` and `kept`. `loads` is 1 in the seconds before which no content has played."""
    floor, level, brief, pull, onset, growth, loading, forgive, rearm, rise, drop, hurry = p[:12]
    memory_weight, memory_rate = p[12], p[13]
    for video in range(len(starts) - 1):
        rating, memory, calm, startled, waited = before, before, 1.0, 0.0, 0.0
        for t in range(starts[video], starts[video + 1]):
            kept[t, 0], kept[t, 1], kept[t, 2], kept[t, 3] = rating, memory, calm, startled
            played, felt, left = 1 - stall[t], 0.0, 1.0
            if stall[t]:
                felt, weight = 1 - math.exp(-stall[t] / brief), loading if loads[t] else 1.0
                startle = weight * felt * (1 - startled)
                overdue = min(max(waited + stall[t] - PATIENCE, 0.0), stall[t])
                left = math.exp(-onset * startle - weight * growth * stall[t] - DESPAIR * overdue)
                startled += startle
                felt /= 1 - math.exp(-1 / brief)
            waited = (waited + stall[t]) * stall[t]
            kept[t, 4], kept[t, 5] = felt, left
            calm = (calm + forgive * played * (1 - calm)) * left
            startled *= 1 - rearm * played
            way = floor + calm * (u[t] - floor - pull * felt * max(u[t] - floor - level, 0.0)) - rating
            rating += way * (rise * played if way > 0 else 1 - (1 - rise) * (1 - drop) * (1 - hurry * felt))
            memory += memory_rate * (rating - memory) * (played if rating > memory else 1.0)
            w[t] = rating + memory_weight * (memory - rating)


@summing_kernel
def stages_backwards(
    p: Floats, u: Floats, stall: Floats, loads: Floats, starts: Places, kept: Floats, by_w: Floats, by_p: Floats
) -> float:
    """Add to `by_p`, turn `by_w` into the derivative by u, and return that by `before`."""
    floor, level, brief, pull, onset, growth, loading, forgive, rearm, rise, drop, hurry = p[:12]
    memory_weight, memory_rate = p[12], p[13]
    by_before, whole = 0.0, 1 - math.exp(-1 / brief)
    for video in range(len(starts) - 1):
        by_rating = by_memory = by_calm = by_startled = 0.0
        for t in range(starts[video + 1] - 1, starts[video] - 1, -1):
            was_rating, was_memory, was_calm, was_startled = kept[t, 0], kept[t, 1], kept[t, 2], kept[t, 3]
            felt, left, played, weight = kept[t, 4], kept[t, 5], 1 - stall[t], loading if loads[t] else 1.0
            startle = weight * felt * whole * (1 - was_startled)
            calm, over = (was_calm + forgive * played * (1 - was_calm)) * left, max(u[t] - floor - level, 0.0)
            height = u[t] - floor - pull * felt * over
            way = floor + calm * height - was_rating
            rate = rise * played if way > 0 else 1 - (1 - rise) * (1 - drop) * (1 - hurry * felt)
            ahead = was_rating + rate * way - was_memory
            share = played if ahead > 0 else 1.0

            by_p[12] -= by_w[t] * (1 - memory_rate * share) * ahead
            by_memory += by_w[t] * memory_weight
            by_p[13] += by_memory * ahead * share
            by_rating += by_w[t] * (1 - memory_weight) + by_memory * memory_rate * share
            by_memory *= 1 - memory_rate * share
            by_rate, by_target = by_rating * way, by_rating * rate
            by_rating *= 1 - rate
            by_felt = -by_target * over * calm * pull
            if way > 0:
                by_p[9] += by_rate * played
            else:
                by_p[9] += by_rate * (1 - drop) * (1 - hurry * felt)
                by_p[10] += by_rate * (1 - rise) * (1 - hurry * felt)
                by_p[11] += by_rate * (1 - rise) * (1 - drop) * felt
                by_felt += by_rate * (1 - rise) * (1 - drop) * hurry
            by_level = by_target * calm * pull * felt if over > 0 else 0.0
            by_w[t] = by_target * calm - by_level
            by_p[1] += by_level
            by_p[0] += by_target - by_w[t]
            by_p[3] -= by_target * over * calm * felt
            by_calm += by_target * height
            by_p[8] -= by_startled * (was_startled + startle) * played
            by_startled *= 1 - rearm * played
            if stall[t]:
                by_annoyance = -by_calm * calm
                by_startle = by_startled + by_annoyance * onset
                by_p[4] += by_annoyance * startle
                by_p[5] += by_annoyance * weight * stall[t]
                by_p[6] += (by_annoyance * growth * stall[t] + by_startle * felt * whole * (1 - was_startled)) * loads[
                    t
                ]
                by_share = by_felt / whole + by_startle * weight * (1 - was_startled)
                by_p[2] += (by_felt * felt * (1 / whole - 1) - by_share * (1 - felt * whole) * stall[t]) / brief**2
                by_startled -= by_startle * weight * felt * whole
            by_p[7] += by_calm * left * played * (1 - was_calm)
            by_calm *= left * (1 - forgive * played)
        by_before += by_rating + by_memory
    return by_before


@summing_kernel
def delayed(w: Floats, stall: Floats, starts: Places, before: float, lines: Floats) -> None:
    """Fill `lines`, shape (T, taps), with what the delay holds in each second."""
    for video in range(len(starts) - 1):
        first = starts[video]
        for t in range(first, starts[video + 1]):
            lines[t, 0] = w[t]
            for d in range(1, lines.shape[1]):
                lines[t, d] = before if t == first else lines[t - 1, d - 1]
            if stall[t] and t > first:
                for d in range(1, lines.shape[1]):
                    lines[t, d] -= stall[t] * max(lines[t, d] - lines[t - 1, d], 0.0)


@summing_kernel
def delayed_backwards(b: Floats, stall: Floats, starts: Places, lines: Floats, by_v: Floats, by_line: Floats) -> float:
    """Turn `by_v` into the derivative by w, and return that by `before`. `by_line` is room for one line."""
    by_before = 0.0
    for video in range(len(starts) - 1):
        first = starts[video]
        by_line[:] = 0.0
        for t in range(starts[video + 1] - 1, first - 1, -1):
            by_second, stays = by_v[t], 0.0
            by_v[t] = by_line[0] + by_second * b[0]
            for d in range(1, len(b)):
                by_value = by_line[d] + by_second * b[d]
                held = stall[t] if stall[t] and t > first and lines[t - 1, d - 1] > lines[t - 1, d] else 0.0
                by_line[d - 1], stays = by_value * (1 - held) + stays, by_value * held
            by_line[len(b) - 1] = stays
        by_before += by_line.sum()
    return by_before
