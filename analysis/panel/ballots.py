"""Votes as arrays, with what each video is: its source, its condition and its hidden reference."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analysis.errors import DataError
from analysis.ordering import natural_order
from analysis.panel.joint import Indices, weighted_means
from analysis.panel.opinion import Vote
from analysis.series import Floats


@dataclass(frozen=True)
class Stimulus:
    """What is not known of a video is empty text."""

    source: str = ""
    condition: str = ""
    reference: str = ""
    """The name of its hidden reference. That of a reference is its own."""


@dataclass(frozen=True, eq=False)
class Ballots:
    """`subject`, `video` and `score` have an entry for each subject's vote on a video, sorted in that order."""

    subjects: tuple[str, ...]
    videos: tuple[str, ...]
    stimuli: tuple[Stimulus, ...]
    """One for each of `videos`."""
    subject: Indices
    video: Indices
    score: Floats

    @classmethod
    def of(cls, votes: Sequence[Vote], stimuli: Mapping[str, Stimulus] | None = None) -> "Ballots":
        """A video is known by its name, in any session. One subject's several votes on it become their mean."""
        if not votes:
            raise DataError("There are no votes. Give at least one.")
        subjects = {name: n for n, name in enumerate(sorted({vote.subject for vote in votes}, key=natural_order))}
        videos = {name: n for n, name in enumerate(sorted({vote.video for vote in votes}, key=natural_order))}
        places = [subjects[vote.subject] * len(videos) + videos[vote.video] for vote in votes]
        cells, cell = np.unique(places, return_inverse=True)
        score = weighted_means(np.array([vote.score for vote in votes], float), np.ones(len(votes)), cell)
        described = tuple((stimuli or {}).get(name, Stimulus()) for name in videos)
        return cls(tuple(subjects), tuple(videos), described, cells // len(videos), cells % len(videos), score)

    @property
    def votes(self) -> list[Vote]:
        rows = zip(self.subject.tolist(), self.video.tolist(), self.score.tolist(), strict=True)
        return [Vote(self.subjects[subject], "", self.videos[video], score) for subject, video, score in rows]

    @property
    def complete(self) -> bool:
        """Whether everybody voted on every video."""
        return len(self.score) == len(self.subjects) * len(self.videos)

    @cached_property
    def reference(self) -> Indices:
        """For each video the number of its reference, or −1 if it has none that anybody voted on."""
        numbers = {name: number for number, name in enumerate(self.videos)}
        return np.array([numbers.get(one.reference, -1) for one in self.stimuli], np.intp)

    @cached_property
    def sources(self) -> dict[str, Indices]:
        """The numbers of each one's videos, in natural order."""
        return _grouped([one.source for one in self.stimuli])

    @cached_property
    def conditions(self) -> dict[str, Indices]:
        return _grouped([one.condition for one in self.stimuli])

    def without(self, subjects: Collection[str]) -> "Ballots":
        kept = [vote for vote in self.votes if vote.subject not in subjects]
        return Ballots.of(kept, dict(zip(self.videos, self.stimuli, strict=True)))

    def table(self) -> Floats:
        """Shape (subjects, videos), with NaN where there is no vote."""
        scores = np.full((len(self.subjects), len(self.videos)), np.nan)
        scores[self.subject, self.video] = self.score
        return scores


def _grouped(names: Sequence[str]) -> dict[str, Indices]:
    groups: dict[str, list[int]] = {name: [] for name in sorted(set(names), key=natural_order)}
    for number, name in enumerate(names):
        groups[name].append(number)
    return {name: np.array(numbers, np.intp) for name, numbers in groups.items() if name}
