"""Votes as files give them, whatever the layout, and the scale that they are on."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from analysis.panel.opinion import Vote
from analysis.series import Origin
from assets.messages import Message, flag, plan_key
from assets.progress import Warn
from assets.wording import listed, plural
from sessions.names import name_key
from studyapp.errors import InputError

Scale = tuple[float, float]
"""The lowest and the highest vote."""

USUAL_SCALES = ((1, 5), (0, 100))
_SCALES = ((1, 5), (1, 7), (1, 9), (0, 10), (0, 100))
_STRAY = 0.05


class GivenVote(NamedTuple):
    vote: Vote
    where: str
    """Its file and line, to begin a message."""
    role: str = ""
    showing: str = ""
    """What tells it from the subject's other votes on the video in that session."""
    simulated: bool = False


@dataclass(frozen=True)
class Described:
    """What is not said of a video is empty text."""

    video: str
    where: str
    source: str = ""
    condition: str = ""


@dataclass
class GivenVotes:
    votes: list[GivenVote] = field(default_factory=list)
    videos: dict[str, Described] = field(default_factory=dict)
    """By the `name_key` of each."""
    references: set[str] = field(default_factory=set)
    """Likewise, those that a table without votes calls a reference."""
    top: float | None = None
    """That of the scale, if a file says."""
    metrics: dict[tuple[str, str], float] = field(default_factory=dict)
    """By a video's `name_key` and the metric's name."""

    def describe(self, new: Described) -> None:
        video = new.video
        old = self.videos.setdefault(name_key(video), new)
        for kind, first, second in (("source", old.source, new.source), ("condition", old.condition, new.condition)):
            if first and second and name_key(first) != name_key(second):
                raise InputError(
                    f"{new.where}: the video {video!r} has two {kind}s, {second!r} here and {first!r} in {old.where}. "
                    "Give it one, or give the two videos different names."
                )
        known = replace(old, source=old.source or new.source, condition=old.condition or new.condition)
        self.videos[name_key(video)] = known

    def add(self, other: "GivenVotes") -> None:
        self.votes += other.votes
        self.references |= other.references
        self.metrics = other.metrics | self.metrics
        self.top = other.top if self.top is None else self.top
        for described in other.videos.values():
            self.describe(described)

    @property
    def origins(self) -> dict[str, Origin]:
        return {
            one.video: Origin(one.source, one.condition) for one in self.videos.values() if one.source or one.condition
        }


def parse_scale(text: str) -> Scale:
    number = r"\s*(-?[0-9]+(?:\.[0-9]+)?)\s*"
    if not (match := re.fullmatch(f"{number}(?:-|–|,|:|to){number}", text)):
        raise InputError(Message(f"{text!r} is no scale.", "Give its lowest and its highest vote, as in 1-5."))
    return float(match[1]), float(match[2])


def guess_scale(scores: Sequence[float]) -> Scale | None:
    """The narrowest usual one. A few strays do not make a scale wider, so that they can be refused."""
    votes = np.array(scores)
    outside = {scale: int(np.sum((votes < scale[0]) | (votes > scale[1]))) for scale in _SCALES}
    few = max(_STRAY * len(votes), len(votes) > 2)
    if outside[1, 5] <= few or (outside[0, 10] and outside[1, 5] <= len(votes) / 4):
        return 1, 5
    whole = next((scale for scale in _SCALES[:-1] if not outside[scale]), None)
    return whole or next((scale for scale in _SCALES[1:] if outside[scale] <= few), None)


def check_one_scale(votes: Sequence[GivenVote], scale: Scale, warn: Warn, *, guessed: bool) -> None:
    """Votes from 1 to 5 also fit every wider scale, so only a subject who never leaves them gives that away."""
    by_subject = defaultdict(list)
    for one in votes:
        by_subject[one.vote.subject].append(one)
    wide = scale[1] >= _SCALES[-1][1]
    enough = 3 if wide else 12
    narrow = [own for own in by_subject.values() if len(own) >= enough and all(1 <= x.vote.score <= 5 for x in own)]
    if scale[1] <= 5 or not narrow:
        return
    cause = (
        f"{narrow[0][0].where}: {listed([own[0].vote.subject for own in narrow])} gave only votes from 1 to 5, on a "
        f"scale taken to be {scale[0]:g} to {scale[1]:g}. Votes on different scales cannot be pooled."
    )
    if not (guessed and wide):
        return warn(cause)
    raise InputError(
        Message(cause, "Analyse them apart, or if the scale was the same, give it with " + flag("--scale") + ".")
    )


def refuse_outside(votes: Sequence[GivenVote], scale: Scale, of_study: bool = False) -> None:
    if outside := [one for one in votes if not scale[0] <= one.vote.score <= scale[1]]:
        (subject, _, video, score), more = outside[0].vote, len(outside) - 1
        others = f", like {plural(more, 'other')}" if more else ""
        cause = (
            f"{outside[0].where}: the vote {score:g} of {subject!r} on {video!r} is outside the scale of "
            f"{scale[0]:g} to {scale[1]:g}{others}."
        )
        other = "change " + plan_key("scale") + "." if of_study else "give it with " + flag("--scale") + ", as in 0-10."
        raise InputError(Message(cause, "Correct it, or leave the cell empty. If the scale is another, " + other))
