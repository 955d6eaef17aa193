"""The demo's simulated panel. Its numbers show how the tools work, and say nothing about real viewers."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from analysis.series import Floats
from sessions.ratings import Rating, add_ratings
from sessions.store import Store
from studyapp.stimuli.output.manifest import BuildRecord, BuiltVideo, load_record

SUBJECTS = 16
_STALLED = -0.95  # the opinion of a stall, where the worst picture is -1


def add_panel(folder: Path) -> None:
    record = load_record(folder)
    hashes = {name: video.sha256 for name, video in record.videos.items()}
    add_ratings(Store(folder), _ratings(record), "simulated", hashes)


def _ratings(record: BuildRecord) -> Iterator[Rating]:
    for number in range(1, SUBJECTS + 1):
        random = np.random.default_rng(number)
        gain, bias, quickness = random.uniform(0.8, 1.3), random.normal(0, 5), random.uniform(0.3, 0.6)
        for name, video in record.videos.items():
            opinion = 50 + bias + gain * 40 * _liking(video)
            scores = _slider(opinion.tolist(), quickness, random)
            yield Rating(f"simulated{number:02}", video.session, name, video.role, scores, simulated=True)


def _liking(video: BuiltVideo) -> Floats:
    """From -1 to 1, for each of the viewer's seconds."""
    stall = np.array([second.stall for second in video.seconds])
    picture = np.nan_to_num(np.tanh((np.array(video.stsq, float) - 50) / 25))
    return np.asarray((1 - stall) * picture + stall * _STALLED)


def _slider(opinions: Sequence[float], quickness: float, random: np.random.Generator) -> Floats:
    """From the middle, a second behind, quicker to punish than to forgive, and with a wandering hand."""
    position, drift, scores = 50.0, 0.0, []
    for opinion in [50.0, *opinions[:-1]]:
        position += (opinion - position) * quickness * (1.3 if opinion < position else 0.8)
        drift = 0.85 * drift + random.normal(0, 4)
        scores.append(position + drift)
    return np.clip(scores, 0, 100)
