"""From subjects' scores to TVSQ: the hidden reference, z-scores, outliers, and the mean with its interval."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from analysis.errors import DataError
from analysis.ordering import natural_order
from analysis.panel.design import paper_cautions, partial_traces
from analysis.panel.intervals import Z_95, t_95, trimming_cost
from analysis.panel.session_scores import POINTS_PER_Z, Scaled, SessionScores, jointly
from analysis.series import Floats, Series, Trace
from assets.messages import Message, flag
from assets.roles import Role
from assets.wording import listed, plural

Normalisation = Literal["paper", "joint", "none"]
"""z-scores for each subject and session; each subject's bias and scale, estimated with the TVSQ; or the plain mean."""

OUTLIER_SDS = 2.0
MAX_SESSION_CELLS = 20_000_000
"""The most subjects × seconds of video in one session."""

_ROUNDING = 1e-9  # a spread this small is floating-point noise, not disagreement


@dataclass(frozen=True, eq=False)
class Panel:
    """What each subject gave one test video. Every array has shape (subjects, T), and NaN is a missing score."""

    session: str
    video: str
    subjects: tuple[str, ...]
    """Those who rated the video and were not left out."""
    scores: Floats
    """On the rated scale, as `100 − (reference − score)` where the session has a hidden reference."""
    z: Floats
    """The final z-scores, those of the outliers included. Whatever the normalisation, TVSQ is (z + 4) × 100 / 8."""
    outliers: NDArray[np.bool_]
    weights: Floats
    """Shape (subjects,): each one's say in the mean. They are equal unless the normalisation is `joint`."""
    level_error: float
    """The standard error in z that `joint` adds to every second, through its estimates of the subjects."""
    source: str = ""

    @property
    def group(self) -> str:
        """That of its `Series`."""
        return self.source or self.session


@dataclass(frozen=True)
class LeftOut:
    subject: str
    session: str
    reason: str


@dataclass(frozen=True, eq=False)
class Preprocessed:
    series: tuple[Series, ...]
    """One for each test video of each group. They have no inputs."""
    panels: tuple[Panel, ...]
    """One for each test video of each session."""
    left_out: tuple[LeftOut, ...]
    missed: tuple[tuple[str, str, str], ...]
    """The subject, session and video where a subject who is kept has no score at all."""
    unrated: tuple[tuple[str, str], ...]
    """The session and video where no subject who is kept has a score, so that there is no TVSQ."""
    normalisation: Normalisation = "paper"
    cautions: tuple[str, ...] = ()
    """Where the design of the study makes this TVSQ doubtful, in sentences."""
    partial: tuple[str, ...] = ()
    """Which traces cover only a part of their video, in sentences."""

    @property
    def pooled(self) -> list[Panel]:
        """One for each of `series`. They are the `panels`, unless a source's video is in several sessions."""
        return _pooled(self.panels)

    @property
    def subjects(self) -> set[str]:
        """Those who are kept in at least one session."""
        return {subject for panel in self.panels for subject in panel.subjects}

    @property
    def samples(self) -> int:
        """How many per-second scores there are, outliers included."""
        return sum(int(np.isfinite(panel.z).sum()) for panel in self.panels)

    @property
    def missing_scores(self) -> int:
        """How many seconds lack a score, within the videos that each subject did rate."""
        return sum(panel.z.size for panel in self.panels) - self.samples

    @property
    def outliers(self) -> int:
        return sum(int(panel.outliers.sum()) for panel in self.panels)

    @property
    def notes(self) -> list[str]:
        """Who and what was left out, a sentence each."""
        notes = [f"{out.subject} is left out of session {out.session}: {out.reason}." for out in self.left_out]
        if self.missed:
            which = listed([f"{subject} on {video}" for subject, _, video in self.missed])
            notes.append(f"Missing, and left out of the sums: {plural(len(self.missed), 'whole trace')} ({which}).")
        if self.missing_scores:
            notes.append(f"Missing, and left out of the sums: {plural(self.missing_scores, 'per-second score')}.")
        if self.unrated:
            which = listed([f"{video} in session {session}" for session, video in self.unrated])
            notes.append(f"No usable score, and so no TVSQ: {which}.")
        if empty := sum(int(np.isnan(series.tvsq).sum()) for series in self.series):
            notes.append(f"No usable score, and so an empty tvsq: {plural(empty, 'second')}.")
        if lone := sum(int(((np.isfinite(p.z) & ~p.outliers).sum(axis=0) == 1).sum()) for p in self.panels):
            notes.append(f"Rated by only one subject, and so without an interval (ci): {plural(lone, 'second')}.")
        return [*notes, *self.partial, *self.cautions]


def preprocess(
    traces: Sequence[Trace],
    media_times: Mapping[tuple[str, str], Floats] | None = None,
    normalise: Normalisation = "paper",
) -> Preprocessed:
    """The TVSQ of every test video, in natural order of session and name. Training traces are ignored.

    `media_times` has, by session and video, the seconds of content that had played by the end of each second. It is
    needed only for videos that are out of step with their hidden reference, as after a stall.
    """
    check_normalisation(normalise)
    sessions = defaultdict(list)
    for trace in traces:
        if trace.role not in list(Role):
            raise DataError(f"{trace.video!r} has the role {trace.role!r}. Use training, reference or test.")
        if np.ndim(trace.scores) != 1 or np.isinf(trace.scores).any():
            raise DataError(f"The scores of {trace.subject!r} on {trace.video!r} must be one number or NaN a second.")
        if trace.role != Role.TRAINING:
            sessions[trace.session].append(trace)
    matrices, reasons = [], {}
    for session in sorted(sessions, key=natural_order):
        if found := _session_scores(session, sessions[session], media_times or {}, normalise):
            matrices.append(found[0])
            reasons[session] = found[1]
    if normalise == "paper":
        normalised, cautions = (
            [_paper(matrix, reasons[matrix.session]) for matrix in matrices],
            paper_cautions(matrices),
        )
    elif normalise == "joint":
        normalised, cautions = jointly(matrices)
    else:
        normalised, cautions = [Scaled.plainly(one.scores / POINTS_PER_Z - 4) for one in matrices], []
    panels, left_out, missed, unrated = [], [], [], []
    for matrix, scaled in zip(matrices, normalised, strict=True):
        session, why = matrix.session, reasons[matrix.session]
        lost = {(subject, video) for subject, video in matrix.unreferenced if subject not in why}
        if which := [f"{subject} on {video}" for subject, video in matrix.unreferenced if subject not in why]:
            cautions.append(
                f"Left out of session {session}, for want of the subject's rating of that source's hidden reference: "
                f"{plural(len(which), 'trace')} ({listed(which)})."
            )
        left_out += [LeftOut(subject, session, why[subject]) for subject in sorted(why, key=natural_order)]
        for panel in _panels(matrix, scaled):
            if raters := set(panel.subjects):
                panels.append(panel)
                absent = (s for s in matrix.subjects if s not in raters and s not in why)
                missed += [(s, session, panel.video) for s in absent if (s, panel.video) not in lost]
            else:
                unrated.append((session, panel.video))
    if not panels:
        cause = listed([f"{out.subject} {out.reason}" for out in left_out]) or "no test video has been rated"
        other = "" if normalise == "none" else ", or " + flag("--normalise", "none")
        remedy = "It takes one subject's varying scores" + other + "."
        raise DataError(Message(f"There are no ratings to make a TVSQ from: {cause}.", remedy))
    series = tuple(_series(panel, trimmed=normalise == "paper") for panel in _pooled(panels))
    partial = partial_traces([trace for own in sessions.values() for trace in own])
    lists = tuple(panels), tuple(left_out), tuple(missed), tuple(unrated)
    return Preprocessed(series, *lists, normalise, tuple(cautions), tuple(partial))


def check_normalisation(name: str) -> None:
    if name not in get_args(Normalisation):
        raise DataError(f"There is no normalisation {name!r}. Choose paper, joint or none.")


def _session_scores(
    session: str, traces: Sequence[Trace], media_times: Mapping[tuple[str, str], Floats], normalise: Normalisation
) -> tuple[SessionScores, dict[str, str]] | None:
    """The session's scores, if it has a test video, and why each subject who is left out is so."""
    subjects = sorted({trace.subject for trace in traces}, key=natural_order)
    videos = _score_matrices(session, subjects, traces)
    sources = {trace.video: trace.source for trace in traces}
    own = _own_references(session, traces)
    references = {video: videos.pop(video) for video in {t.video: None for t in traces if t.role == Role.REFERENCE}}
    if not videos:
        return None
    reasons: dict[str, str] = {}
    c = raw = rated = np.hstack(list(videos.values()))
    _leave_out(reasons, subjects, raw, "has no score for any test video")
    unreferenced = []
    if references:
        hidden = np.hstack(list(references.values()))
        which = f"the hidden reference, {min(references)}" if len(references) == 1 else "any hidden reference"
        _leave_out(reasons, subjects, hidden, f"has no rating of {which}")
        offsets = []
        for video, scores in videos.items():
            reference = references.get(own[video], np.full(scores.shape, np.nan))
            offsets.append(_in_step(reference, media_times.get((session, video)), scores.shape[1]))
            lost = np.isfinite(scores).any(axis=1) & np.isnan(reference).all(axis=1)
            unreferenced += [(subjects[row], video) for row in np.flatnonzero(lost).tolist()]
        c, rated = 100 - (np.hstack(offsets) - raw), np.hstack([raw, hidden])
        if len(set(own.values())) > 1:
            _leave_out(reasons, subjects, c, "has rated no test together with its hidden reference")
    if normalise != "none":
        _leave_out(reasons, subjects, _z_scores(rated, rated), "never moved the slider")
    if normalise == "paper":
        _leave_out(reasons, subjects, _z_scores(c, c), "has scores that do not vary against the reference")
    c[[subject in reasons for subject in subjects]] = np.nan
    ends = np.cumsum([scores.shape[1] for scores in videos.values()]).tolist()
    spans = {video: slice(end - videos[video].shape[1], end) for video, end in zip(videos, ends, strict=True)}
    return SessionScores(session, subjects, c, spans, bool(references), sources, unreferenced), reasons


def _own_references(session: str, traces: Sequence[Trace]) -> dict[str, str]:
    """By test, the name of its source's hidden reference. It is empty if nobody rated one in this session."""
    sources: dict[str, str] = {}
    for trace in traces:
        if (first := sources.setdefault(trace.video, trace.source)) != trace.source:
            raise DataError(f"The video {trace.video!r} has two sources, {first!r} and {trace.source!r}. Give it one.")
    references = sorted({trace.video for trace in traces if trace.role == Role.REFERENCE})
    if len(set(sources.values()) - {""}) < 2:  # whatever names no source is then of the only one
        sources = dict.fromkeys(sources, "")
    elif bare := [video for video in references if not sources[video]]:
        raise DataError(f"Session {session!r} has several sources, but the reference {bare[0]!r} has none. Name it.")
    found: dict[str, str] = {}
    for video in references:
        if found.setdefault(source := sources[video], video) != video:
            twins = listed([other for other in references if sources[other] == source])
            raise DataError(
                f"Session {session!r} has more than one reference{f' of {source}' * bool(source)} ({twins}). "
                "Give each reference and its test videos a source or a session of their own."
            )
    return {video: found.get(source, "") for video, source in sources.items() if video not in references}


def _leave_out(reasons: dict[str, str], subjects: Sequence[str], scores: Floats, reason: str) -> None:
    """Those whose row of `scores` is empty, unless there is an earlier reason."""
    for row in np.flatnonzero(np.isnan(scores).all(axis=1)).tolist():
        reasons.setdefault(subjects[row], reason)


def _paper(matrix: SessionScores, reasons: dict[str, str]) -> Scaled:
    c = matrix.scores
    z = _z_scores(c, c)
    mu, eta, _ = _moments(z, axis=0)
    outliers = np.abs(z - mu) > OUTLIER_SDS * eta + _ROUNDING
    z = _z_scores(c, np.where(outliers, np.nan, c))
    _leave_out(reasons, matrix.subjects, z, "moved the slider only in seconds that are outliers")
    return replace(Scaled.plainly(z), outliers=outliers)


def _panels(matrix: SessionScores, scaled: Scaled) -> Iterator[Panel]:
    for video, span in matrix.spans.items():
        rows = np.flatnonzero(np.isfinite(scaled.z[:, span]).any(axis=1))
        raters = tuple(matrix.subjects[row] for row in rows.tolist())
        arrays = matrix.scores[rows, span], scaled.z[rows, span], scaled.outliers[rows, span], scaled.weights[rows]
        yield Panel(matrix.session, video, raters, *arrays, scaled.level_errors.get(video, 0.0), matrix.sources[video])


def _pooled(panels: Sequence[Panel]) -> list[Panel]:
    alike = defaultdict(list)
    for panel in panels:
        alike[panel.group, panel.video].append(panel)
    return [_as_one(own) if own[1:] else own[0] for own in alike.values()]


def _as_one(panels: Sequence[Panel]) -> Panel:
    """One video's, from several sessions. A subject who rated it twice counts once, by their mean."""
    subjects = sorted({subject for panel in panels for subject in panel.subjects}, key=natural_order)
    seconds = max(panel.z.shape[1] for panel in panels)
    layers, weights = np.full((3, len(panels), len(subjects), seconds), np.nan), np.ones(len(subjects))
    for number, panel in enumerate(panels):
        rows = [subjects.index(subject) for subject in panel.subjects]
        weights[rows] = panel.weights
        for layer, values in enumerate((panel.scores, panel.z, np.where(panel.outliers, np.nan, panel.z))):
            layers[layer, number, rows] = _padded(values, seconds)
    scores, z, kept = _moments(layers, axis=1)[0][:, 0]
    outliers, level_error = np.isfinite(z) & np.isnan(kept), max(panel.level_error for panel in panels)
    first, z = panels[0], np.where(outliers, z, kept)
    return Panel(first.session, first.video, tuple(subjects), scores, z, outliers, weights, level_error, first.source)


def _score_matrices(session: str, subjects: Sequence[str], traces: Sequence[Trace]) -> dict[str, Floats]:
    """Each video's scores, with a row for every subject and as many columns as its longest trace."""
    lengths: dict[str, int] = {}
    roles: dict[str, str] = {}
    seen = set()
    for trace in traces:
        if (trace.subject, trace.video) in seen:
            raise DataError(f"{trace.subject!r} has two traces of {trace.video!r} in session {session!r}. Keep one.")
        if roles.setdefault(trace.video, trace.role) != trace.role:
            raise DataError(f"{trace.video!r} is both reference and test in session {session!r}. Give it one role.")
        seen.add((trace.subject, trace.video))
        lengths[trace.video] = max(lengths.get(trace.video, 0), len(trace.scores))
    if len(subjects) * sum(lengths.values()) > MAX_SESSION_CELLS:
        raise DataError(
            f"Session {session!r} has over {MAX_SESSION_CELLS:,} subjects × seconds of video. Split it into sessions."
        )
    matrices = {video: np.full((len(subjects), lengths[video]), np.nan) for video in sorted(lengths, key=natural_order)}
    rows = {subject: row for row, subject in enumerate(subjects)}
    for trace in traces:
        matrices[trace.video][rows[trace.subject], : len(trace.scores)] = trace.scores
    return matrices


def _in_step(reference: Floats, media_time: Floats | None, seconds: int) -> Floats:
    """The ratings of the reference at the media time of each of a video's seconds, so held still through a stall."""
    if media_time is None:
        return _padded(reference, seconds)
    # The reference's last part of a second was never rated, and loading comes before its first.
    place = np.maximum(_padded(media_time[None], seconds)[0].round(3), 1) - 1
    known = place < reference.shape[1]
    place = np.minimum(np.where(known, place, 0), reference.shape[1] - 1)
    before, after = reference[:, np.floor(place).astype(int)], reference[:, np.ceil(place).astype(int)]
    return np.where(known, before + (after - before) * (place % 1), np.nan)


def _padded(scores: Floats, seconds: int) -> Floats:
    return np.pad(scores[:, :seconds], ((0, 0), (0, max(seconds - scores.shape[1], 0))), constant_values=np.nan)


def _moments(values: Floats, axis: int) -> tuple[Floats, Floats, NDArray[np.int64]]:
    """The mean, the SD with n − 1, and n, without the missing values. Too few values give NaN."""
    n = np.isfinite(values).sum(axis=axis, keepdims=True)
    mean = np.nansum(values, axis=axis, keepdims=True) / np.where(n > 0, n, np.nan)
    squares = np.nansum((values - mean) ** 2, axis=axis, keepdims=True)
    return mean, np.sqrt(squares / np.where(n > 1, n - 1, np.nan)), n


def _z_scores(c: Floats, kept: Floats) -> Floats:
    """Each row of `c` by the mean and SD of that row of `kept`. A row without spread becomes NaN."""
    mean, sd, _ = _moments(kept, axis=1)
    return (c - mean) / np.where(sd > _ROUNDING * np.abs(mean), sd, np.nan)


def _series(panel: Panel, trimmed: bool) -> Series:
    mean, error, _ = _mean_and_error(np.where(panel.outliers, np.nan, panel.z), panel.weights)
    tvsq, ci = (mean + 4) * POINTS_PER_Z, Z_95 * error * POINTS_PER_Z
    if np.isnan(ci).all():
        return Series(panel.video, panel.group, tvsq)
    _, error, n = _mean_and_error(panel.z, panel.weights)  # dropping outliers hides some of the spread
    uncertainty = t_95(n) * (trimming_cost(n) if trimmed else 1.0) * np.hypot(error, panel.level_error) * POINTS_PER_Z
    return Series(panel.video, panel.group, tvsq, ci, uncertainty=uncertainty)


def _mean_and_error(z: Floats, weights: Floats) -> tuple[Floats, Floats, NDArray[np.int64]]:
    """Each second's weighted mean, its standard error, and the number of scores."""
    say, n = np.isfinite(z) * weights[:, None], np.isfinite(z).sum(axis=0)
    total = np.where(n > 0, say.sum(axis=0), np.nan)
    mean = np.nansum(say * z, axis=0) / total
    error = np.sqrt(np.nansum(say * (z - mean) ** 2, axis=0) / np.where(n > 1, n - 1, np.nan) / total)
    return mean, np.where(error < _ROUNDING, 0, error), n
