"""What a build reports: how well each session's drawn videos meet their targets, and what its conditions came to."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from statistics import fmean

import numpy as np

from analysis.series import Floats
from assets.messages import Message, plan_key
from assets.roles import Role
from assets.wording import plural
from studyapp.stimuli.conditions.playout import Rendition, stall_times
from studyapp.stimuli.conditions.targets import nearest_rungs
from studyapp.stimuli.encoding.fitting import TOLERANCE
from studyapp.stimuli.output.manifest import BuildRecord, ladder_file, plot_file
from studyapp.stimuli.recipes import Kind, Recipe

REACH = 1.0
"""A target is out of reach when it lies further than this beyond every rung's STSQ."""
_USUALLY_UNDER = 0.15
"""H.264's single seconds fall so far short of their bitrate. That matters only beside another codec."""


@dataclass(frozen=True)
class VideoSummary:
    video: str
    role: str
    file: str
    built: bool
    """False if it was up to date."""
    mean_error: float | None
    worst_error: float | None
    """None for a condition, which has no targets."""
    unreachable_seconds: list[int]
    seconds: float
    """With its stalls."""
    stalls: int
    stall_seconds: float
    """With `stalls`, freezes included."""
    mean_stsq: float | None
    lossless: bool
    """Whether it is a copy of its pictures, since its rungs' packets could not be spliced."""
    freezes: int

    def describe(self) -> str:
        stalls = f"{plural(self.stalls, 'stall')} of {self.stall_seconds:.1f} s in all" if self.stalls else "no stall"
        stalls = stalls.replace(" of ", f", counting {plural(self.freezes, 'freeze')}, of ") if self.freezes else stalls
        kept = ", kept losslessly" * self.lossless
        return f"{self.video}: {self.seconds:.1f} s, {stalls}, mean STSQ {self.mean_stsq or 0:.1f}{kept}."


@dataclass(frozen=True)
class SessionSummary:
    """Of one source."""

    session: str
    """Its name."""
    reference: str
    si: float
    ti: float
    bitrates: list[int]
    covered_share: float | None
    """Of the seconds, those whose rungs span the whole range of levels."""
    mean_error: float | None
    """With `covered_share`, None if no video is drawn."""
    plot: str
    videos: list[VideoSummary]
    kind: Kind
    ladder_plot: str | None


@dataclass(frozen=True)
class Summary:
    sessions: list[SessionSummary]
    encoded_seconds: int
    """Summed over the rungs. It is 0 if all were there already."""

    def describe(self) -> str:
        lines = []
        for session in self.sessions:
            lowest, highest = session.bitrates[0], session.bitrates[-1]
            rates = f"of {lowest}" if lowest == highest else f"from {lowest} to {highest}"
            plots = " and ".join(filter(None, (session.plot, session.ladder_plot)))
            opening = (
                f"{session.kind.capitalize()} {session.session}: SI {session.si:.1f}, TI {session.ti:.1f}. "
                f"{plural(len(session.bitrates), 'rung')} {rates} kbit/s"
            )
            if worst := [video.worst_error for video in session.videos if video.worst_error is not None]:
                lines += [
                    f"{opening} span the levels in {session.covered_share:.0%} of the seconds.",
                    f"  Its {len(worst)}{' drawn' * (len(worst) < len(session.videos))} videos miss their target STSQ "
                    f"by {session.mean_error:.2f} on average and {max(worst):.2f} at worst. See {plots}.",
                ]
            else:
                lines.append(f"{opening}. See {plots}.")
            lines += [f"  {video.describe()}" for video in session.videos if video.stalls or video.worst_error is None]
        return "\n".join(lines)


def summarise(recipe: Recipe, record: BuildRecord, built: Sequence[str]) -> SessionSummary:
    session = record.sessions[recipe.source]
    drawn_from = (recipe.named or session.bitrates) if recipe.targets else []
    rungs = np.array([list(session.scores(rendition).values()) for rendition in drawn_from])
    names = [video.name for video in recipe.videos if video.role != Role.REFERENCE]
    videos = [_video(recipe, record, name, rungs, name in built) for name in names]
    covered_share, mean_error = None, None
    if drawn_from:
        low, high = recipe.settings.level_range
        covered_share = float(np.mean((rungs.min(axis=0) - REACH <= low) & (rungs.max(axis=0) + REACH >= high)))
        mean_error = float(np.mean([video.mean_error for video in videos if video.mean_error is not None]))
    return SessionSummary(
        session=recipe.source,
        reference=recipe.reference.file,
        si=session.reference.si,
        ti=session.reference.ti,
        bitrates=sorted(
            one.kbps or round(fmean(session.real_kbps(one).values())) for one in drawn_from or session.renditions
        ),
        covered_share=covered_share,
        mean_error=mean_error,
        plot=plot_file(recipe.source),
        videos=videos,
        kind=recipe.kind,
        ladder_plot=ladder if (recipe.folder / (ladder := ladder_file(recipe.source))).is_file() else None,
    )


def _video(recipe: Recipe, record: BuildRecord, name: str, rungs: Floats, built: bool) -> VideoSummary:
    """`rungs` has the STSQ of each second in each rung that a drawn video could take."""
    video, settings = record.videos[name], recipe.settings
    mean_error, worst_error, beyond = None, None, []
    if name in recipe.targets:
        target = np.array(recipe.targets[name])
        errors = np.abs(rungs[nearest_rungs(rungs, target, recipe.drawn_segment), range(len(target))] - target)
        mean_error, worst_error = float(errors.mean()), float(errors.max())
        outside = (target < rungs.min(axis=0) - REACH) | (target > rungs.max(axis=0) + REACH)
        beyond = (np.flatnonzero(outside) + 1).tolist()
    stalled = float(sum(stall.frames for stall in video.stalls) / settings.fps)
    scores = [score for score in video.stsq if score is not None]
    frozen = float(sum(freeze.frames for freeze in video.freezes) / settings.fps)
    lengths = (
        settings.seconds + stalled,
        len(stall_times(video.stalls, settings.fps, video.freezes)),
        stalled + frozen,
    )
    mean_stsq = float(np.mean(scores)) if scores else None
    misses, lossless = (mean_error, worst_error, beyond), not video.playout.is_spliced
    return VideoSummary(name, video.role, video.file, built, *misses, *lengths, mean_stsq, lossless, len(video.freezes))


def reach_warnings(recipe: Recipe, summary: SessionSummary) -> list[str]:
    remedy = "List a wider range of bitrates" if recipe.bitrates else "Use other footage or other levels"
    remedy = "Add a lower or a higher " + plan_key("rung", "[[rung]]") if recipe.named else remedy
    return [
        f"{video.video} cannot reach its target in second{'s' * (len(video.unreachable_seconds) > 1)} "
        f"{_runs(video.unreachable_seconds)}, where the nearest rung is used. " + remedy + " if that matters."
        for video in summary.videos
        if video.unreachable_seconds
    ]


def bitrate_warnings(recipe: Recipe, record: BuildRecord) -> list[str]:
    """For each named rung whose real bitrate over some video misses its own, by the video where it misses most."""
    misses: dict[Rendition, list[tuple[float, str]]] = {}
    for name in (video.name for video in recipe.videos):
        renditions, real = record.videos[name].playout.renditions, record.videos[name].real_kbps
        for rung in (one for one in dict.fromkeys(renditions) if real and one.size and one.kbps):
            mean = fmean(kbps for kbps, own in zip(real, renditions, strict=True) if own == rung)
            misses.setdefault(rung, []).append((mean / rung.kbps - 1, name))
    warnings: list[str] = []
    compared = len({rung.codec for rung in misses}) > 1
    for rung, found in misses.items():
        under = TOLERANCE if rung.is_fitted or compared else _USUALLY_UNDER
        if beyond := [(miss, name) for miss, name in found if not -under <= miss <= TOLERANCE]:
            miss, name = max(beyond, key=lambda one: abs(one[0]))
            cause = (
                f"The rung {recipe.names.get(rung, str(rung))!r} has a real bitrate of {rung.kbps * (1 + miss):,.0f} "
                f"kbit/s in {name}, {abs(miss):.1%} {'over' if miss > 0 else 'under'} its {rung.kbps:,}."
            )
            warnings.append(Message(cause, _bitrate_remedy(rung, miss)))
    return warnings


def _bitrate_remedy(rung: Rendition, miss: float) -> str:
    if rung.segment_seconds == 1:
        longer = plan_key("build.segment_seconds", "segment_seconds under [build]")
        return "Set " + longer + f" to 2 or more to bring it within {TOLERANCE:.0%}, or report the real bitrate."
    change = "Make the rung smaller, raise" if miss > 0 else "Make the rung larger, lower"
    return f"Its encoder comes no nearer with this footage. {change} its bitrate, or report the real one."


def _runs(seconds: Sequence[int]) -> str:
    runs = ([second for _, second in run] for _, run in groupby(enumerate(seconds), lambda pair: pair[1] - pair[0]))
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
