"""Adding ratings from other tools to a study."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from analysis.panel.design import partial_traces
from analysis.series import Trace
from assets.messages import Message, flag, plan_key
from assets.progress import Progress, Warn, no_progress, no_warning
from assets.wording import listed, plural, quoted
from sessions.hashes import video_hashes
from sessions.plan import CONTINUOUS, Plan
from sessions.ratings import Rating, add_ratings, read_ratings
from sessions.store import Store
from sessions.subjects import id_key, list_subjects
from sessions.trials import Trial, list_trials, refuse_changed, refuse_other_method
from studyapp.errors import InputError
from studyapp.exchange.carma import carma_rating, is_carma
from studyapp.exchange.placing import Places
from studyapp.study import open_study
from studyapp.tables.contents import Contents
from studyapp.tables.files import files_of, read_each
from studyapp.tables.given_votes import refuse_outside
from studyapp.tables.layouts.naming import subject_and_video
from studyapp.tables.layouts.origins import table_origins
from studyapp.tables.layouts.overall import table_overall
from studyapp.tables.layouts.ratings import holds_ratings, near_twins, table_contents
from studyapp.tables.layouts.sureal import is_sureal
from studyapp.tables.layouts.votes import read_votes
from studyapp.tables.options import ReadOptions
from studyapp.tables.parsing.reader import MissingColumn, read_grids, tables_in

_Key = tuple[str, str, str]


@dataclass(frozen=True)
class Imported:
    """Counts of trials, each being one subject's ratings of one video."""

    added: int
    already_there: int
    empty: int
    new_subjects: tuple[str, ...]
    overall_scores: int = 0
    """Those that the study did not have."""

    def describe(self) -> str:
        people = f", with {plural(len(self.new_subjects), 'new subject')}" if self.new_subjects else ""
        known = f" The study had {plural(self.already_there, 'trial')} already." if self.already_there else ""
        overall = f" and {plural(self.overall_scores, 'overall score')}" if self.overall_scores else ""
        return f"Imported {plural(self.added, 'trial')}{overall}{people}.{known}"


def import_ratings(
    folder: Path,
    files: Sequence[Path],
    subject: str | None = None,
    session: str | None = None,
    new_subjects: Sequence[str] = (),
    progress: Progress = no_progress,
    warn: Warn = no_warning,
    reading: ReadOptions | None = None,
) -> Imported:
    """Store the ratings of all `files`, or of none.

    `subject` and `session` stand in where a file names none. `new_subjects` are IDs that resemble a known one, but
    are other people's.
    """
    plan, store = open_study(folder)
    trials = list_trials(store)
    if plan.by_vote:
        refuse_other_method(store, plan)
    places = Places(plan, trials)
    ratings, votes, empty, unstored = [], list[tuple[Rating, Path]](), [], dict[str, None]()
    files = files_of(files, warn) or files
    several = len(files) > 1

    def read(path: Path, note: Warn) -> Iterator[Contents]:
        options = path, subject, reading or ReadOptions(), several, no_progress if several else progress, note
        return _read_votes(*options, plan) if plan.by_vote or is_sureal(path) else _read(*options, plan)

    for path, found in read_each(files, read, progress, warn):
        for rating in found.ratings:
            if rating.overall is not None:
                votes.append((rating, path))
            elif np.isnan(rating.scores).all():
                empty.append(f"{rating.subject} on {rating.video}")
            else:
                ratings.append(places.place(rating, session, path))
        places.refuse_other_origins(found.origins, path)
        votes += [(Rating(*vote[:3], "", np.empty(0), overall=vote.score), path) for vote in found.votes]
        unstored |= dict.fromkeys(name for inputs in found.inputs.values() for name in inputs)
    if votes:
        given = _one_each([places.place(vote, session, path) for vote, path in votes])
        ratings = list(given.values()) if plan.by_vote else _with_overall(store, ratings, given, warn)
    if unkept := places.unkept_origins():
        warn(f"Not stored: the source and condition of {listed(unkept)}. A study takes those from its plan.")
    if unstored:
        warn(
            f"Not stored: {listed(list(unstored))}. A study takes its inputs from its videos, or from a table that "
            "its plan names as `inputs`."
        )
    if not ratings:
        what = "vote" if plan.by_vote else "whole second of scores"
        raise InputError(f"There is no {what} in {listed(list(map(str, files)))}. Check the files.")
    if empty:
        warn(f"Left out for having no score: {plural(len(empty), 'trial')} ({listed(empty)}).")
    if missing := sum(int(np.isnan(rating.scores).sum()) for rating in ratings):
        warn(f"Stored as missing: {plural(missing, 'per-second score')}.")
    for message in () if plan.by_vote else partial_traces(_traces(ratings), _traces(_stored_beside(store, ratings))):
        warn(message)
    if unplanned := places.unplanned(ratings):
        warn(f"The plan does not list {listed(unplanned)}. Their ratings are analysed all the same.")
    newcomers = _newcomers(store, ratings, new_subjects, warn)
    hashes = _video_hashes(folder, plan, ratings, progress)
    refuse_changed(store, hashes.items())
    stored = {_key(trial) for trial in trials if trial.counts}
    progress("Storing the ratings", 0, 1)
    scored = {_key(trial) for trial in trials if trial.counts and trial.overall_score is not None}
    overall = {_key(rating) for rating in ratings if rating.overall is not None} - scored
    if stored and (overall or any(_key(rating) not in stored for rating in ratings)):
        store.back_up("import")
    added = add_ratings(store, ratings, hashes=hashes, voted_by=plan if plan.by_vote else None)
    return Imported(added, len(ratings) - added, len(empty), newcomers, 0 if plan.by_vote else len(overall))


def _read_votes(
    path: Path, subject: str | None, reading: ReadOptions, several: bool, progress: Progress, warn: Warn, plan: Plan
) -> Iterator[Contents]:
    """Each as a rating that has an overall score, and none by the second."""
    for found in read_votes(path, reading, several, progress, warn, subject):
        if subject is not None and any(one.vote.subject != subject for one in found.votes):
            raise InputError(Message(f"{path} names its own subjects.", "Import it without " + flag("--subject") + "."))
        refuse_outside(found.votes, plan.vote_scale, of_study=True)
        scores = [one.vote.score for one in found.votes]
        if plan.by_vote and plan.vote_scale == CONTINUOUS and len(scores) > 1 and 1 <= min(scores) <= max(scores) <= 5:
            warn(f"{path} has only votes from 1 to 5, which are stored as they are on this study's scale of 0 to 100.")
        if plan.vote_scale != CONTINUOUS and (between := sum(score != round(score) for score in scores)):
            warn(f"{path} has {plural(between, 'vote')} between two of the five categories, stored without rounding.")
        ratings = [Rating(*v.vote[:3], v.role, np.empty(0), v.simulated, v.vote.score) for v in found.votes]
        yield Contents(ratings, origins=found.origins)


def _read(
    path: Path, subject: str | None, reading: ReadOptions, several: bool, progress: Progress, warn: Warn, plan: Plan
) -> Iterator[Contents]:
    grids, choices = read_grids(path, reading, warn), [["video", "overall"], ["second"]]
    try:
        tables = tables_in(grids, path, ["second"], progress, reading, warn, otherwise=choices)
    except MissingColumn as untimed:
        try:  # it may be overall scores, with a column for each subject
            sheets = list(read_votes(path, reading, several, no_progress, no_warning, subject))
        except InputError:
            raise untimed from None
        cells = [one.vote[:3] for sheet in sheets for one in sheet.votes]
        if not cells or len(set(cells)) < len(cells):
            raise
        yield from _read_votes(path, subject, reading, several, progress, warn, plan)
        return
    for table in tables:
        if is_carma(table):
            yield Contents([carma_rating(table, path, subject, warn)])
            continue
        if "tvsq" in table.columns:
            raise InputError(f"{path} is a TVSQ table, which has no subjects' ratings. Give it to `fit` or `analyze`.")
        wide = "second" in table.columns and "score" not in table.columns and holds_ratings(table)
        if subject is not None and ("subject" in table.columns or wide):
            raise InputError(Message(f"{path} names its own subjects.", "Import it without " + flag("--subject") + "."))
        if "second" in table.columns:
            guess = subject is None and (several or bool(table.sheet))
            rater, video = subject_and_video(table, path, reading, guess, warn)
            found = table_contents(table, (), warn, video, subject or rater, needs_inputs=False)
            yield replace(found, origins=table_origins(table, warn, video))
        elif subject or "subject" in table.columns:
            yield replace(table_overall(table, warn, subject or ""), origins=table_origins(table, warn))
        else:
            means = "a study cannot hold them: name this file to `analyze`, beside the table from `preprocess`."
            remedy = "If they are one subject's, add " + flag("--subject", words="--subject ID")
            raise InputError(
                Message(f"{path} has overall scores of no subject.", remedy + f". If they are means, {means}")
            )


def _key(one: Rating | Trial) -> _Key:
    return id_key(one.subject), one.session, one.video


def _one_each(votes: Sequence[Rating]) -> dict[_Key, Rating]:
    given: dict[_Key, Rating] = {}
    for vote in votes:
        if given.setdefault(_key(vote), vote).overall != vote.overall:
            raise InputError(f"The files give two overall scores of {vote.subject!r} for {vote.video!r}. Keep one.")
    return given


def _with_overall(store: Store, ratings: Sequence[Rating], given: Mapping[_Key, Rating], warn: Warn) -> list[Rating]:
    """`ratings` with their overall scores, and after them the study's own trials that the others `given` belong to."""
    unmatched = set(given) - set(map(_key, ratings))
    stored = [
        Rating(trial.subject, trial.session, trial.video, trial.role, scores, trial.source == "simulated")
        for trial, scores in (read_ratings(store) if unmatched else ())
        if _key(trial) in unmatched
    ]
    unmatched -= set(map(_key, stored))
    if alone := [f"{vote.subject} on {vote.video}" for key, vote in given.items() if key in unmatched]:
        cause = (
            f"An overall score is stored with its trial's ratings by the second, and there are none of {listed(alone)}."
            " Import those first, or in the same command."
        )
        if not ratings and not stored:
            raise InputError(
                cause + " For a study of votes alone, " + plan_key("method", 'set method = "acr"', "acr") + "."
            )
        warn(f"Left out: {plural(len(alone), 'overall score')}. {cause}")
    return [
        replace(one, overall=given[_key(one)].overall) if _key(one) in given else one for one in (*ratings, *stored)
    ]


def _traces(ratings: Sequence[Rating]) -> list[Trace]:
    return [Trace(rating.subject, rating.session, rating.video, rating.scores) for rating in ratings]


def _stored_beside(store: Store, ratings: Sequence[Rating]) -> list[Rating]:
    """What the study already has of the same videos."""
    videos = {rating.video for rating in ratings}
    stored = [(trial, scores) for trial, scores in read_ratings(store) if trial.video in videos]
    return [Rating(trial.subject, trial.session, trial.video, trial.role, scores) for trial, scores in stored]


def _newcomers(store: Store, ratings: Sequence[Rating], confirmed: Sequence[str], warn: Warn) -> tuple[str, ...]:
    """The IDs that the study does not know. One that resembles a known ID is queried."""
    known = {id_key(subject.id): subject.id for subject in list_subjects(store)}
    new: dict[str, str] = {}
    for typed in dict.fromkeys(rating.subject for rating in ratings):
        match = known.get(id_key(typed)) or new.setdefault(id_key(typed), typed)
        if match != typed:
            warn(f"The subject {typed!r} is taken to be {match!r}.")
    for one, other in near_twins([*known.values(), *new.values()]):
        if id_key(other) not in new or id_key(other) in map(id_key, confirmed):
            continue
        if id_key(one) in known:
            cause = f"Nothing was imported, as the subject {other!r} looks like {one!r}, who is in {store.folder}."
            remedy = f"If they are one person, write the ID as {one!r}. If not, add: " + flag("--new-subject")
            raise InputError(Message(cause, remedy + f" {quoted(other)}"))
        warn(f"{one!r} and {other!r} are imported as two people.")
    return tuple(new.values())


def _video_hashes(folder: Path, plan: Plan, ratings: Sequence[Rating], progress: Progress) -> dict[str, str]:
    """What ties the ratings to the videos as they are now, where the study has the files."""
    rated = {rating.video for rating in ratings}
    files = {video.name: video.file for session in plan.sessions for video in plan.videos(session)}
    return video_hashes(folder, {name: file for name, file in files.items() if name in rated}, progress)
