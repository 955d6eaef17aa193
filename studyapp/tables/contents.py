"""What a file holds, whatever its layout."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from analysis.panel.opinion import Opinion, Vote
from analysis.series import Floats, Series

if TYPE_CHECKING:
    from sessions.ratings import Rating

Inputs = dict[str, Floats]
Video = tuple[str, str]
"""A group or session, which is empty if the file names none, and a video."""


@dataclass
class Contents:
    ratings: list["Rating"] = field(default_factory=list)
    series: list[Series] = field(default_factory=list)
    inputs: dict[Video, Inputs] = field(default_factory=dict)
    """Those that are not part of `series`."""
    votes: list[Vote] = field(default_factory=list)
    """Each subject's overall score."""
    overall: dict[Video, Opinion] = field(default_factory=dict)
    """The overall scores that come averaged."""
    simulated: bool = False
    as_written: bool = False
    """Whether it is a TVSQ table with studyapp's own columns, and a row a second."""
    headers: dict[str, None] = field(default_factory=dict)
    """The file's own names for its columns or variables."""

    def identities(self) -> Iterator[tuple[str, ...]]:
        """What no second file may have too: its kind, and whose it is."""
        yield from (("ratings", rating.subject, rating.session, rating.video) for rating in self.ratings)
        yield from (("tvsq", one.group, one.video) for one in self.series)
        yield from (("overall score", vote.subject, vote.session, vote.video) for vote in self.votes)
        if not self.ratings:  # each subject's file may repeat them
            yield from ((name, *video) for video, inputs in self.inputs.items() for name in inputs)

    def add(self, other: "Contents") -> None:
        self.ratings += other.ratings
        self.series += other.series
        self.votes += other.votes
        for video, inputs in other.inputs.items():
            own = self.inputs.setdefault(video, {})
            own |= {name: values for name, values in inputs.items() if len(values) > len(own.get(name, ()))}
        self.overall |= other.overall
        self.simulated |= other.simulated
        self.as_written |= other.as_written
        self.headers |= other.headers
