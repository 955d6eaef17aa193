"""Simulated panels whose truth is known."""

import numpy as np
from scipy.signal import lfilter

from analysis.series import Trace


def true_quality(videos=12, seconds=60, seed=0):
    """Each video is better than the one before, and wanders."""
    random = np.random.default_rng(seed)
    phases = random.uniform(0, 7, (videos, 1))
    return np.linspace(25, 75, videos)[:, None] + 7 * np.sin(np.arange(seconds) / 6 + phases)


def simulated_traces(truth, rated, seed=0, noise=4.0, memory=0.0, bias=8.0, scale=0.2):
    """`rated` lists each subject's videos. Their noise has the lag-one correlation `memory`."""
    random, traces = np.random.default_rng(seed), []
    for number, videos in enumerate(rated):
        offset, gain = random.normal(0, bias), np.exp(random.normal(0, scale))
        for video in videos:
            white = random.normal(0, noise, truth.shape[1] + 50)
            wander = lfilter([np.sqrt(1 - memory**2)], [1, -memory], white)[50:]
            traces.append(Trace(f"s{number}", "one", f"v{video}", 50 + offset + gain * (truth[video] - 50) + wander))
    return traces


def neighbours(subjects=27, videos=12, each=4):
    return [range(first, first + each) for first in np.arange(subjects) % (videos - each + 1)]
