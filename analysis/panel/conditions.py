"""MOS and DMOS by video, source and condition, and which conditions differ.

Intervals are half-widths at 95%, and what the votes cannot give is NaN. A DMOS is the vote, less the same subject's
vote on the hidden reference, plus the top of the scale, so higher is better.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from analysis.panel.ballots import Ballots
from analysis.panel.contrasts import Qualities, holm
from analysis.panel.intervals import t_95
from analysis.panel.joint import Indices
from analysis.panel.opinion import Opinions, opinions
from analysis.panel.reliability import mean_over_subjects
from analysis.series import Floats
from assets.progress import Progress, no_progress
from assets.wording import listed, plural

ALPHA = 0.05
DMOS_NOTE = (
    "DMOS is the vote, less the same subject's vote on the hidden reference, plus the top of the scale: "
    "higher is better."
)
PAIRS_NOTE = "The paired tests speak of these sources only: on other content, the conditions may compare differently."
_PAIRS_AT_ONCE = 1000


@dataclass(frozen=True)
class VideoMean:
    video: str
    source: str
    condition: str
    subjects: int
    mos: float
    ci: float
    unbiased_mos: float
    unbiased_ci: float
    weighted_mos: float
    weighted_ci: float
    dmos: float
    """Over the subjects who also rated its reference."""
    dmos_ci: float


@dataclass(frozen=True)
class GroupMean:
    """Of a source or a condition, with all its videos weighted alike."""

    name: str
    subjects: int
    mos: float
    ci: float
    dmos: float
    """Over those of its videos that have a rated reference."""
    dmos_ci: float
    parts: Mapping[str, float]
    """A condition's MOS in each source, or a source's in each condition."""

    @property
    def spread(self) -> float:
        return _sd(self.parts)


@dataclass(frozen=True)
class Pair:
    first: str
    second: str
    difference: float
    """First − second, over the sources that have both."""
    ci: float
    """Of this pair alone: it is not widened for the number of pairs."""
    p: float
    """Adjusted by Holm's method."""
    unadjusted_p: float
    freedom: float
    subjects: int
    sd: float
    """Of one subject's difference. With unequal shares, it is what would give the same standard error."""
    by_source: Mapping[str, float]
    """The difference in each source. Empty if the two have none in common, and all their videos were compared."""

    @property
    def differs(self) -> bool:
        return self.p < ALPHA

    @property
    def spread(self) -> float:
        """The SD of the difference between sources."""
        return _sd(self.by_source)

    @property
    def ci_over_sources(self) -> float:
        """With the sources as the unit, as if they were a random sample of content."""
        return float(t_95(len(self.by_source))) * self.spread / math.sqrt(len(self.by_source) or 1)


class Means:
    """Each table is worked out when it is first asked for. Without the `top` of the scale there is no DMOS."""

    def __init__(self, ballots: Ballots, top: float = math.nan, progress: Progress = no_progress) -> None:
        self.ballots, self.top, self._progress = ballots, top, progress

    @cached_property
    def opinions(self) -> Opinions:
        return opinions(self.ballots.votes)

    @cached_property
    def videos(self) -> tuple[VideoMean, ...]:
        ballots, scores = self.ballots, self.ballots.table()
        lost = np.where(ballots.reference >= 0, scores - scores[:, ballots.reference], np.nan) + self.top
        dmos, n = mean_over_subjects(lost), np.isfinite(lost).sum(axis=0)
        ci = t_95(n) * np.sqrt(mean_over_subjects((lost - dmos) ** 2) / np.maximum(n - 1, 1))
        plain = {one.video: astuple(one)[2:] for one in self.opinions.videos}
        rows = zip(ballots.videos, ballots.stimuli, dmos.tolist(), ci.tolist(), strict=True)
        return tuple(VideoMean(name, one.source, one.condition, *(*plain[name], *rest)) for name, one, *rest in rows)

    @cached_property
    def sources(self) -> tuple[GroupMean, ...]:
        return self._groups(self.ballots.sources, [one.condition for one in self.ballots.stimuli])

    @cached_property
    def conditions(self) -> tuple[GroupMean, ...]:
        return self._groups(self.ballots.conditions, [one.source for one in self.ballots.stimuli])

    @cached_property
    def pairs(self) -> tuple[Pair, ...]:
        names = list(combinations(self.ballots.conditions, 2))
        figures: list[Floats] = []
        for start in range(0, len(names), _PAIRS_AT_ONCE):
            if len(names) > _PAIRS_AT_ONCE:
                self._progress("Comparing the conditions", start, len(names))
            weights = [self._contrast(*pair) for pair in names[start : start + _PAIRS_AT_ONCE]]
            sums = self._qualities.sums(np.column_stack(weights))
            figures += list(np.column_stack([sums.value, sums.ci, sums.p, sums.freedom, sums.subjects, sums.error]))
        adjusted = holm(np.array([row[2] for row in figures])).tolist()
        parts = {one.name: one.parts for one in self.conditions}
        found = []
        for (first, second), row, p in zip(names, figures, adjusted, strict=True):
            value, ci, alone, freedom, n, error = row.tolist()
            each = {name: mos - parts[second][name] for name, mos in parts[first].items() if name in parts[second]}
            found.append(Pair(first, second, value, ci, p, alone, freedom, int(n), error * math.sqrt(n), each))
        return tuple(found)

    @cached_property
    def cautions(self) -> tuple[str, ...]:
        """What in the design limits the figures of sources, conditions and pairs, a sentence each."""
        ballots, notes = self.ballots, []
        sources = {name: set(cells) - {""} for name, cells in self._cells.items()}
        everywhere = set().union(*sources.values())
        if lacking := [name for name, own in sources.items() if own != everywhere]:
            notes.append(
                f"Not every source has votes in {listed(lacking)}, so the means differ in content too. "
                "Each pair of conditions is compared on the sources that both have."
            )
        if everywhere and (apart := [f"{a} and {b}" for a, b in combinations(sources, 2) if not self._shared(a, b)]):
            notes.append(f"No source has both {listed(apart, 5)}, so their difference may be one of content.")
        for kind, groups in (("source", ballots.sources), ("condition", ballots.conditions)):
            unnamed = [name for name, one in zip(ballots.videos, ballots.stimuli, strict=True) if not vars(one)[kind]]
            if groups and unnamed:
                notes.append(f"In no {kind}'s mean, for lack of one: {listed(unnamed)}.")
        if parts := int(self._qualities.part.max()):
            notes.append(
                f"The subjects fall into {plural(parts + 1, 'group')} with no video in common. Across groups, their "
                "biases cannot be removed, and widen the intervals instead."
            )
        return tuple(notes)

    @cached_property
    def _qualities(self) -> Qualities:
        return Qualities(self.ballots)

    @cached_property
    def _cells(self) -> dict[str, dict[str, Indices]]:
        """Each condition's videos, by their source."""
        sources = [one.source for one in self.ballots.stimuli]
        return {name: _split(videos, sources) for name, videos in self.ballots.conditions.items()}

    def _shared(self, first: str, second: str) -> list[str]:
        return [source for source in self._cells[first] if source and source in self._cells[second]]

    def _contrast(self, first: str, second: str) -> Floats:
        weights, shared = np.zeros(len(self.ballots.videos)), self._shared(first, second)
        for name, sign in ((first, 1), (second, -1)):
            cells = [self._cells[name][source] for source in shared] or [self.ballots.conditions[name]]
            for videos in cells:
                weights[videos] = sign / len(videos) / len(cells)
        return weights

    def _groups(self, groups: Mapping[str, Indices], across: Sequence[str]) -> tuple[GroupMean, ...]:
        if not groups:
            return ()
        ballots, quality = self.ballots, self._qualities.quality
        plain, relative = np.zeros((2, len(ballots.videos), len(groups)))
        tops = np.full(len(groups), math.nan)
        for column, videos in enumerate(groups.values()):
            plain[videos, column] = 1 / len(videos)
            if (referred := videos[ballots.reference[videos] >= 0]).size:
                tops[column], relative[referred, column] = self.top, 1 / len(referred)
                np.subtract.at(relative[:, column], ballots.reference[referred], 1 / len(referred))
        mos, dmos = self._qualities.sums(plain), self._qualities.sums(relative)
        dmos_ci = np.where(relative.any(axis=0), dmos.ci, 0 * mos.ci) + 0 * tops  # references are the top exactly
        figures = np.column_stack([mos.value, mos.ci, dmos.value + tops, dmos_ci]).tolist()
        found = []
        for (name, videos), (mean, ci, lost, lost_ci) in zip(groups.items(), figures, strict=True):
            subjects = len(np.unique(ballots.subject[np.isin(ballots.video, videos)]))
            parts = {part: float(quality[own].mean()) for part, own in _split(videos, across).items() if part}
            found.append(GroupMean(name, subjects, mean, ci, lost, lost_ci, parts))
        return tuple(found)


def _split(videos: Indices, names: Sequence[str]) -> dict[str, Indices]:
    own = np.array([names[video] for video in videos.tolist()], object)
    return {name: videos[own == name] for name in dict.fromkeys(own.tolist())}


def _sd(values: Mapping[str, float]) -> float:
    return float(np.std(list(values.values()), ddof=1)) if len(values) > 1 else math.nan
