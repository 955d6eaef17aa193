"""The stall model's stages and its filter over many videos, compiled, with their gradients from a pass backwards.

`stages` is `StallStage.step`, and takes that class's fields in their order. Videos lie end to end from `starts`.
"""

import numpy as np
from numpy.typing import NDArray

from analysis.metrics.compiled import summing_kernel
from analysis.series import Floats

Places = NDArray[np.intp]
KEPT = 8
"""The values that `stages` keeps of each second, for `stages_backwards`."""


@summing_kernel
def stages(
    p: Floats, u: Floats, stall: Floats, loads: Floats, starts: Places, before: Floats, w: Floats, kept: Floats
) -> None:
    """Fill `w` and `kept`. `loads` is 1 in the seconds before which no content has played."""
    level, floor, brief, goodwill, goodwill_fade, pull, onset, growth, loading, fade, fall, rise, stalled = p[:13]
    memory_weight, memory_rate = p[13], p[14]
    for video in range(len(before)):
        rating = memory = before[video]
        best = annoyance = was_felt = 0.0
        for t in range(starts[video], starts[video + 1]):
            felt = stall[t] * (1 + brief) / (stall[t] + brief)
            gap = 0.0 if loads[t] else max(best - u[t], 0.0)
            kept[t, 0], kept[t, 1], kept[t, 2], kept[t, 3] = rating, memory, annoyance, gap
            kept[t, 4], kept[t, 5] = felt, max(felt - was_felt, 0.0)
            weight = loading if loads[t] else 1.0
            calm = (1 - weight * onset * kept[t, 5]) * (1 - weight * growth * stall[t])
            annoyance = 1 - calm * (1 - fade * annoyance)
            best, was_felt = u[t] + goodwill_fade * gap, felt
            target = u[t] + goodwill * goodwill_fade * gap
            kept[t, 6] = max(target - level, 0.0)
            target -= felt * pull * kept[t, 6]
            kept[t, 7] = target
            target -= annoyance * max(target - floor, 0.0)
            rating += (felt * stalled + (1 - felt) * (rise if target > rating else fall)) * (target - rating)
            memory += memory_rate * (rating - memory)
            w[t] = rating + memory_weight * (memory - rating)


@summing_kernel
def stages_backwards(
    p: Floats, stall: Floats, loads: Floats, starts: Places, kept: Floats, by_w: Floats, by_p: Floats, by_before: Floats
) -> None:
    """Add to `by_p` and `by_before`, and turn `by_w` into the derivative by u."""
    _, floor, brief, goodwill, goodwill_fade, pull, onset, growth, loading, fade, fall, rise, stalled = p[:13]
    memory_weight, memory_rate = p[13], p[14]
    for video in range(len(by_before)):
        by_rating = by_memory = by_best = by_annoyance = by_next_felt = 0.0
        for t in range(starts[video + 1] - 1, starts[video] - 1, -1):
            was_rating, was_memory, was_annoyance, gap = kept[t, 0], kept[t, 1], kept[t, 2], kept[t, 3]
            felt, begun, over_level, pulled = kept[t, 4], kept[t, 5], kept[t, 6], kept[t, 7]
            weight = loading if loads[t] else 1.0
            at_onset, in_stall = 1 - weight * onset * begun, 1 - weight * growth * stall[t]
            left = 1 - fade * was_annoyance
            annoyance, over_floor = 1 - at_onset * in_stall * left, max(pulled - floor, 0.0)
            way = pulled - annoyance * over_floor - was_rating
            speed = rise if way > 0 else fall
            rate = felt * stalled + (1 - felt) * speed
            ahead = was_rating + rate * way - was_memory

            by_p[13] -= by_w[t] * (1 - memory_rate) * ahead
            by_memory += by_w[t] * memory_weight
            by_p[14] += by_memory * ahead
            by_rating += by_w[t] * (1 - memory_weight) + by_memory * memory_rate
            by_memory *= 1 - memory_rate
            by_rate, by_target = by_rating * way, by_rating * rate
            by_rating *= 1 - rate
            by_p[11 if way > 0 else 10] += by_rate * (1 - felt)
            by_p[12] += by_rate * felt
            by_annoyance -= by_target * over_floor
            if over_floor > 0:
                by_p[1] += by_target * annoyance
                by_target *= 1 - annoyance
            if stall[t] > 0:
                by_onset, by_growth = by_annoyance * left * in_stall * begun, by_annoyance * left * at_onset * stall[t]
                by_p[6] += by_onset * weight
                by_p[7] += by_growth * weight
                by_p[8] += (by_onset * onset + by_growth * growth) * loads[t]
                by_begun = by_annoyance * left * in_stall * weight * onset if begun > 0 else 0.0
                by_felt = by_rate * (stalled - speed) - by_target * pull * over_level + by_begun + by_next_felt
                by_p[2] += by_felt * stall[t] * (stall[t] - 1) / (stall[t] + brief) ** 2
                by_next_felt = -by_begun
                by_p[5] -= by_target * felt * over_level
                if over_level > 0:
                    by_p[0] += by_target * felt * pull
                    by_target *= 1 - felt * pull
            else:
                by_next_felt = 0.0
            by_annoyance *= at_onset * in_stall
            by_p[9] += by_annoyance * was_annoyance
            by_annoyance *= fade
            by_missed = by_best + by_target * goodwill
            by_p[3] += by_target * goodwill_fade * gap
            by_p[4] += by_missed * gap
            by_gap = by_missed * goodwill_fade if gap > 0 else 0.0
            by_w[t], by_best = by_best + by_target - by_gap, by_gap
        by_before[video] += by_rating + by_memory


@summing_kernel
def filtered(b: Floats, f: Floats, x: Floats, starts: Places, y: Floats) -> None:
    """y[t] = Σ b[d] x[t − d] + Σ f[d] y[t − d], from rest in each video."""
    for video in range(len(starts) - 1):
        for t in range(starts[video], starts[video + 1]):
            total = b[0] * x[t]
            for d in range(min(len(f), t - starts[video]), 0, -1):
                total += b[d] * x[t - d] + f[d - 1] * y[t - d]
            y[t] = total


@summing_kernel
def filtered_backwards(
    b: Floats, f: Floats, x: Floats, starts: Places, y: Floats, by_y: Floats, by_x: Floats, by_b: Floats, by_f: Floats
) -> None:
    """Fill `by_x`, and add to `by_b` and `by_f`. `by_y` is used up."""
    for video in range(len(starts) - 1):
        first, end = starts[video], starts[video + 1]
        for t in range(end - 1, first - 1, -1):
            through_y, through_x = by_y[t], 0.0
            for d in range(min(len(f), end - 1 - t), 0, -1):
                through_y += f[d - 1] * by_y[t + d]
                through_x += b[d] * by_y[t + d]
            by_y[t], by_x[t] = through_y, through_x + b[0] * through_y
        for d in range(min(len(b), end - first)):
            later, earlier_x, earlier_y = by_y[first + d : end], x[first:end], y[first:end]
            with_x = with_y = 0.0
            for t in range(len(later)):
                with_x += later[t] * earlier_x[t]
                with_y += later[t] * earlier_y[t]
            by_b[d] += with_x
            if d:
                by_f[d - 1] += with_y
