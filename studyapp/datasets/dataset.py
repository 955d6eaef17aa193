"""What the analysis works on, from a study, or from files of ratings or TVSQ."""

import hashlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from analysis.errors import DataError
from analysis.panel.opinion import Opinions
from analysis.panel.preprocess import Normalisation, Preprocessed, check_normalisation, preprocess
from analysis.series import Floats, Origin, Series, Trace
from assets.messages import Message, flag
from assets.progress import Progress, Warn, no_progress, no_warning
from assets.roles import Role
from assets.wording import listed, plural
from studyapp.datasets.joining import ByVideo, joined, media_time, regrouped, with_stsq
from studyapp.datasets.origins import study_origins
from studyapp.datasets.overall import given_opinions, study_opinions
from studyapp.errors import InputError
from studyapp.tables.contents import Contents, Inputs
from studyapp.tables.files import Source, files_of, is_study, paths_of, read_files, source_name
from studyapp.tables.options import ReadOptions, column_option
from studyapp.tables.parsing.input_names import input_name

if TYPE_CHECKING:
    from sessions.plan import Plan
    from sessions.ratings import Rating
    from sessions.trials import Trial


class NothingTimed(InputError):
    """The files hold nothing by the second. They may hold votes."""


@dataclass(frozen=True, eq=False)
class Dataset:
    name: str
    series: tuple[Series, ...]
    """With every input that is at hand. One name may be in two groups."""
    traces: tuple[Trace, ...] = ()
    """The ratings of tests and references that went into preprocessing. A TVSQ table has none."""
    preprocessed: Preprocessed | None = None
    notes: tuple[str, ...] = ()
    """Who and what was left out, and why, a sentence each."""
    video_notes: tuple[str, ...] = ()
    """Those of `notes` that say what was done to a study's videos, or found in them, to show and to score them."""
    trials: tuple["Trial", ...] = ()
    """A study's every attempt, with its audit."""
    excluded: Mapping[str, str] = field(default_factory=dict)
    """The analyst's reason, by subject."""
    simulated: bool = False
    """Whether any simulated rating went into it."""
    simulated_subjects: tuple[str, ...] = ()
    sha256: str = ""
    """Of the file, or for a study, of its ratings and inputs."""
    plan: "Plan | None" = None
    overall: Opinions | None = None
    """The scores that were given after each video. A video of `series` has its group there as its session."""
    as_written: bool = False
    """Whether it is one TVSQ table in studyapp's own layout, in which `preprocess` has nothing to change."""
    origins: Mapping[str, Origin] = field(default_factory=dict)
    """By video, references and training too. `origin` also answers for one that has neither."""

    def origin(self, video: str) -> Origin:
        return self.origins.get(video, Origin())


def load_dataset(
    source: Source,
    inputs: Sequence[str] = (),
    progress: Progress = no_progress,
    warn: Warn = no_warning,
    *,
    for_fitting: bool = False,
    normalise: Normalisation | None = None,
    reading: ReadOptions | None = None,
) -> Dataset:
    """Load `source`, and pass each of its notes to `warn`.

    `inputs` that a study's tables lack are computed from its videos. Where they cannot be, a note says why.
    `for_fitting` also computes missing STSQ, unless other inputs are asked for or are all that the study has.
    `normalise` is the paper's unless it is given, or `joint` where the plan gives each subject a share of the tests.
    """
    notes: list[str] = []

    def note(message: str) -> None:
        notes.append(message)
        warn(message)

    wanted = [input_name(name) for name in inputs]
    check_normalisation(normalise or "paper")
    if not is_study(source):
        dataset = _from_files(source, wanted, normalise, reading or ReadOptions(), progress, note)
    elif reading and reading != ReadOptions():
        raise InputError(f"{source_name(source)} is a study. --column, --encoding and --group are for tables.")
    else:
        dataset = _from_study(paths_of(source)[0], wanted, normalise, progress, note, for_fitting)
    scores = {(one.session, one.video): one.mos for one in dataset.overall.videos} if dataset.overall else {}
    series = tuple(replace(one, overall=scores.get((one.group, one.video), np.nan)) for one in dataset.series)
    return replace(dataset, series=series, notes=tuple(notes))


def _from_study(
    folder: Path,
    wanted: Sequence[str],
    normalise: Normalisation | None,
    progress: Progress,
    note: Warn,
    for_fitting: bool,
) -> Dataset:
    from studyapp.datasets.counted import read_counted
    from studyapp.datasets.study_inputs import find_inputs
    from studyapp.study import open_study

    plan, store = open_study(folder)
    record = read_counted(store, progress, note)
    if not record.ratings:
        raise InputError(f"{folder} has no finished ratings to analyse. Run a subject, or import ratings, first.")
    tests = list(dict.fromkeys((rating.session, rating.video) for rating in record.ratings if rating.role == Role.TEST))
    on_inputs: list[str] = []
    inputs = find_inputs(store, plan, record.trials, tests, wanted, progress, on_inputs.append, for_fitting)
    on_inputs = list(dict.fromkeys(on_inputs))  # what is said of a reference or a metric holds for many tests
    media_times = {video: time for video in tests if (time := media_time(inputs[video])) is not None}
    if plan.tests_per_subject and normalise is None:
        normalise = "joint"
        remedy = flag("--normalise") + " chooses another."
        note(Message("Each subject rated a share of the tests, so the normalisation is joint.", remedy))
    origins, share = study_origins(store, plan, record.trials), plan.tests_per_subject
    dataset = _from_ratings(plan.name, folder, record.ratings, origins, normalise, note, media_times, share)
    _note_on_references(plan, dataset, note)
    for message in on_inputs:
        note(message)
    grouped = {(dataset.origin(video).source or session, video): own for (session, video), own in inputs.items()}
    series = tuple(joined(one, grouped[one.group, one.video], note) for one in dataset.series)
    sha256 = _content_sha256(dataset.traces, series)
    video_notes = (*record.adjustments, *on_inputs)
    dataset = replace(dataset, series=series, overall=study_opinions(record, origins, note), video_notes=video_notes)
    return replace(dataset, trials=record.trials, excluded=record.excluded, sha256=sha256, plan=plan)


def _note_on_references(plan: "Plan", dataset: Dataset, note: Warn) -> None:
    rated = {panel.session for panel in dataset.preprocessed.panels} if dataset.preprocessed else set()
    referenced = {trace.session for trace in dataset.traces if trace.role == Role.REFERENCE}
    contents: dict[str, set[str | None]] = {}
    for session in (session for session in plan.sessions if session.name in rated):
        if session.name not in referenced and any(video.role == Role.REFERENCE for video in plan.videos(session)):
            note(f"Nobody has rated the hidden reference of session {session.name}, so its scores stand as they are.")
        contents |= {source.name: set(source.clips) for source in plan.sources_of(session)}
        if not session.is_built:
            contents.setdefault(session.name, set()).update([session.reference, *session.references.values()])
    uses = Counter(file for content in contents.values() for file in content if file)
    if shared := [file for file, groups in uses.items() if groups > 1]:
        kind = "source" if plan.sources else "session"
        note(f"Several {kind}s use {listed(shared)}, so a held-out {kind} is not wholly new content to the model.")


def _from_files(
    source: Source,
    wanted: Sequence[str],
    normalise: Normalisation | None,
    reading: ReadOptions,
    progress: Progress,
    note: Warn,
) -> Dataset:
    files = files_of(source, note)
    found = read_files(files, wanted, reading, progress, note)
    name = files[0].stem if paths_of(source) == files[:1] else files[0].resolve().parent.name
    inputs = ByVideo(found.inputs)
    if found.ratings:
        if reading.group:
            raise InputError("--group is for TVSQ. Ratings are grouped by session: preprocess them first.")
        dataset = _from_ratings_table(name, source, found, inputs, normalise, note)
    elif not found.series:
        either = column_option("tvsq") + " or " + column_option("score")
        remedy = "Name those too, or say which column holds them, with " + either + "."
        raise NothingTimed(Message(f"{source_name(source)} has no ratings and no TVSQ by the second.", remedy))
    else:
        if normalise not in (None, "none"):
            note("The data is already averaged over subjects, so " + flag("--normalise") + " changes nothing.")
        dataset = _from_series(name, found, note)
    panels = dataset.preprocessed.panels if dataset.preprocessed else ()
    sessions = {(panel.group, panel.video): panel.session for panel in panels}
    series = []
    for one in dataset.series:
        beside = inputs.of(sessions.get((one.group, one.video), one.group), one.video)
        series.append(joined(one, {**(beside or {}), **one.inputs}, note))
    if "stsq" in wanted:
        series = [replace(one, inputs=with_stsq(one.inputs)) for one in series]
    grouped = regrouped(series, reading.group, note) if reading.group else series
    overall = given_opinions(found, series, grouped, note)
    as_written = found.as_written and len(files) == 1 and reading == ReadOptions()
    return replace(dataset, series=tuple(grouped), overall=overall, sha256=_files_sha256(files), as_written=as_written)


def _from_series(name: str, found: Contents, note: Warn) -> Dataset:
    if missing := sum(int(np.isnan(one.tvsq).sum()) for one in found.series):
        note(f"Missing, and left out of the sums: the tvsq of {plural(missing, 'second')}.")
    if unrated := [one.video for one in found.series if np.isnan(one.tvsq).all()]:
        note(f"Left out for having no tvsq: {listed(unrated)}.")
    if found.simulated:
        note("This TVSQ comes from simulated ratings.")
    series = tuple(one for one in found.series if not np.isnan(one.tvsq).all())
    return Dataset(name, series, simulated=found.simulated, origins=found.origins)


def _from_ratings_table(
    name: str, source: Source, found: Contents, inputs: ByVideo[Inputs], normalise: Normalisation | None, note: Warn
) -> Dataset:
    from studyapp.tables.layouts.ratings import ONLY_SESSION

    ratings = [replace(r, session=r.session or ONLY_SESSION, role=r.role or Role.TEST) for r in found.ratings]
    videos = dict.fromkeys((rating.session, rating.video) for rating in ratings)
    media_times = {video: time for video in videos if (time := media_time(inputs.of(*video) or {})) is not None}
    return _from_ratings(name, source, ratings, found.origins, normalise, note, media_times)


def _from_ratings(
    name: str,
    source: Source,
    ratings: Sequence["Rating"],
    origins: Mapping[str, Origin],
    normalise: Normalisation | None,
    note: Warn,
    media_times: Mapping[tuple[str, str], Floats] | None = None,
    share: int | None = None,
) -> Dataset:
    used = [rating for rating in ratings if rating.role != Role.TRAINING]
    if training := len(ratings) - len(used):
        note(f"Left out, as always: {plural(training, 'training trial')}.")
    traces = tuple(
        Trace(r.subject, r.session, r.video, r.scores, r.role, origins.get(r.video, Origin()).source) for r in used
    )
    try:
        result = preprocess(traces, media_times, normalise or "paper")
    except DataError as error:
        raise InputError(f"{source_name(source)}: " + str(error)) from None
    if share:  # a video outside a subject's share is not a missing one
        rated = Counter((subject, panel.session) for panel in result.panels for subject in panel.subjects)
        short = dict.fromkeys(trace[:2] for trace in result.missed if rated[trace[:2]] < share)
        if which := [f"{subject} with {rated[subject, session]} in session {session}" for subject, session in short]:
            note(f"Short of their {plural(share, 'test')}: {listed(which)}.")
        result = replace(result, missed=())
    for message in result.notes:
        note(message)
    lengths = {(t.session, t.source): len(t.scores) for t in traces if t.role == Role.REFERENCE}
    longer = [one for one in result.panels if one.z.shape[1] > lengths.get((one.session, one.source), np.inf)]
    if unplaced := [one.video for one in longer if (one.session, one.video) not in (media_times or {})]:
        note(
            f"Longer than the hidden reference, which is subtracted second for second: {listed(unplaced)}. That is "
            "wrong after a stall. If there are stalls, analyse the study with its videos, or with a `stall` input."
        )
    simulated = tuple(dict.fromkeys(rating.subject for rating in used if rating.simulated))
    if simulated:
        note(f"The ratings of {len(simulated)} of {plural(len({r.subject for r in used}), 'subject')} are simulated.")
    return Dataset(
        name, result.series, traces, result, simulated=bool(simulated), simulated_subjects=simulated, origins=origins
    )


def _files_sha256(files: Sequence[Path]) -> str:
    """One file's own. Of several, it is that of their names and hashes."""
    hashes = []
    for path in files:
        if not path.is_file():  # a pipe cannot be read twice
            return ""
        with path.open("rb") as stream:
            hashes.append((path.name, hashlib.file_digest(stream, "sha256").hexdigest()))
    return hashes[0][1] if len(hashes) == 1 else hashlib.sha256(ascii(sorted(hashes)).encode()).hexdigest()


def _content_sha256(traces: Sequence[Trace], series: Sequence[Series]) -> str:
    """The same for every copy of a study, however its record was merged or packed."""
    arrays = [((t.session, t.video, t.role, t.subject), t.scores) for t in traces]
    arrays += [((one.group, one.video, "input", name), values) for one in series for name, values in one.inputs.items()]
    digest = hashlib.sha256()
    for label, values in sorted(arrays, key=lambda pair: pair[0]):
        digest.update(ascii((*label, len(values))).encode())
        digest.update(np.nan_to_num(values, nan=np.inf).astype("<f8").tobytes())  # NaN has many bit patterns
    return digest.hexdigest()
