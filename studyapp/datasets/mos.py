"""The tables of `mos`."""

from dataclasses import astuple, dataclass, fields

from analysis.panel.conditions import DMOS_NOTE, PAIRS_NOTE, Means, VideoMean
from analysis.panel.vote_screening import USUAL_RULE, flagged, screen_votes
from assets.progress import Progress, Warn, no_progress, no_warning
from assets.wording import listed, plural
from studyapp.datasets.votes import VoteData
from studyapp.errors import InputError

Cell = str | int | float | bool

_MEANS = ("subjects", "mos", "ci", "dmos", "dmos_ci")
COLUMNS = {
    "video": tuple(field.name for field in fields(VideoMean)),
    "source": ("source", *_MEANS),
    "condition": ("condition", *_MEANS),
    "pair": ("first", "second", "difference", "ci", "p"),
    "subject": ("subject", "bias", "inconsistency", "correlation", "flagged"),
}
_TOO_MANY = 0.25


@dataclass(frozen=True)
class MosTable:
    columns: tuple[str, ...]
    rows: list[tuple[Cell, ...]]
    notes: list[str]
    """How to read it, a sentence each."""
    left_out: tuple[str, ...] = ()
    """By the screening."""

    @property
    def records(self) -> list[dict[str, Cell]]:
        return [dict(zip(self.columns, row, strict=True)) for row in self.rows]


def mos_table(
    data: VoteData, by: str = "video", screen: str = "none", progress: Progress = no_progress, warn: Warn = no_warning
) -> MosTable:
    """Those whom `screen` flags are left out of every table but that of the subjects."""
    if by not in COLUMNS:
        raise InputError(f"There is no table by {by!r}. Choose one of: {', '.join(COLUMNS)}.")
    ballots, out = data.ballots, flagged(data.ballots, screen)
    scale = f", on a scale of {data.scale[0]:g} to {data.scale[1]:g}" if data.scale else ""
    notes = [f"{plural(len(ballots.subjects), 'subject')} voted on {plural(len(ballots.videos), 'video')}{scale}."]
    if len(out) > _TOO_MANY * len(ballots.subjects):
        warn(f"Screening by {screen} flags over a quarter of the panel. The videos may be too alike for that rule.")
    if by == "subject":
        for caution in Means(ballots).opinions.notes:
            warn(caution)
        rule, found = USUAL_RULE if screen == "none" else screen, screen_votes(ballots)
        notes.append(f"Subjects are flagged by {rule}. All are measured against the whole panel.")
        rows = [(one.subject, one.bias, one.inconsistency, one.correlation, rule in one.flagged_by) for one in found]
        return MosTable(COLUMNS[by], list(rows), notes)
    if out:
        warn(f"Left out by the screening by {screen}: {listed(out, len(out))}.")
        ballots = ballots.without(out)
        if unrated := [video for video in data.ballots.videos if video not in ballots.videos]:
            warn(f"Nobody else voted on {listed(unrated)}.")
    elif screen != "none":
        notes.append(f"Screening by {screen} flags nobody.")
    means = Means(ballots, data.top, progress)
    table = MosTable(COLUMNS[by], _rows(means, by), notes, out)
    for caution in means.opinions.notes if by == "video" else means.cautions:
        warn(caution)
    if not ballots.complete:
        through = "compare videos by unbiased_mos" if by == "video" else "the figures allow for each subject's bias"
        notes.append(f"Not everybody voted on every video, so {through}.")
    if by == "pair":
        notes += ["Each difference is first − second. Holm's method adjusts p, but not ci.", PAIRS_NOTE]
        notes += _widest_spread(means)
    elif (ballots.reference >= 0).any():
        notes.append(DMOS_NOTE)
    return table


def _rows(means: Means, by: str) -> list[tuple[Cell, ...]]:
    if by == "video":
        return [astuple(one) for one in means.videos]
    if not (groups := means.sources if by == "source" else means.conditions) or (by == "pair" and len(groups) < 2):
        kind = "source" if by == "source" else "condition"
        raise InputError(
            f"The videos have {f'only one {kind}' if groups else f'no {kind}s'}, so there is no table by {by}. Give "
            f"each video its {kind}, in the study's plan or in a column `{kind}` beside the votes."
        )
    if by == "pair":
        return [(one.first, one.second, one.difference, one.ci, one.p) for one in means.pairs]
    return [(one.name, one.subjects, one.mos, one.ci, one.dmos, one.dmos_ci) for one in groups]


def _widest_spread(means: Means) -> list[str]:
    if not (pairs := [pair for pair in means.pairs if len(pair.by_source) > 1]):
        return []
    pair = max(pairs, key=lambda one: one.spread)
    low, high = (pick(pair.by_source, key=pair.by_source.__getitem__) for pick in (min, max))
    return [
        f"{pair.first} − {pair.second} varies most between sources: from {pair.by_source[low]:.2f} in {low} to "
        f"{pair.by_source[high]:.2f} in {high}."
    ]
