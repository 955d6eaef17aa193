"""Playing traces, and what each playback came to."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from analysis.adaptation.preferences import Preferences
from analysis.series import Floats
from assets.progress import Progress
from studyapp.simulation.ladders import Ladder
from studyapp.stimuli.conditions.adaptation import RULES
from studyapp.stimuli.conditions.network import Content, NetworkTrace, Playback, Player, Rule, simulate
from studyapp.tables.contents import Inputs
from studyapp.tables.layouts.playback_log import by_second

_LONGEST_RATED_STALL = 600.0
"""A rating has long reached its floor by then, and an outage may last for years."""


class Figures(NamedTuple):
    """Of one playback, or their means over many."""

    quality: float
    change: float
    """The mean change of quality from one segment to the next."""
    switches: float
    stalls: float
    stall_seconds: float
    initial_buffering_seconds: float
    """It is not among the stalls."""
    kbps: float
    tvsq: float
    overall: float


@dataclass(frozen=True, eq=False)
class Played:
    rungs: np.ndarray
    waits: Floats
    """The seconds of stall before each segment."""
    figures: Figures
    outlasts_trace: bool


@dataclass(frozen=True, eq=False)
class Setting:
    ladder: Ladder
    player: Player
    preferences: Preferences

    @cached_property
    def content(self) -> Content:
        return Content(self.ladder.kilobits, self.ladder.inputs[self.preferences.name], self.preferences)

    def playback(self, trace: NetworkTrace, rule: type[Rule]) -> Playback:
        return simulate(trace, self.player, rule, self.ladder.bitrates, self.ladder.seconds, self.content)

    def played(self, trace: NetworkTrace, rule: type[Rule], rated: bool = True) -> Played:
        playback, ladder, model = self.playback(trace, rule), self.ladder, self.preferences.model
        rungs, waits = np.array(playback.rungs[:: ladder.segment_seconds]), np.zeros(len(ladder.kilobits))
        for second, length in playback.stalls:
            waits[second // ladder.segment_seconds] += length
        quality = chosen(ladder.inputs[self.preferences.name], rungs)
        inputs = self.inputs(rungs, waits) if rated else {}
        figures = Figures(
            quality=float(quality @ ladder.lengths) / ladder.seconds,
            change=float(np.abs(np.diff(quality)).sum()) / max(len(quality) - 1, 1),
            switches=float(np.count_nonzero(np.diff(rungs))),
            stalls=float(np.count_nonzero(waits[1:])),
            stall_seconds=float(waits[1:].sum()),
            initial_buffering_seconds=float(waits[0]),
            kbps=float(chosen(ladder.kilobits, rungs).sum()) / ladder.seconds,
            tvsq=float(np.nanmean(model.predict(inputs))) if rated else np.nan,
            overall=model.overall(inputs) if rated and model.overall_score else np.nan,
        )
        return Played(rungs, waits, figures, playback.fetched_by > trace.seconds)

    def inputs(self, rungs: np.ndarray, waits: Floats) -> Inputs:
        """The model's, by the viewer's second."""
        name = self.preferences.name
        quality = {name: chosen(self.ladder.inputs[name], rungs)}
        return by_second(self.ladder.lengths, np.minimum(waits, _LONGEST_RATED_STALL), quality, with_rest=True)


def chosen(values: Floats, rungs: np.ndarray) -> Floats:
    """Of each segment, the value at its rung."""
    return np.asarray(values[np.arange(len(rungs)), rungs])


def play_all(
    setting: Setting, players: Sequence[str], traces: Sequence[NetworkTrace], progress: Progress
) -> list[list[Played]]:
    """One job: for each trace, each player's playback."""
    return [[setting.played(trace, RULES[name]) for name in players] for trace in traces]


def mean_figures(played: Sequence[Played]) -> Figures:
    return Figures(*np.mean([one.figures for one in played], axis=0).tolist())
