"""What a file holds, whatever its layout."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from analysis.panel.opinion import Opinion, Vote
from analysis.series import Floats, Origin, Series
from sessions.names import name_key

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
    origins: dict[str, Origin] = field(default_factory=dict)
    """By video. `add` leaves them to `layouts.origins.add_origins`, which can name the file at fault."""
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

    def inputs_only(self) -> "Contents":
        inputs = {("" if one.group == one.video else one.group, one.video): dict(one.inputs) for one in self.series}
        return replace(self, ratings=[], series=[], overall={}, inputs=self.inputs | inputs)

    def add(self, other: "Contents") -> list[str]:
        """Returns what the two disagree on, in which this one's values stand."""
        self.ratings += other.ratings
        self.series += other.series
        self.votes += other.votes
        unlike = []
        for video, inputs in other.inputs.items():
            unlike += [f"the {name} of {video[1]}" for name in merge_inputs(self.inputs.setdefault(video, {}), inputs)]
        for video, opinion in other.overall.items():
            if abs((first := self.overall.get(video, opinion)).mos - opinion.mos) > 1e-6:
                unlike.append(f"the overall score of {video[1]}")
            else:
                first = opinion
            self.overall[video] = first
        self.simulated |= other.simulated
        self.as_written |= other.as_written
        self.headers |= other.headers
        return unlike

    def settle(self) -> list[str]:
        """Give the inputs of no group to that video in each group. Returns those that a series has otherwise."""
        grouped = [video for video in self.inputs if video[0] and ("", video[1]) in self.inputs]
        for video in grouped:
            self.inputs[video] = self.inputs["", video[1]] | self.inputs[video]
        return [
            f"the {name} of {one.video}"
            for one in self.series
            for name in merge_inputs(
                dict(one.inputs), self.inputs.get((one.group, one.video)) or self.inputs.get(("", one.video), {})
            )
        ]


def merge_inputs(known: Inputs, more: Inputs) -> list[str]:
    """Fill the gaps in `known`, and name the inputs on which the two disagree."""
    unlike = []
    for name, values in more.items():
        both = np.full((2, max(len(values), len(known.get(name, values)))), np.nan)
        for row, column in zip(both, (known.get(name, values), values), strict=True):
            row[: len(column)] = column
        if (np.abs(both[0] - both[1]) > 0.05 * np.nanmax(np.abs(both), initial=0)).any():
            unlike.append(name)
        known[name] = np.where(np.isnan(both[0]), both[1], both[0])
    return unlike


class Spellings:
    """Within a table, names with one key are one. This does the same across files, by the first spelling."""

    def __init__(self) -> None:
        self._first: dict[tuple[str, str], str] = {}

    def applied(self, found: Contents) -> Contents:
        def video(group: str, name: str) -> Video:
            return self._spelt("group", group), self._spelt("video", name)

        def trial(one: "Rating | Vote") -> tuple[str, str, str]:
            from sessions.subjects import id_key  # which loads the database's library

            return self._spelt("subject", one.subject, id_key), *video(one.session, one.video)

        return replace(
            found,
            ratings=[
                replace(one, subject=(new := trial(one))[0], session=new[1], video=new[2]) for one in found.ratings
            ],
            series=[replace(one, group=(key := video(one.group, one.video))[0], video=key[1]) for one in found.series],
            inputs={video(*key): inputs for key, inputs in found.inputs.items()},
            origins={
                self._spelt("video", name): Origin(*map(self._spelt, Origin._fields, origin))
                for name, origin in found.origins.items()
            },
            votes=[Vote(*trial(one), one.score) for one in found.votes],
            overall={
                (key := video(*old)): replace(one, session=key[0], video=key[1]) for old, one in found.overall.items()
            },
        )

    def _spelt(self, kind: str, name: str, key: Callable[[str], str] = name_key) -> str:
        return self._first.setdefault((kind, key(name)), name)
