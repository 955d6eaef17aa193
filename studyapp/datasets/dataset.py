"""What the analysis works on, from a study, a ratings table, a TVSQ table or one of LIVE's `.mat` files."""

import hashlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from analysis.errors import DataError
from analysis.panel.preprocess import Preprocessed, preprocess
from analysis.series import Floats, Series, Trace
from feedback.progress import Progress, Warn, no_progress, no_warning
from feedback.wording import listed, plural
from studyapp.errors import InputError
from studyapp.tables.input_names import input_name
from studyapp.tables.matlab import is_mat, read_mat
from studyapp.tables.reader import Table, read_table
from studyapp.tables.series import table_series

if TYPE_CHECKING:
    from sessions.plan import Plan
    from sessions.ratings import Rating
    from sessions.trials import Trial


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


def load_dataset(
    source: Path,
    inputs: Sequence[str] = (),
    progress: Progress = no_progress,
    warn: Warn = no_warning,
    *,
    for_fitting: bool = False,
) -> Dataset:
    """Load `source`, and pass each of its notes to `warn`.

    `inputs` that a study's tables lack are computed from its videos. Where they cannot be, a note says why.
    `for_fitting` also computes missing STSQ, unless other inputs are asked for or are all that the study has.
    """
    notes: list[str] = []

    def note(message: str) -> None:
        notes.append(message)
        warn(message)

    wanted = [input_name(name) for name in inputs]
    if source.is_dir():
        if not (source / "study.toml").exists():
            raise InputError(f"{source} has no study.toml, so it is not a study. Name a study's folder, or a table.")
        dataset = _from_study(source, wanted, progress, note, for_fitting)
    else:
        dataset = _from_file(source, wanted, progress, note)
    if source.is_file():  # a pipe cannot be read twice
        with source.open("rb") as stream:
            dataset = replace(dataset, sha256=hashlib.file_digest(stream, "sha256").hexdigest())
    return replace(dataset, notes=tuple(notes))


def _from_study(folder: Path, wanted: Sequence[str], progress: Progress, note: Warn, for_fitting: bool) -> Dataset:
    from studyapp.datasets.counted import read_counted
    from studyapp.datasets.study_inputs import find_inputs, joined, media_time
    from studyapp.study import open_study

    plan, store = open_study(folder)
    record = read_counted(store, progress, note)
    if not record.ratings:
        raise InputError(f"{folder} has no finished ratings to analyse. Run a subject, or import ratings, first.")
    tests = list(dict.fromkeys((rating.session, rating.video) for rating in record.ratings if rating.role == "test"))
    on_inputs: list[str] = []
    inputs = find_inputs(folder, plan, record.trials, tests, wanted, progress, on_inputs.append, for_fitting)
    media_times = {video: time for video in tests if (time := media_time(inputs[video])) is not None}
    dataset = _from_ratings(plan.name, folder, record.ratings, note, media_times)
    groups = {one.group for one in dataset.series}
    referenced = {trace.session for trace in dataset.traces if trace.role == "reference"}
    for session in plan.sessions:
        unreferenced = session.name in groups - referenced
        if unreferenced and (session.reference or session.clips):
            note(f"Nobody has rated the hidden reference of session {session.name}, so its scores stand as they are.")
    sources = Counter(source for s in plan.sessions if s.name in groups for source in {s.reference, *s.clips} if source)
    if shared := [source for source, sessions in sources.items() if sessions > 1]:
        note(f"Several sessions use {listed(shared)}, so a held-out session is not wholly new content to the model.")
    for message in on_inputs:
        note(message)
    series = tuple(joined(one, inputs[one.group, one.video], note) for one in dataset.series)
    sha256 = _content_sha256(dataset.traces, series)
    return replace(dataset, series=series, trials=record.trials, excluded=record.excluded, sha256=sha256, plan=plan)


def _from_file(path: Path, wanted: Sequence[str], progress: Progress, note: Warn) -> Dataset:
    if path.name in ("study.toml", "study.sqlite"):
        raise InputError(f"{path} is one part of a study. Name its folder: {path.parent}")
    if is_mat(path):
        return _from_series(path, read_mat(path), note)
    table = read_table(path, ["video", "second"], progress)
    if "tvsq" not in table.columns and ("subject" in table.columns or "score" in table.columns):
        return _from_ratings_table(path, table, note)
    dataset = _from_series(path, table_series(table, wanted, note), note)
    if "simulated" in table.columns and table.flags("simulated").any():
        note("This TVSQ comes from simulated ratings.")
        return replace(dataset, simulated=True)
    return dataset


def _from_series(path: Path, series: Sequence[Series], note: Warn) -> Dataset:
    if missing := sum(int(np.isnan(one.tvsq).sum()) for one in series):
        note(f"Missing, and left out of the sums: the tvsq of {plural(missing, 'second')}.")
    if unrated := [one.video for one in series if np.isnan(one.tvsq).all()]:
        note(f"Left out for having no tvsq: {listed(unrated)}.")
    return Dataset(path.stem, tuple(one for one in series if not np.isnan(one.tvsq).all()))


def _from_ratings_table(path: Path, table: Table, note: Warn) -> Dataset:
    from studyapp.tables.ratings import ONLY_SESSION, table_ratings

    ratings = [replace(r, session=r.session or ONLY_SESSION, role=r.role or "test") for r in table_ratings(table, note)]
    return _from_ratings(path.stem, path, ratings, note)


def _from_ratings(
    name: str,
    source: Path,
    ratings: Sequence["Rating"],
    note: Warn,
    media_times: Mapping[tuple[str, str], Floats] | None = None,
) -> Dataset:
    used = [rating for rating in ratings if rating.role != "training"]
    if training := len(ratings) - len(used):
        note(f"Left out, as always: {plural(training, 'training trial')}.")
    traces = tuple(Trace(r.subject, r.session, r.video, r.scores, r.role) for r in used)
    try:
        result = preprocess(traces, media_times)
    except DataError as error:
        raise InputError(f"{source}: {error}") from None
    for message in result.notes:
        note(message)
    lengths = {trace.session: len(trace.scores) for trace in traces if trace.role == "reference"}
    longer = [one for one in result.series if len(one.tvsq) > lengths.get(one.group, len(one.tvsq))]
    if unplaced := [one.video for one in longer if (one.group, one.video) not in (media_times or {})]:
        note(
            f"Longer than the hidden reference, which is subtracted second for second: {listed(unplaced)}. That is "
            "wrong after a stall. If there are stalls, analyse the study with its videos, or with a `stall` input."
        )
    simulated = tuple(dict.fromkeys(rating.subject for rating in used if rating.simulated))
    if simulated:
        note(f"The ratings of {len(simulated)} of {plural(len({r.subject for r in used}), 'subject')} are simulated.")
    return Dataset(name, result.series, traces, result, simulated=bool(simulated), simulated_subjects=simulated)


def _content_sha256(traces: Sequence[Trace], series: Sequence[Series]) -> str:
    """The same for every copy of a study, however its record was merged or packed."""
    arrays = [((t.session, t.video, t.role, t.subject), t.scores) for t in traces]
    arrays += [((one.group, one.video, "input", name), values) for one in series for name, values in one.inputs.items()]
    digest = hashlib.sha256()
    for label, values in sorted(arrays, key=lambda pair: pair[0]):
        digest.update(ascii((*label, len(values))).encode())
        digest.update(np.nan_to_num(values, nan=np.inf).astype("<f8").tobytes())  # NaN has many bit patterns
    return digest.hexdigest()
