"""Simulated panels that vote on sources × conditions. The first condition is the hidden reference."""

import numpy as np

from analysis.panel.ballots import Ballots, Stimulus
from analysis.panel.opinion import Vote
from analysis.panel.reliability import Votes


def ballots_of(scores):
    """From (subjects, sources, conditions), with NaN for no vote."""
    votes = [Vote(f"s{s}", "", f"v{k}-c{c}", x) for (s, k, c), x in np.ndenumerate(scores) if np.isfinite(x)]
    places = np.ndindex(scores.shape[1:])
    return Ballots.of(votes, {f"v{k}-c{c}": Stimulus(f"v{k}", f"c{c}", f"v{k}-c0") for k, c in places})


def null_study(random, subjects=24, sources=6, conditions=5, share=None, whole=False):
    """The scores and each condition's true MOS, which is the same for all, though not within a source.

    Subjects differ in bias, noise and taste for each source. `share` gives the least and most that one rates.
    """
    cells = random.normal(0, 0.3, (sources, conditions))
    quality = 3 + np.linspace(-0.8, 0.8, sources)[:, None] + cells - cells.mean(axis=0)
    taste = random.normal(0, 0.5, (subjects, 1, 1)) + random.normal(0, 0.25, (subjects, sources, 1))
    noise = random.uniform(0.4, 0.8, (subjects, 1, 1)) * random.normal(size=(subjects, sources, conditions))
    scores = quality + taste + noise
    while share:
        counts = random.uniform(*share, (subjects, 1)) * quality.size
        seen = random.random((subjects, quality.size)).argsort(axis=1) < counts
        if seen.any(axis=0).all():
            scores[~seen.reshape(scores.shape)] = np.nan
            break
    return (np.rint(scores) if whole else scores), 3.0


def careless_votes(random, sources=8, conditions=6, reach=1.5):
    """24 subjects on five categories, of whom s0 votes at random and s1 has the scale upside down."""
    quality = 3 + np.linspace(reach, -reach, conditions) + random.normal(0, 0.35, (sources, conditions))
    noise = random.uniform(0.4, 0.75, (24, 1, 1)) * random.normal(size=(24, sources, conditions))
    scores = np.clip(np.rint(quality + random.normal(0, 0.35, (24, 1, 1)) + noise), 1, 5)
    scores[0], scores[1] = random.integers(1, 6, quality.shape), 6 - scores[1]
    return scores


def careless_traces(random, videos=6, seconds=60):
    """Likewise with sliders: s0 wanders, and the others follow the quality with their own bias, gain and delay."""
    from scipy.signal import lfilter

    def wandering(sd, memory):
        steps = random.normal(0, sd * (1 - memory**2) ** 0.5, (24, seconds + 50))
        return lfilter([1], [1, -memory], steps)[:, 50:]

    bias, gain, delays = random.normal(0, 7, (24, 1)), random.uniform(0.7, 1.3, (24, 1)), random.integers(1, 4, 24)
    panel = []
    for video in range(videos):
        quality = random.normal(0, 10) + np.repeat(random.uniform(-30, 30, seconds // 8 + 2), 8)
        felt = lfilter([0.5], [1, -0.5], [quality[4 - delay :][:seconds] for delay in delays])
        scores = np.clip(50 + bias + gain * felt + random.normal(0, 3, (24, 1)) + wandering(6, 0.85), 0, 100)
        scores[0], scores[1] = np.clip(50 + wandering(22, 0.9)[0], 0, 100), 100 - scores[1]
        names = tuple(f"s{number}" for number in range(24))
        panel.append(Votes("one", f"v{video}", names, scores, scores, np.zeros(scores.shape, bool)))
    return panel
