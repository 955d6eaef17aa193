"""TVSQ from a known Hammerstein-Wiener system, computed without any of the code under test."""

import numpy as np
from scipy.signal import lfilter

from analysis.series import Series


def known_tvsq(stsq, pole=0.6, start=None):
    """Viewers who respond a second late. With `start`, their filter begins at that level of u."""
    u = 1 / (1 + np.exp(-0.08 * (stsq - 45)))
    before = u[0] if start is None else start
    v = before + lfilter(np.array([0, 0.7, 0.3]) * (1 - pole), [1, -pole], u - before)
    return 10 + 80 / (1 + np.exp(-4 * (v - 0.5)))


def known_series(lengths=(80,) * 6, noise=0.0, seed=0, pole=0.6, start=None):
    """Videos v0, v1, ... in three groups, whose STSQ steps every few seconds. `ci` is 2."""
    random, series = np.random.default_rng(seed), []
    for n, length in enumerate(lengths):
        stsq = np.repeat(random.uniform(15, 90, length), random.integers(2, 9, length))[:length]
        tvsq = known_tvsq(stsq, pole, start) + noise * random.normal(size=length)
        series.append(Series(f"v{n}", f"g{n % 3}", tvsq, np.full(length, 2.0), {"stsq": stsq}))
    return series


def worst_error(model, series, skip=12):
    return max(np.abs(model.predict(one.inputs) - one.tvsq)[skip:].max() for one in series)


def stalled_series(count=9, seconds=50, noise=0.5, seed=0):
    """Simulated viewers who drop at once in a stall, recover slowly and bear a grudge. Some videos load first."""
    random, series = np.random.default_rng(seed), []
    for n in range(count):
        stsq = np.repeat(random.uniform(35, 75, seconds), 7)[:seconds]
        stall = np.zeros(seconds)
        stall[: 2 * (n % 3 == 0)] = 1
        for start in random.choice(np.arange(8, seconds - 8, 9), 2, replace=False):
            length = random.integers(1, 6)
            stall[start : start + length + 1] = [1] * length + [0.4]
        rating, grudge, tvsq = 50.0, 0.0, []
        for quality, stalled in zip(stsq, stall, strict=True):
            tvsq.append(rating)
            grudge = 0.95 * grudge + 1.5 * stalled
            rating += stalled * 0.6 * (18 - rating) + (1 - stalled) * 0.25 * (quality - grudge - rating)
        inputs = {"stsq": np.where(stall == 1, np.nan, stsq), "stall": stall}
        series.append(Series(f"v{n}", f"g{n % 3}", tvsq + random.normal(0, noise, seconds), np.ones(seconds), inputs))
    return series
