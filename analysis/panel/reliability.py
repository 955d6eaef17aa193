"""The panel as a whole: how reliable its mean is, and how many subjects that takes."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from analysis.correlation import correlation
from analysis.model.input_scales import KNOWN_METRICS
from analysis.model.stalls import STALL
from analysis.panel.intervals import Z_95
from analysis.panel.preprocess import Panel
from analysis.series import Floats, Series, Trace
from assets.progress import Progress, no_progress

SPLITS = 100
MIN_SPLIT_SUBJECTS = 4
_CI_PER_SD = Z_95 * 100 / 8

_Order = NDArray[np.int64]
"""A permutation of a session's subjects."""


@dataclass(frozen=True, eq=False)
class Votes:
    """Every subject's scores for one test video. The arrays have shape (subjects, T), with NaN where none was given."""

    session: str
    video: str
    subjects: tuple[str, ...]
    scores: Floats
    """As rated."""
    z: Floats
    """After the hidden reference and z-scoring, with the outliers still in. NaN in the seconds that are skipped."""
    outliers: NDArray[np.bool_]
    stimulus: Floats | None = None
    """Shape (T,): a measure of the video's quality that rises as quality does."""
    stall: Floats | None = None
    """Shape (T,): the share of each second that is stalled."""


@dataclass(frozen=True)
class Reliability:
    """Of one session. The correlations are NaN with fewer than `MIN_SPLIT_SUBJECTS` subjects."""

    session: str
    subjects: int
    split_half: float
    """Pearson correlation between the means of two random halves: per video, then the mean over videos and splits."""
    whole_panel: float
    """`split_half` stepped up to the whole panel by the Spearman-Brown formula."""
    ci_by_subjects: dict[int, float]
    """The mean half-width of the nominal 95% interval, on the TVSQ scale, for random panels of each size from 2."""


def gather_votes(panels: Sequence[Panel], traces: Sequence[Trace], series: Sequence[Series], skip: int) -> list[Votes]:
    """Every slider leaves the same start position, which would pass for agreement, so `skip` seconds lose their z."""
    raw = {(trace.session, trace.video, trace.subject): trace.scores for trace in traces}
    stimuli = {(one.group, one.video): (_stimulus(one), one.inputs.get(STALL)) for one in series}
    found = []
    for panel in panels:
        scores = np.full(panel.z.shape, np.nan)
        for row, subject in zip(scores, panel.subjects, strict=True):
            given = raw[panel.session, panel.video, subject]
            row[: len(given)] = given
        z = np.where(np.arange(panel.z.shape[1]) < skip, np.nan, panel.z)
        stimulus = stimuli.get((panel.group, panel.video), (None, None))
        found.append(Votes(panel.session, panel.video, panel.subjects, scores, z, panel.outliers, *stimulus))
    return found


def reliability(panel: Sequence[Votes], seed: int, progress: Progress = no_progress) -> list[Reliability]:
    sessions = dict.fromkeys(votes.session for votes in panel)
    found: list[Reliability] = []
    for name in sessions:
        tick = partial(progress, "Splitting the panel", len(found), len(sessions))
        found.append(_session(name, [votes for votes in panel if votes.session == name], seed, tick))
    return found


def mean_over_subjects(values: Floats) -> Floats:
    """The mean of each column's known values, and NaN where there are none."""
    with np.errstate(invalid="ignore"):
        mean: Floats = np.nansum(values, axis=0) / np.isfinite(values).sum(axis=0)
    return mean


def _stimulus(series: Series) -> Floats | None:
    for name, metric in KNOWN_METRICS.items():
        if name in series.inputs:
            return metric.direction * metric.scale.apply(series.inputs[name])
    return None


def _session(name: str, videos: Sequence[Votes], seed: int, tick: Callable[[], None]) -> Reliability:
    subjects = sorted({s for v in videos for s, z in zip(v.subjects, v.z, strict=True) if np.isfinite(z).any()})
    kept = [_kept(votes, subjects) for votes in videos]
    random = np.random.default_rng(seed)
    orders = [random.permutation(len(subjects)) for _ in range(SPLITS)]
    half = _split_half(kept, _ticking(orders, tick)) if len(subjects) >= MIN_SPLIT_SUBJECTS else math.nan
    whole = math.nan if math.isnan(half) else 2 * max(half, 0) / (1 + max(half, 0))
    return Reliability(name, len(subjects), half, whole, _narrowing(np.hstack(kept), _ticking(orders, tick)))


def _ticking(orders: Iterable[_Order], tick: Callable[[], None]) -> Iterator[_Order]:
    for order in orders:
        tick()
        yield order


def _kept(votes: Votes, subjects: Sequence[str]) -> Floats:
    """The z-scores that are not outliers, with one row for each of `subjects`."""
    rows = dict(zip(votes.subjects, np.where(votes.outliers, np.nan, votes.z), strict=True))
    absent = np.full(votes.z.shape[1], np.nan)
    return np.array([rows.get(subject, absent) for subject in subjects]).reshape(len(subjects), absent.size)


def _split_half(videos: Sequence[Floats], orders: Iterable[_Order]) -> float:
    halves = (np.array_split(order, 2) for order in orders)
    found = [correlation(mean_over_subjects(z[a]), mean_over_subjects(z[b])) for a, b in halves for z in videos]
    known = [value for value in found if not math.isnan(value)]
    return float(np.mean(known)) if known else math.nan


def _narrowing(z: Floats, orders: Iterable[_Order]) -> dict[int, float]:
    """Running sums down the subjects give every size of panel in one pass."""
    known = np.isfinite(z)
    centred = np.nan_to_num(z - mean_over_subjects(z))
    totals, counts = np.zeros(len(z)), np.zeros(len(z))
    for order in orders:
        n = known[order].cumsum(axis=0)
        sums, squares = centred[order].cumsum(axis=0), (centred[order] ** 2).cumsum(axis=0)
        safe = np.maximum(n, 2)
        variance = np.maximum(squares - sums**2 / safe, 0) / (safe - 1)
        totals += (np.sqrt(variance / safe) * (n >= 2)).sum(axis=1)
        counts += (n >= 2).sum(axis=1)
    return {size + 1: float(_CI_PER_SD * totals[size] / counts[size]) for size in range(len(z)) if counts[size]}
