"""Who rated what, and whether that misleads the paper's z-scores."""

from collections.abc import Iterator, Sequence

import numpy as np

from analysis.panel.joint import connected_parts, estimate_raters, weighted_means
from analysis.panel.session_scores import POINTS_PER_Z, SessionScores, unconnected
from analysis.series import Floats, Trace
from assets.messages import Message, flag
from assets.wording import listed, plural

_NOTABLE_SHIFT = 1.0
"""In points of TVSQ."""
_AS_GOOD_AS_ALL = 0.98
_REMEDY = "Use " + flag("--normalise", "joint, or none") + "."


def paper_cautions(matrices: Sequence[SessionScores]) -> list[str]:
    """A z-score takes what a subject saw for the average. That is fair only if all saw the same range of quality."""
    rated = [matrix for matrix in matrices if np.isfinite(matrix.scores).any()]
    return [*filter(None, map(_session_caution, rated)), *_sessions_apart(rated)]


def partial_traces(traces: Sequence[Trace], beside: Sequence[Trace] = ()) -> list[str]:
    """A sentence on the `traces` that stop before any other of their video, and one on those that start late."""
    rated, others = (
        [(trace, known + 1) for trace in some if (known := np.flatnonzero(np.isfinite(trace.scores))).size]
        for some in (traces, beside)
    )
    first: dict[tuple[str, str], int] = {}
    last: dict[tuple[str, str], int] = {}
    for trace, seconds in rated + others:
        video = trace.session, trace.video
        first[video], last[video] = min(first.get(video, seconds[0]), seconds[0]), max(last.get(video, 0), seconds[-1])
    early = [
        f"{t.subject} on {t.video} after second {seconds[-1]} of {last[t.session, t.video]}"
        for t, seconds in sorted(rated, key=lambda pair: pair[1][-1] - last[pair[0].session, pair[0].video])
        if seconds[-1] < last[t.session, t.video]
    ]
    late = [f"{t.subject} on {t.video} at second {s[0]}" for t, s in rated if s[0] > first[t.session, t.video] + 1]
    kinds = ((early, "Stopping early"), (late, "Starting late"))
    return [f"{kind}: {plural(len(which), 'trace')} ({listed(which)})." for which, kind in kinds if which]


def _session_caution(matrix: SessionScores) -> str:
    known = np.isfinite(matrix.scores)
    rows, columns = np.flatnonzero(known.any(axis=1)), np.flatnonzero(known.any(axis=0))
    scores = matrix.scores[np.ix_(rows, columns)]
    if np.isfinite(scores).mean(axis=1).min() >= _AS_GOOD_AS_ALL:
        return ""
    subject, item = np.nonzero(np.isfinite(scores))
    video_of = np.repeat(list(matrix.spans), matrix.lengths)[columns]
    part = connected_parts(subject, item)
    if part.max() > 0:
        groups = [list(dict.fromkeys(video_of[item[part[subject] == n]].tolist())) for n in range(part.max() + 1)]
        return Message(
            f"Session {matrix.session} falls into {unconnected(groups)}. The paper's z-scores centre each group on "
            "50, however good or bad its videos are.",
            _REMEDY,
        )
    # The shift is what z-scores would do to subjects who all agreed on the quality, and rated what these did.
    raters = estimate_raters(scores[subject, item], subject, item)
    corrected = (scores[subject, item] - raters.bias[subject]) / raters.scale[subject]
    quality, ones = weighted_means(corrected, raters.weight[subject], item), np.ones(len(item))
    noise = np.mean((corrected - quality[item]) ** 2) + 1e-12 * scores[subject, item].var()
    seen = quality[item] - weighted_means(quality[item], ones, subject)[subject]
    z = seen / np.sqrt(weighted_means(seen**2, ones, subject) + noise)[subject]
    wrong = POINTS_PER_Z * (z - ((quality - quality.mean()) / np.sqrt(quality.var() + noise))[item])
    shift = np.abs(weighted_means(wrong, ones, item))
    if shift.max() < _NOTABLE_SHIFT:
        return ""
    worst = weighted_means(wrong**2, ones, subject)
    who = [matrix.subjects[rows[n]] for n in np.argsort(-worst, kind="stable") if worst[n] >= worst.max() / 4]
    return Message(
        f"In session {matrix.session}, subjects rated different videos or seconds (above all {listed(who[:5])}). The "
        f"paper's z-scores take what each saw for the average, which moves TVSQ by up to {shift.max():.1f} points, in "
        f"{video_of[shift.argmax()]}.",
        _REMEDY,
    )


def _sessions_apart(matrices: Sequence[SessionScores]) -> Iterator[str]:
    for referenced in (False, True):
        alike = [matrix for matrix in matrices if matrix.referenced == referenced]
        means = np.array([np.nanmean(matrix.scores) for matrix in alike])
        if len(alike) > 1 and np.ptp(means) > np.mean([_subjects_spread(matrix.scores) for matrix in alike]):
            yield Message(
                f"Sessions {alike[means.argmin()].session} and {alike[means.argmax()].session} were rated "
                f"{means.min():.3g} and {means.max():.3g} on average, but the paper's z-scores centre each session on "
                "50. So their TVSQ cannot be compared.",
                _REMEDY,
            )


def _subjects_spread(scores: Floats) -> float:
    return float(np.sqrt(np.nanvar(scores[np.isfinite(scores).any(axis=1)], axis=1).mean()))
