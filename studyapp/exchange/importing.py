"""Adding ratings from other tools to a study."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis.panel.design import partial_traces
from analysis.series import Trace
from feedback.progress import Progress, Warn, no_progress, no_warning
from feedback.wording import listed, plural
from sessions.hashes import file_sha256
from sessions.plan import Plan
from sessions.ratings import Rating, add_ratings, read_ratings
from sessions.store import Store
from sessions.subjects import id_key, list_subjects
from sessions.trials import list_trials, refuse_changed
from studyapp.errors import InputError
from studyapp.exchange.carma import carma_rating, is_carma
from studyapp.exchange.placing import Places
from studyapp.study import open_study
from studyapp.tables.ratings import holds_ratings, near_twins, table_contents
from studyapp.tables.reader import read_table
from studyapp.tables.reading import Reading


@dataclass(frozen=True)
class Imported:
    """Counts of trials, each being one subject's ratings of one video."""

    added: int
    already_there: int
    empty: int
    new_subjects: tuple[str, ...]

    def describe(self) -> str:
        people = f", with {plural(len(self.new_subjects), 'new subject')}" if self.new_subjects else ""
        known = f" The study had {plural(self.already_there, 'trial')} already." if self.already_there else ""
        return f"Imported {plural(self.added, 'trial')}{people}.{known}"


def import_ratings(
    folder: Path,
    files: Sequence[Path],
    subject: str | None = None,
    session: str | None = None,
    new_subjects: Sequence[str] = (),
    progress: Progress = no_progress,
    warn: Warn = no_warning,
    reading: Reading | None = None,
) -> Imported:
    """Store the ratings of all `files`, or of none.

    `subject` and `session` stand in where a file names none. `new_subjects` are IDs that resemble a known one, but
    are other people's.
    """
    plan, store = open_study(folder)
    trials = list_trials(store)
    places = Places(plan, trials)
    ratings, empty = [], []
    for done, path in enumerate(files):
        progress("Reading the files", done, len(files))
        for rating in _read(path, subject, reading or Reading(), progress if len(files) == 1 else no_progress, warn):
            if np.isnan(rating.scores).all():
                empty.append(f"{rating.subject} on {rating.video}")
            else:
                ratings.append(places.place(rating, session, path))
    if not ratings:
        raise InputError(f"There is no whole second of scores in {listed(list(map(str, files)))}. Check the files.")
    if empty:
        warn(f"Left out for having no score: {plural(len(empty), 'trial')} ({listed(empty)}).")
    if missing := sum(int(np.isnan(rating.scores).sum()) for rating in ratings):
        warn(f"Stored as missing: {plural(missing, 'per-second score')}.")
    for message in partial_traces(_traces(ratings), _traces(_stored_beside(store, ratings))):
        warn(message)
    if unplanned := places.unplanned(ratings):
        warn(f"The plan does not list {listed(unplanned)}. Their ratings are analysed all the same.")
    newcomers = _newcomers(store, ratings, new_subjects, warn)
    hashes = _video_hashes(folder, plan, ratings, progress)
    refuse_changed(store, hashes.items())
    stored = {(id_key(trial.subject), trial.session, trial.video) for trial in trials if trial.counts}
    progress("Storing the ratings", 0, 1)
    if stored and any((id_key(rating.subject), rating.session, rating.video) not in stored for rating in ratings):
        store.back_up("import")
    added = add_ratings(store, ratings, hashes=hashes)
    return Imported(added, len(ratings) - added, len(empty), newcomers)


def _read(path: Path, subject: str | None, reading: Reading, progress: Progress, warn: Warn) -> list[Rating]:
    table = read_table(path, ["second"], progress, reading, warn)
    if is_carma(table):
        return [carma_rating(table, path, subject, warn)]
    if "tvsq" in table.columns:
        raise InputError(f"{path} is a TVSQ table, which has no subjects' ratings. Give it to `fit` or `analyze`.")
    if subject is not None and ("subject" in table.columns or ("score" not in table.columns and holds_ratings(table))):
        raise InputError(f"{path} names its own subjects. Import it without --subject.")
    return table_contents(table, (), warn, path.stem, subject).ratings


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
            raise InputError(
                f"Nothing was imported, as the subject {other!r} looks like {one!r}, who is in {store.folder}. If they "
                f"are one person, write the ID as {one!r}. If not, add: --new-subject {other}"
            )
        warn(f"{one!r} and {other!r} are imported as two people.")
    return tuple(new.values())


def _video_hashes(folder: Path, plan: Plan, ratings: Sequence[Rating], progress: Progress) -> dict[str, str]:
    """What ties the ratings to the videos as they are now, where the study has the files."""
    rated = {rating.video for rating in ratings}
    files = {video.name: video.file for session in plan.sessions for video in plan.videos(session)}
    present = [name for name in files if name in rated and (folder / files[name]).is_file()]
    hashes = {}
    for done, name in enumerate(present):
        progress("Checking the videos", done, len(present))
        hashes[name] = file_sha256(folder, files[name])
    return hashes
