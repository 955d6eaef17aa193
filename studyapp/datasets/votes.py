"""The votes or overall scores of a study or of files, with each video's source, condition and hidden reference."""

import posixpath
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from analysis.panel.ballots import Ballots, Stimulus
from analysis.panel.opinion import Vote
from analysis.series import Origin
from assets.messages import Message, flag
from assets.progress import Progress, Warn, no_progress, no_warning
from assets.roles import Role
from assets.wording import listed, plural
from sessions.names import name_key
from sessions.plan import Plan
from sessions.store import Store
from sessions.subjects import id_key
from sessions.trials import Trial
from studyapp.datasets.counted import Counted, read_counted
from studyapp.datasets.origins import study_origins
from studyapp.datasets.overall import study_votes
from studyapp.errors import InputError
from studyapp.study import open_study
from studyapp.tables.files import Source, files_of, is_study, paths_of, read_each, source_name
from studyapp.tables.given_votes import (
    USUAL_SCALES,
    GivenVote,
    GivenVotes,
    Scale,
    check_one_scale,
    guess_scale,
    refuse_outside,
)
from studyapp.tables.layouts.votes import read_votes
from studyapp.tables.options import ReadOptions

REFERENCE = "reference"
"""The condition of a hidden reference that has none, among videos that have."""
_LIKELY_REFERENCES = ("hrc00", "hrc0", "original")
"""Conditions that are taken for the hidden reference if nothing else is. The first is VQEG's."""


class NoVotes(InputError):
    """The study or the files are in order, but hold no vote."""


@dataclass(frozen=True, eq=False)
class VoteData:
    """Training, unfinished trials and excluded subjects are left out."""

    votes: tuple[Vote, ...]
    """As they were given, each with its session."""
    ballots: Ballots
    scale: Scale | None
    """None if the votes fit no usual scale. They then have no DMOS."""
    simulated_subjects: tuple[str, ...] = ()
    metrics: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """Those of each test video that stood beside the votes in a table, if they were asked for."""

    @property
    def top(self) -> float:
        return self.scale[1] if self.scale else float("nan")


def load_votes(
    source: Source,
    progress: Progress = no_progress,
    warn: Warn = no_warning,
    *,
    scale: Scale | None = None,
    reading: ReadOptions | None = None,
    metrics: Sequence[str] | None = None,
) -> VoteData:
    """Without a `scale`, it is the study's, or the usual one that the files' votes fit. `metrics` is `read_votes`'s."""
    if scale and not scale[0] < scale[1]:
        raise InputError(f"A scale cannot run from {scale[0]:g} to {scale[1]:g}. Give the lowest vote first.")
    if not is_study(source):
        return _of_files(source, scale, reading or ReadOptions(), metrics, progress, warn)
    if reading and reading != ReadOptions():
        options = flag("--column") + " and " + flag("--encoding")
        raise InputError(Message(f"{source_name(source)} is a study.", options + " are for tables."))
    plan, store = open_study(paths_of(source)[0])
    return recorded_votes(store, plan, read_counted(store, progress, warn), warn, scale)


def recorded_votes(store: Store, plan: Plan, record: Counted, warn: Warn, scale: Scale | None = None) -> VoteData:
    """For a caller that has read the record already."""
    folder = store.folder
    if not (votes := study_votes(record, warn)):
        remedy = (
            "Run a subject, or import votes." if plan.by_vote else "Subjects are asked for one if the plan says so."
        )
        raise NoVotes(f"{folder} has no {'votes' if plan.by_vote else 'overall scores'}. {remedy}")
    trials = voted_trials(record, votes)
    known = recorded_scale(store, plan, trials)
    if known and scale and known != scale:
        cause = f"The votes of {folder} were given from {known[0]:g} to {known[1]:g}."
        raise InputError(Message(cause, "Leave out " + flag("--scale") + "."))
    given = [
        GivenVote(vote, str(folder), simulated=t.source == "simulated") for vote, t in zip(votes, trials, strict=True)
    ]
    return _gathered(str(folder), given, study_stimuli(store, plan, trials), known or scale, warn)


def recorded_scale(store: Store, plan: Plan, trials: Sequence[Trial]) -> Scale | None:
    """None if all are overall scores that were imported into a continuous study, which takes them as they are."""
    scales = {trial.vote_scale for trial in trials if trial.method or trial.source != "imported"}
    if len(scales) > 1:
        both = " and ".join(f"from {low} to {high}" for low, high in sorted(scales))
        raise InputError(f"{store.folder} has votes {both}, which cannot be pooled. Exclude the subjects of one.")
    return min(scales) if scales else plan.vote_scale if plan.by_vote else None


def voted_trials(record: Counted, votes: Sequence[Vote]) -> list[Trial]:
    """The trial of each of `votes`."""
    counted = {(trial.subject, trial.session, trial.video): trial for trial in record.trials if trial.counts}
    return [counted[vote[:3]] for vote in votes]


def study_stimuli(store: Store, plan: Plan, trials: Sequence[Trial]) -> dict[str, Stimulus]:
    """Of the videos of `trials`. One that the plan does not list has the reference of its source or its session."""
    rated = {trial.video for trial in trials}
    everywhere = [(session, plan.videos(session)) for session in plan.sessions]
    by_file = {_file_key(video.file): video.name for _, videos in everywhere for video in videos if video.name in rated}
    found: dict[str, Stimulus] = {}
    for session, videos in everywhere:
        masters = {name: _file_key(file or "") for name, file in plan.references(session).items()}
        hidden = {video.source: video.name for video in videos if video.role == Role.REFERENCE}
        of_source = defaultdict(set)
        for video in (video for video in videos if video.role == Role.TEST):
            of_source[video.source].add(masters[video.name])
        for video in (video for video in videos if video.role != Role.TRAINING and video.name in rated):
            if video.role == Role.REFERENCE or _file_key(video.file) in masters.values():
                reference = video.name
            else:  # a hidden reference stands for a master that nobody rated, if all its source's tests have that one
                stand_in = hidden.get(video.source, "") if len(of_source[video.source]) == 1 else ""
                reference = by_file.get(masters[video.name], stand_in)
            if not found.get(video.name, Stimulus()).reference:
                found[video.name] = Stimulus(video.source or "", video.condition or "", reference)
    origins, references = defaultdict(Origin, study_origins(store, plan, trials)), defaultdict(set)
    for trial in (trial for trial in trials if trial.role == Role.REFERENCE):
        for source in ("", origins[trial.video].source):
            references[trial.session, source].add(trial.video)
    for trial in (trial for trial in trials if trial.video not in found):
        origin = origins[trial.video]
        own = {trial.video} if trial.role == Role.REFERENCE else references[trial.session, origin.source]
        found[trial.video] = Stimulus(*origin, min(own) if len(own) == 1 else "")
    return with_reference_condition(found)


def _of_files(
    source: Source,
    scale: Scale | None,
    reading: ReadOptions,
    metrics: Sequence[str] | None,
    progress: Progress,
    warn: Warn,
) -> VoteData:
    files, whole = files_of(source, warn), GivenVotes()
    several = len(files) > 1

    def read(path: Path, note: Warn) -> Iterator[GivenVotes]:
        return read_votes(path, reading, several, no_progress if several else progress, note, metrics=metrics)

    for _, found in read_each(files, read, progress, warn):
        whole.add(found)
    spellings: dict[tuple[str, str], str] = {}

    def spelt(kind: str, name: str, key: Callable[[str], str] = name_key) -> str:
        return spellings.setdefault((kind, key(name)), name)

    given: dict[tuple[str, ...], GivenVote] = {}
    for one in (one for one in whole.votes if one.role != Role.TRAINING):
        subject, session, video, score = one.vote
        vote = Vote(spelt("subject", subject, id_key), spelt("session", session), spelt("video", video), score)
        if first := given.get((*vote[:3], one.showing)):
            raise InputError(
                f"{one.where}: the vote of {subject!r} on {video!r} is a duplicate of {first.where}. Remove one, or "
                "number them in a column `repetition` to have them averaged."
            )
        given[*vote[:3], one.showing] = one._replace(vote=vote)
    if not given:
        raise NoVotes(f"{source_name(source)} has no votes. Name a table of subject, video and score.")
    if training := len(whole.votes) - len(given):
        warn(f"Left out, as always: {plural(training, 'training vote')}.")
    stimuli = {}
    for video in dict.fromkeys(one.vote.video for one in given.values()):
        said = whole.videos.get(name_key(video))
        stimuli[video] = (
            Stimulus(spelt("source", said.source), spelt("condition", said.condition)) if said else Stimulus()
        )
    votes = list(given.values())
    if scale is None and whole.top is not None:
        scale = next((usual for usual in USUAL_SCALES if usual[1] == whole.top), None)
        scale = scale or (min(0, *(one.vote.score for one in votes)), whole.top)
    stimuli = _referred(stimuli, votes, whole.references)
    if any(one.source for one in stimuli.values()) and not any(one.reference for one in stimuli.values()):
        stimuli = _with_likely_references(stimuli, votes, warn)
    tests = {name_key(video): video for video, one in stimuli.items() if one.reference != video}
    measured = defaultdict[str, dict[str, float]](dict)
    for (key, name), value in whole.metrics.items():
        if key in tests:
            measured[tests[key]][name] = value
    return replace(_gathered(source_name(source), votes, stimuli, scale, warn), metrics=dict(measured))


def _with_likely_references(
    stimuli: dict[str, Stimulus], votes: Sequence[GivenVote], warn: Warn
) -> dict[str, Stimulus]:
    for condition in () if any(one.role for one in votes) else _LIKELY_REFERENCES:
        if named := {name_key(video) for video, one in stimuli.items() if name_key(one.condition) == condition}:
            with suppress(InputError):  # a source has several
                found = _referred(stimuli, votes, named)
                warn(f"The condition {condition} is taken for the hidden reference. If it is not, add a column `role`.")
                return found
    warn("No video is marked as a hidden reference, so there is no DMOS. To mark one, add a column `role`.")
    return stimuli


def _referred(stimuli: Mapping[str, Stimulus], votes: Sequence[GivenVote], named: set[str]) -> dict[str, Stimulus]:
    """A video's reference is that of its source, or without sources that of its session."""
    roles: dict[str, GivenVote] = {}
    for one in (one for one in votes if one.role):
        if (first := roles.setdefault(one.vote.video, one)).role != one.role:
            raise InputError(
                f"{one.where}: {one.vote.video!r} is a {one.role} here, and a {first.role} in {first.where}. "
                "Give it one role."
            )
    places = {(one.vote.video, one.vote.session): one.where for one in reversed(votes)}
    references: defaultdict[tuple[str, str], list[str]] = defaultdict(list)
    for (video, session), where in reversed(places.items()):
        source, condition = stimuli[video].source, name_key(stimuli[video].condition)
        by_name = name_key(video) in named or condition in (REFERENCE, "ref", "hidden reference")
        if roles[video].role == Role.REFERENCE if video in roles else by_name:
            references[source, session].append(video)
            if source and len(both := references[source, session]) > 1:
                raise InputError(
                    f"{where}: the source {source!r} has two references, {both[0]!r} and {video!r}. "
                    "Give each a source of its own."
                )
    of_source = {source: own for (source, _), own in references.items() if source}
    every, found = {video for own in references.values() for video in own}, dict(stimuli)
    for video, session in places:
        source = stimuli[video].source
        own = [video] if video in every else references.get((source, session)) or of_source.get(source, [])
        if len(own) == 1:
            found[video] = replace(stimuli[video], reference=own[0])
    return with_reference_condition(found)


def with_reference_condition(stimuli: dict[str, Stimulus]) -> dict[str, Stimulus]:
    if not any(one.condition for one in stimuli.values()):
        return stimuli
    return {
        name: replace(one, condition=REFERENCE) if one.reference == name and not one.condition else one
        for name, one in stimuli.items()
    }


def _gathered(
    name: str, given: Sequence[GivenVote], stimuli: Mapping[str, Stimulus], scale: Scale | None, warn: Warn
) -> VoteData:
    votes = tuple(one.vote for one in given)
    guessed = scale is None
    if scale := scale or guess_scale([vote.score for vote in votes]):
        refuse_outside(given, scale)
        check_one_scale(given, scale, warn, guessed=guessed)
    ballots = Ballots.of(votes, stimuli)
    if guessed and scale not in USUAL_SCALES:
        taken = f"is taken to be {scale[0]:g} to {scale[1]:g}" if scale else "is no usual one, so there is no DMOS"
        warn(Message(f"{name}: the scale of the votes {taken}.", "Set it with " + flag("--scale") + "."))
    bare = [video for video, own in zip(ballots.videos, ballots.reference, strict=True) if own < 0]
    if 0 < len(bare) < len(ballots.videos):
        warn(f"No DMOS, for lack of votes on a hidden reference that is known to be their own: {listed(bare)}.")
    counts = Counter((vote.subject, vote.video) for vote in votes)
    if again := list(dict.fromkeys(video for (_, video), count in counts.items() if count > 1)):
        warn(f"A subject's several votes on one video count as their mean: {listed(again)}.")
    if simulated := tuple(dict.fromkeys(one.vote.subject for one in given if one.simulated)):
        warn(f"The votes of {len(simulated)} of {plural(len(ballots.subjects), 'subject')} are simulated.")
    return VoteData(votes, ballots, scale, simulated)


def _file_key(file: str) -> str:
    return name_key(posixpath.normpath(file))
