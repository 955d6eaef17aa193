"""What a report says of votes and of conditions, as numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from analysis.model.stalls import STALL
from analysis.panel.conditions import GroupMean, Means, Pair
from analysis.panel.opinion import opinions
from analysis.panel.over_time import Rated, StallResponse, by_video, stall_responses
from analysis.panel.reliability import Votes
from analysis.panel.trace_screening import ScreenedTraces, screen_traces
from analysis.panel.vote_screening import RULES, USUAL_RULE, Screened, screen_votes
from analysis.series import Floats
from assets.progress import Progress, Warn
from assets.roles import Role
from studyapp.datasets.dataset import Dataset
from studyapp.tables.contents import Inputs
from studyapp.tables.options import ReadOptions

if TYPE_CHECKING:
    from studyapp.datasets.votes import VoteData

VOTES, OVERALL, TRACE_MEANS = "votes", "overall scores", "means of the traces"
BY_TRACES, TWO_STEPS = "agreement of traces", "two steps"


@dataclass(frozen=True, eq=False)
class Compared:
    data: "VoteData"
    basis: str
    """What the scores are: `VOTES`, `OVERALL` or `TRACE_MEANS`."""
    means: Means
    inputs: Mapping[str, Inputs]
    """By video."""
    rated: Mapping[str, Rated] = field(default_factory=dict)
    """Each video's traces, in a continuous study."""
    screened_traces: Sequence[ScreenedTraces] = ()
    frozen: Mapping[str, Floats] = field(default_factory=dict)
    """The share of each second that is in a freeze, for the built videos that have one."""

    @cached_property
    def screened(self) -> Sequence[Screened]:
        return screen_votes(self.data.ballots)

    @cached_property
    def flagged(self) -> dict[str, tuple[str, ...]]:
        """By rule. The first is the one to go by."""
        rules = dict.fromkeys([USUAL_RULE, *RULES])
        found = {rule: tuple(one.subject for one in self.screened if rule in one.flagged_by) for rule in rules}
        if not (traces := self.screened_traces):
            return found
        steps = tuple(one.subject for one in traces if one.shifted or one.inverted)
        return {BY_TRACES: tuple(one.subject for one in traces if one.disagrees), TWO_STEPS: steps} | found

    @cached_property
    def without(self) -> dict[str, Means]:
        """The results again for each rule that flags somebody, and leaves somebody."""
        ballots = self.data.ballots
        sets = {out for out in self.flagged.values() if out and set(ballots.subjects) - set(out)}
        means = {out: Means(ballots.without(out), self.data.top) for out in sets}
        return {rule: means[out] for rule, out in self.flagged.items() if out in means}

    @cached_property
    def references(self) -> set[str]:
        """The conditions that hold hidden references alone."""
        ballots = self.data.ballots
        return {name for name, own in ballots.conditions.items() if (ballots.reference[own] == own).all()}

    @cached_property
    def ranked(self) -> list[GroupMean]:
        return sorted(self.means.conditions, key=lambda one: -one.mos)

    @cached_property
    def _pairs(self) -> dict[tuple[str, str], Pair]:
        return {(one.first, one.second): one for one in self.means.pairs}

    def lead(self, first: str, second: str) -> tuple[float, Pair]:
        """First − second, and their pair, whichever way round that has them."""
        if pair := self._pairs.get((first, second)):
            return pair.difference, pair
        return -self._pairs[second, first].difference, self._pairs[second, first]

    def alike(self, name: str) -> list[str]:
        """The conditions that this one is not shown to differ from, best first."""
        return [one.name for one in self.ranked if one.name != name and not self.lead(name, one.name)[1].differs]

    def title(self, name: str) -> str:
        """A condition's name, which says so if it is the hidden reference."""
        return name + " (reference)" * (name in self.references and name != Role.REFERENCE)

    @cached_property
    def stalls(self) -> dict[str, Floats]:
        """The stalled share of each second, for the videos that have traces."""
        return {video: own[STALL] for video, own in self.inputs.items() if STALL in own and video in self.rated}

    @cached_property
    def measured_stalls(self) -> list[StallResponse]:
        found = (stall_responses(name, self.rated[name], x, self.frozen.get(name)) for name, x in self.stalls.items())
        return [one for own in found for one in own]

    @property
    def decimals(self) -> int:
        return 1 if self.data.top > 20 else 2

    @cached_property
    def metrics(self) -> dict[str, Floats]:
        """Each video's mean over the seconds that play, in the order of the ballots. NaN where it has none."""
        names = dict.fromkeys(name for own in self.inputs.values() for name in own)
        videos = [self.inputs.get(video, {}) for video in self.data.ballots.videos]
        kept = (name for name in names if name not in (STALL, "media_second"))
        return {name: np.array([_while_playing(own, name) for own in videos]) for name in kept}


def compare_traces(
    sources: Sequence[Path],
    reading: ReadOptions,
    dataset: Dataset,
    panel: Sequence[Votes],
    progress: Progress,
    warn: Warn,
) -> Compared | None:
    """None unless there are conditions to compare. One among random videos, as in the demo, is not what is studied."""
    conditions = {dataset.origin(one.video).condition for one in dataset.series}
    if not dataset.traces or (len(conditions - {""}) < 2 and "" in conditions):
        return None
    from studyapp.datasets.trace_votes import overall_votes, trace_means

    of_traces = trace_means(dataset, sources[0], warn)
    overall = overall_votes(sources, reading, dataset, warn)
    if overall and 2 * len(overall.votes) < len(of_traces.votes):
        warn("Under half of the traces have an overall score, so the conditions are compared by the traces’ means.")
        overall = None
    data, basis = (overall, OVERALL) if overall else (of_traces, TRACE_MEANS)
    if len(data.ballots.conditions) < 2:
        return None
    bias = {one.subject: float(np.nan_to_num(one.bias)) for one in opinions(of_traces.ballots.votes).voters}
    inputs = {one.video: dict(one.inputs) for one in dataset.series}
    means, frozen = Means(data.ballots, data.top, progress), _frozen(sources[0]) if dataset.plan else {}
    return Compared(data, basis, means, inputs, by_video(dataset.traces, bias), screen_traces(panel), frozen)


def _frozen(folder: Path) -> dict[str, Floats]:
    """In a freeze the content runs on, and in a stall it does not."""
    from studyapp.stimuli.output.manifest import load_record

    seconds = {name: video.seconds for name, video in load_record(folder).videos.items() if video.freezes}
    return {
        name: np.diff([one.media_second for one in own], prepend=0) + np.array([one.stall for one in own]) - 1
        for name, own in seconds.items()
    }


def _while_playing(inputs: Inputs, name: str) -> float:
    values = inputs.get(name, np.empty(0))
    weights = np.ones(len(values))
    stall = np.nan_to_num(inputs.get(STALL, np.empty(0)))[: len(values)]
    weights[: len(stall)] -= stall
    known = np.isfinite(values) & (weights > 0)
    return float(np.average(values[known], weights=weights[known])) if known.any() else np.nan
