"""The searches over coming segments, compiled. Arrays of the ladder have the shape (segments, rungs)."""

import math

import numpy as np
from numpy.typing import NDArray

from analysis.metrics.compiled import kernel
from analysis.series import Floats

Rungs = NDArray[np.intp]


@kernel
def best_paths(worth: Floats, rating: Floats, switch: float, follow: Rungs, ahead: Floats) -> None:
    """Fill `follow[n, r]`: the rung of segment n, after rung r, on the path with the most `worth` less its switches.

    `ahead`, shape (2, rungs), is room to work in.
    """
    segments, rungs = worth.shape
    ahead[:] = 0.0
    for n in range(segments - 1, 0, -1):
        for was in range(rungs):
            best = -math.inf
            for rung in range(rungs):
                value = worth[n, rung] + ahead[n % 2, rung] - switch * abs(rating[n, rung] - rating[n - 1, was])
                if value > best:
                    best, follow[n, was] = value, rung
            ahead[(n - 1) % 2, was] = best


@kernel
def best_plan(
    worth: Floats,
    rating: Floats,
    bits: Floats,
    follow: Rungs,
    first: int,
    end: int,
    last_rating: float,
    buffer: float,
    seconds: float,
    room: float,
    switch: float,
    speeds: Floats,
    chances: Floats,
    stall_seconds: Floats,
    stall_costs: Floats,
    reserve: float,
    scores: Floats,
) -> None:
    """Fill `scores` with the worth of each rung for segment `first`, when it is followed by the best of the paths.

    The network has each of `speeds` with its chance. `reserve` is the worth of the logarithm of the buffer at `end`.
    """
    for opening in range(worth.shape[1]):
        scores[opening] = -math.inf
        for path in range(len(follow)):
            score, rung, was = 0.0, opening, last_rating
            for n in range(first, end):
                rung = follow[path, n, rung] if n > first else rung
                score += worth[n, rung] - (switch * abs(rating[n, rung] - was) if n else 0.0)
                was = rating[n, rung]
            for case in range(len(speeds)):
                held, rung = buffer, opening
                for n in range(first, end):
                    rung = follow[path, n, rung] if n > first else rung
                    held = min(held, room) - bits[n, rung] / speeds[case]
                    if held < 0:
                        k = 1
                        while k < len(stall_seconds) - 1 and stall_seconds[k] < -held:
                            k += 1
                        slope = (stall_costs[k] - stall_costs[k - 1]) / (stall_seconds[k] - stall_seconds[k - 1])
                        score -= chances[case] * (stall_costs[k] + slope * (-held - stall_seconds[k]))
                    held = max(held, 0.0) + seconds
                if not case:
                    score += reserve * math.log(min(held, room + seconds))
            scores[opening] = max(scores[opening], score)


@kernel
def mpc_rung(
    utility: Floats,
    times: Floats,
    last: int,
    buffer: float,
    seconds: float,
    room: float,
    switch: float,
    penalty: float,
    at: Floats,
) -> int:
    """The first rung of the best of all plans, by their utility, less `switch` × its changes and `penalty` × stalls.

    `utility` rises. `times` are the download times of the coming segments. The search is depth first, and leaves
    a branch that cannot win. `at`, shape (segments + 1, 3), is room for each depth's rung, buffer and score.
    """
    depth, horizon, top, best, chosen = 0, len(times), utility[-1], -math.inf, 0
    at[0, 0], at[0, 1], at[0, 2] = -1, buffer, 0.0
    while depth >= 0:
        at[depth, 0] += 1
        rung = int(at[depth, 0])
        if rung == len(utility):
            depth -= 1
            continue
        held = min(at[depth, 1], room) - times[depth, rung]
        change = switch * abs(utility[rung] - utility[int(at[depth - 1, 0]) if depth else last])
        score = at[depth, 2] + utility[rung] - change + penalty * min(held, 0.0)
        left = horizon - 1 - depth
        if score + max(left * utility[rung], left * top - switch * (top - utility[rung])) <= best:
            continue
        if left:
            depth += 1
            at[depth, 0], at[depth, 1], at[depth, 2] = -1, max(held, 0.0) + seconds, score
        else:
            best, chosen = score, int(at[0, 0])
    return chosen
