"""The overall scores of a study or of files, as each video's mean opinion score."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from analysis.panel.opinion import Opinions, Vote, opinions
from analysis.series import Origin, Series
from assets.progress import Warn
from assets.roles import Role
from assets.wording import listed, plural
from studyapp.datasets.joining import ByVideo
from studyapp.datasets.origins import by_group
from studyapp.tables.contents import Contents

if TYPE_CHECKING:
    from studyapp.datasets.counted import Counted


def study_votes(record: "Counted", warn: Warn) -> list[Vote]:
    """Of the trials that are analysed, hidden references too."""
    trials = [t for t in record.trials if t.counts and t.role != Role.TRAINING and t.subject not in record.excluded]
    votes = [Vote(t.subject, t.session, t.video, t.overall_score) for t in trials if t.overall_score is not None]
    if votes and (without := [f"{t.subject} on {t.video}" for t in trials if t.overall_score is None]):
        warn(f"No overall score: {plural(len(without), 'trial')} ({listed(without)}).")
    return votes


def study_opinions(record: "Counted", origins: Mapping[str, Origin], warn: Warn) -> Opinions | None:
    return opinions(by_group(votes, origins)) if (votes := study_votes(record, warn)) else None


def given_opinions(found: Contents, series: Sequence[Series], grouped: Sequence[Series], warn: Warn) -> Opinions | None:
    """Under the names of `grouped`, which is `series` after any change of groups."""
    votes = by_group(found.votes, found.origins) if found.ratings else found.votes
    given = opinions(votes) if votes else Opinions(tuple(found.overall.values()))
    if not given.videos:
        return None
    by_video = ByVideo({(one.session, one.video): one for one in given.videos})
    matches = [by_video.of(one.group, one.video) for one in series]
    if without := [one.video for one, match in zip(series, matches, strict=True) if match is None]:
        warn(f"No overall score: {plural(len(without), 'video')} ({listed(without)}).")
    named = [replace(m, session=one.group, video=one.video) for one, m in zip(grouped, matches, strict=True) if m]
    used = set(map(id, matches))
    if others := [one for one in given.videos if id(one) not in used]:
        warn(f"An overall score, but no TVSQ: {listed([one.video for one in others])}.")
    return replace(given, videos=(*named, *others))
