"""A study's record as tables, and as a SUREAL dataset."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import astuple, fields
from fractions import Fraction
from pathlib import Path

import numpy as np

from analysis.model.stalls import STALL
from analysis.ordering import natural_order
from analysis.panel.opinion import Opinion, Vote, opinions
from analysis.series import Floats, Origin
from assets.progress import Progress, Warn, no_progress, no_warning
from assets.roles import Role
from assets.wording import plural
from sessions.plan import Plan
from sessions.ratings import Rating, second_means
from sessions.store import Store
from sessions.subjects import list_subjects
from sessions.trials import Trial, list_trials, read_samples, read_shown_frames
from studyapp.datasets.counted import Counted, read_counted
from studyapp.datasets.joining import media_time
from studyapp.datasets.origins import study_origins
from studyapp.datasets.overall import study_votes
from studyapp.datasets.study_inputs import find_inputs
from studyapp.datasets.votes import recorded_scale, voted_trials
from studyapp.errors import InputError
from studyapp.exchange.sureal import sureal_dataset
from studyapp.exchange.votes import vote_table
from studyapp.study import open_study
from studyapp.system.files import replacing
from studyapp.tables.given_votes import guess_scale
from studyapp.tables.layouts import ratings as ratings_table
from studyapp.tables.overwriting import refuse_overwrite
from studyapp.tables.timing.clock import LONGEST_STEP, SHORTEST_STEP
from studyapp.tables.writer import write_table

OF_VOTES = ("overall", "votes", "votes-wide", "sureal-overall")
KINDS = ("samples", "ratings", "trials", "subjects", "sureal", *OF_VOTES)

_SAMPLES = ("subject", "session", "video", "role", "frame", "time_s", "score", "shown_s", "late", "complete", "attempt")
_FIELDS = [field.name for field in fields(Trial) if field.name not in ("trial", "uid", "events", "ordered_at")]
# Newer fields follow the released columns, for programs that read those by place.
_RELEASED = _FIELDS.index("counts") + 1
_TRIALS = [*_FIELDS[:_RELEASED], "troubles", "excluded", *_FIELDS[_RELEASED:]]
_SUBJECTS = (
    "subject",
    "registered_at",
    "simulated",
    "excluded",
    "reason",
    "consent",
    "acuity",
    "colour_vision",
    "notes",
)

_Row = Sequence[object]


def export(
    folder: Path,
    kind: str,
    path: Path | None,
    rate: float | None = None,
    progress: Progress = no_progress,
    warn: Warn = no_warning,
) -> None:
    """Write one of `KINDS` to `path`, or to standard output. `rate` is how many ratings a second, if not one."""
    if kind not in KINDS:
        raise InputError(f"{kind!r} cannot be exported. Choose one of: {', '.join(KINDS)}.")
    if rate is not None and kind != "ratings":
        raise InputError(f"A rate applies to ratings only. Export {kind} without --rate.")
    slowest, fastest = 1 / LONGEST_STEP, 1 / SHORTEST_STEP
    if rate is not None and not slowest <= rate <= fastest:
        raise InputError(f"A rate of {rate:g} Hz cannot be exported. Choose one from {slowest:g} to {fastest:g}.")
    plan, store = open_study(folder)
    refuse_overwrite(path, [folder])
    if kind == "samples":
        _export_samples(plan, store, path, progress, warn)
    elif kind == "ratings":
        _export_ratings(plan, store, path, Fraction(rate or 1).limit_denominator(1001), progress, warn)
    elif kind == "trials":
        _export_trials(plan, store, path)
    elif kind == "subjects":
        _export_subjects(plan, store, path)
    elif kind == "overall":
        _export_overall(plan, store, path, progress, warn)
    elif kind in ("votes", "votes-wide"):
        write_table(path, *vote_table(plan, store, kind == "votes-wide", progress, warn))
    else:
        _export_sureal(plan, store, path, kind == "sureal-overall" or plan.by_vote, progress, warn)


def kinds_of(plan: Plan, store: Store) -> list[str]:
    """Those that the study has something for, each thing once."""
    voted = any(trial.overall_score is not None for trial in list_trials(store))
    lacking = {*OF_VOTES * (not voted), *("ratings", "sureal") * plan.by_vote}
    return [kind for kind in KINDS if kind not in lacking]


def _with_origins(
    plan: Plan, store: Store, header: Sequence[str], rows: Iterable[_Row]
) -> tuple[Sequence[str], Iterable[_Row]]:
    """With each row's source and condition at its end, unless the sessions say all that there is to say."""
    origins, video = study_origins(store, plan, list_trials(store)), header.index("video")
    sessions = {session.name for session in plan.sessions if session.clips}
    if all(origin.source in sessions and not origin.condition for origin in origins.values()):
        return header, rows
    added = ["video_source" if "source" in header else "source", "condition"]  # a trial has a source of another kind
    return [*header, *added], ((*row, *origins.get(str(row[video]), Origin())) for row in rows)


def _export_samples(plan: Plan, store: Store, path: Path | None, progress: Progress, warn: Warn) -> None:
    trials = list_trials(store)
    if path and path.suffix.lower() == ".xlsx":
        from studyapp.tables.formats.workbook import MAX_SHEET_ROWS, too_many_rows

        if sum(trial.shown_frames for trial in trials) >= MAX_SHEET_ROWS:  # now, not after minutes of writing
            raise too_many_rows(path)
    if frameless := sum(trial.fps is None for trial in trials):
        warn(f"Left out for having no frames: {plural(frameless, 'imported or simulated trial')}. See `ratings`.")

    def rows() -> Iterator[_Row]:
        for done, trial in enumerate(trials):
            progress("Exporting samples", done, len(trials))
            if fps := trial.fps:
                names, ending = (trial.subject, trial.session, trial.video, trial.role), (trial.complete, trial.attempt)
                ticks, tick = fps.numerator, fps.denominator
                for frame, score, shown_s, late in read_samples(store, trial.trial):
                    yield (*names, frame, frame * tick / ticks, score, shown_s, late, *ending, *["test"] * parted)
                for part, frame, shown_s, late in read_shown_frames(store, trial.trial) if trial.by_vote else ():
                    yield (*names, frame, frame * tick / ticks, None, shown_s, late, *ending, *[part] * parted)

    parted = any(trial.reference for trial in trials)
    write_table(path, *_with_origins(plan, store, [*_SAMPLES, *["part"] * parted], rows()))


def _export_ratings(
    plan: Plan, store: Store, path: Path | None, rate: Fraction, progress: Progress, warn: Warn
) -> None:
    if plan.by_vote:
        raise InputError(f"{store.folder} has a vote for each video, and no ratings by the second. Export `votes`.")
    record = read_counted(store, progress, warn)
    counted = {(trial.subject, trial.session, trial.video): trial for trial in record.trials if trial.counts}
    trials = [counted[rating.subject, rating.session, rating.video] for rating in record.ratings]
    if slow := next((trial for trial in trials if trial.fps and trial.fps < rate), None):
        fps = float(slow.fps or 0)
        raise InputError(f"{slow.video!r} has only {fps:g} frames a second, each rated once. Choose a lower rate.")
    if rate > 1 and (frameless := sum(trial.fps is None for trial in trials)):
        warn(
            f"Only one score a second is stored for {plural(frameless, 'imported or simulated trial')}. It is repeated."
        )
    marked = any(rating.simulated for rating in record.ratings)
    playout = _playout(plan, store, record, progress, warn)
    added = [STALL, "media_second"] if playout else []

    def rows() -> Iterator[_Row]:
        for done, (rating, trial) in enumerate(zip(record.ratings, trials, strict=True)):
            progress("Exporting ratings", done, len(trials))
            names = (rating.subject, rating.session, rating.video, rating.role)
            own = playout.get((rating.session, rating.video), ())
            columns = [ratings_table.rebinned(column, 1, float(1 / rate)).tolist() for column in own]
            for number, score in enumerate(_at_rate(store, rating, trial, rate).tolist(), 1):
                played = [x[number - 1] if number <= len(x) else None for x in columns] or [None] * len(added)
                yield (*names, number * rate.denominator / rate.numerator, score, *[rating.simulated] * marked, *played)

    write_table(path, *_with_origins(plan, store, [*ratings_table.COLUMNS, *["simulated"] * marked, *added], rows()))


def _playout(
    plan: Plan, store: Store, record: Counted, progress: Progress, warn: Warn
) -> dict[tuple[str, str], tuple[Floats, Floats]]:
    """Each test's stalls and media time, by which the hidden reference is subtracted. Empty if all play straight."""
    tests = list(dict.fromkeys((rating.session, rating.video) for rating in record.ratings if rating.role == Role.TEST))
    try:
        inputs = find_inputs(store, plan, record.trials, tests, (), progress, warn)
    except InputError as error:
        warn("Any stalls are left out. " + str(error))
        return {}
    found = {
        video: (own.get(STALL, np.zeros(len(time))), time)
        for video, own in inputs.items()
        if (time := media_time(own)) is not None
    }
    straight = all(np.allclose(time, np.arange(1, len(time) + 1)) for _, time in found.values())
    return {} if straight else found


def _at_rate(store: Store, rating: Rating, trial: Trial, rate: Fraction) -> Floats:
    if rate == 1 or trial.fps is None:
        return ratings_table.rebinned(rating.scores, 1, float(1 / rate))
    return second_means([sample.score for sample in read_samples(store, trial.trial)], trial.fps / rate)


def _export_trials(plan: Plan, store: Store, path: Path | None) -> None:
    excluded = {subject.id for subject in list_subjects(store) if subject.excluded}
    cells = (
        {name: getattr(trial, name) for name in _FIELDS}
        | {"troubles": "; ".join(trial.troubles), "excluded": trial.subject in excluded}
        for trial in list_trials(store)
    )
    write_table(path, *_with_origins(plan, store, _TRIALS, ([row[name] for name in _TRIALS] for row in cells)))


def _export_subjects(plan: Plan, store: Store, path: Path | None) -> None:
    subjects = list_subjects(store)
    asked = [question.name for question in plan.questions]
    questions = list(dict.fromkeys(asked + [name for subject in subjects for name in subject.details.answers]))
    rows = (
        (
            *(subject.id, subject.registered_at, subject.simulated, bool(subject.excluded), subject.excluded),
            *(subject.details.consent, subject.details.acuity, subject.details.colour_vision, subject.details.notes),
            *(subject.details.answers.get(name) for name in questions),
        )
        for subject in subjects
    )
    write_table(path, [*_SUBJECTS, *(f"answer_{name}" for name in questions)], rows)


def _export_overall(plan: Plan, store: Store, path: Path | None, progress: Progress, warn: Warn) -> None:
    record = read_counted(store, progress, warn)
    votes = _votes(store, record, warn)
    found, trials = opinions(votes), voted_trials(record, votes)
    for note in found.notes:
        warn(note)
    roles = {(trial.session, trial.video): trial.role for trial in trials}
    marked = any(trial.source == "simulated" for trial in trials)
    header = [*(field.name for field in fields(Opinion)), "role", *["simulated"] * marked]
    rows = ([*astuple(one), roles[one.session, one.video], *[True] * marked] for one in found.videos)
    write_table(path, *_with_origins(plan, store, header, rows))


def _votes(store: Store, record: Counted, warn: Warn) -> list[Vote]:
    if not (votes := study_votes(record, warn)):
        raise InputError(f"{store.folder} has no overall scores. Subjects are asked for one if the plan says so.")
    return votes


def _export_sureal(plan: Plan, store: Store, path: Path | None, overall: bool, progress: Progress, warn: Warn) -> None:
    if path and path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".py"):
        raise InputError(f"{path}: a SUREAL dataset is JSON, which SUREAL knows by the name. End it with .json.")
    record = read_counted(store, progress, warn)
    ratings = [rating for rating in record.ratings if rating.role != Role.TRAINING and np.isfinite(rating.scores).any()]
    top = 100.0
    if overall:
        votes = sorted(_votes(store, record, warn), key=lambda vote: natural_order(vote.subject))
        trials = voted_trials(record, votes)
        top = (recorded_scale(store, plan, trials) or guess_scale([vote.score for vote in votes]) or (0, top))[1]
        ratings = [
            Rating(*vote[:3], trial.role, np.array([vote.score]), trial.source == "simulated")
            for vote, trial in zip(votes, trials, strict=True)
        ]
    if not ratings:
        raise InputError(f"{store.folder} has no finished ratings to export. Run a subject, or import ratings, first.")
    if training := sum(rating.role == Role.TRAINING for rating in record.ratings):
        warn(f"Left out, as always: {plural(training, 'training trial')}.")
    dataset = sureal_dataset(plan, ratings, study_origins(store, plan, record.trials), warn, top)
    text = json.dumps(dataset, indent=2)  # ASCII, as SUREAL reads the system's code page
    if path is None:
        print(text)
        return
    with replacing(path) as partial:
        partial.write_text(text + "\n", encoding="ascii")
