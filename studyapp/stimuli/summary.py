"""What a build reports: how well each session's videos meet their targets."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from studyapp.stimuli.manifest import BuildRecord, plot_file
from studyapp.stimuli.recipes import Recipe

REACH = 1.0
"""A target is out of reach when it lies further than this beyond every rung's STSQ."""


@dataclass(frozen=True)
class VideoSummary:
    video: str
    role: str
    file: str
    built: bool
    """False if it was up to date."""
    mean_error: float
    worst_error: float
    unreachable_seconds: list[int]


@dataclass(frozen=True)
class SessionSummary:
    session: str
    reference: str
    si: float
    ti: float
    bitrates: list[int]
    covered_share: float
    """Of the seconds, those whose rungs span the whole range of levels."""
    mean_error: float
    plot: str
    videos: list[VideoSummary]


@dataclass(frozen=True)
class Summary:
    sessions: list[SessionSummary]
    encoded_seconds: int
    """Summed over the rungs. It is 0 if all were there already."""

    def describe(self) -> str:
        lines = []
        for session in self.sessions:
            lines += [
                f"Session {session.session}: SI {session.si:.1f}, TI {session.ti:.1f}. {len(session.bitrates)} rungs "
                f"from {session.bitrates[0]} to {session.bitrates[-1]} kbit/s span the levels in "
                f"{session.covered_share:.0%} of the seconds.",
                f"  Its {len(session.videos)} videos miss their target STSQ by {session.mean_error:.2f} on average and "
                f"{max(video.worst_error for video in session.videos):.2f} at worst. See {session.plot}.",
            ]
        return "\n".join(lines)


def summarise(recipe: Recipe, record: BuildRecord, built: Sequence[str]) -> SessionSummary:
    session = record.sessions[recipe.session]
    rungs = np.array(list(session.rungs.values()))
    lowest, highest = rungs.min(axis=0) - REACH, rungs.max(axis=0) + REACH
    videos = []
    for name, targets in recipe.targets.items():
        video, target = record.videos[name], np.array(targets)
        errors = np.abs(target - video.stsq)
        beyond = (np.flatnonzero((target < lowest) | (target > highest)) + 1).tolist()
        figures = (float(errors.mean()), float(errors.max()), beyond)
        videos.append(VideoSummary(name, video.role, video.file, name in built, *figures))
    low, high = recipe.settings.level_range
    return SessionSummary(
        session=recipe.session,
        reference=recipe.reference.file,
        si=session.reference.si,
        ti=session.reference.ti,
        bitrates=list(session.rungs),
        covered_share=float(np.mean((lowest <= low) & (highest >= high))),
        mean_error=float(np.mean([video.mean_error for video in videos])),
        plot=plot_file(recipe.session),
        videos=videos,
    )


def reach_warnings(recipe: Recipe, summary: SessionSummary) -> list[str]:
    remedy = "List a wider range of bitrates" if recipe.bitrates else "Use other footage or other levels"
    return [
        f"{video.video} cannot reach its target in second{'s' * (len(video.unreachable_seconds) > 1)} "
        f"{_runs(video.unreachable_seconds)}, where the nearest rung is used. {remedy} if that matters."
        for video in summary.videos
        if video.unreachable_seconds
    ]


def _runs(seconds: Sequence[int]) -> str:
    runs = ([second for _, second in run] for _, run in groupby(enumerate(seconds), lambda pair: pair[1] - pair[0]))
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
