"""The simulated viewers of the demo and of a rehearsal. Their numbers say nothing about real viewers."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from analysis.series import Floats
from sessions.ratings import Rating, add_ratings
from sessions.store import Store
from studyapp.stimuli.output.manifest import BuildRecord, BuiltVideo, load_record

SUBJECTS = 16
_STALLED = -0.95  # the opinion of a stall, where the worst picture is -1
_VOTE_NOISE = 14  # of 100: with rounding, about 0.6 of a category


def add_panel(folder: Path) -> None:
    record = load_record(folder)
    hashes = {name: video.sha256 for name, video in record.videos.items()}
    add_ratings(Store(folder), _ratings(record), "simulated", hashes)


class Viewer:
    """One simulated subject, whose habits follow from their number."""

    def __init__(self, number: int) -> None:
        self.name, self._random = f"simulated{number:02}", np.random.default_rng(number)
        self._gain, self._bias = self._random.uniform(0.8, 1.3), self._random.normal(0, 5)
        self._quickness = self._random.uniform(0.3, 0.6)

    def trace(self, video: BuiltVideo) -> Floats:
        return _slider(self._opinion(video).tolist(), self._quickness, self._random)

    def vote(self, video: BuiltVideo, scale: tuple[int, int]) -> float:
        """The worst moment weighs more than its share of the time."""
        opinion = self._opinion(video)
        felt = 0.75 * opinion.mean() + 0.25 * opinion.min() + self._random.normal(0, _VOTE_NOISE)
        return float(np.round(np.interp(felt, (0, 100), scale)))

    def _opinion(self, video: BuiltVideo) -> Floats:
        return 50 + self._bias + self._gain * 40 * _liking(video)


def _ratings(record: BuildRecord) -> Iterator[Rating]:
    for viewer in map(Viewer, range(1, SUBJECTS + 1)):
        for name, video in record.videos.items():
            yield Rating(viewer.name, video.session, name, video.role, viewer.trace(video), simulated=True)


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
