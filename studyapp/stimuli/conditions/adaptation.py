"""The rules of rate adaptation, by the names that a plan gives them as `player`.

The constants of BOLA, of RobustMPC and of the controller were chosen by the same search, in `benchmarks/tuning.py`.
"""

import math
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from functools import cached_property
from statistics import harmonic_mean
from typing import TYPE_CHECKING, ClassVar

from studyapp.stimuli.conditions.network import SLACK, Download, Rule

if TYPE_CHECKING:
    from analysis.adaptation.controller import Controller

_RESERVOIR, _CUSHION = 0.25, 0.5  # shares of the buffer
_REMEMBERED_SEGMENTS = _PLANNED_SEGMENTS = 5
_SAFETY = 0.9


class ByBuffer(Rule):
    """The lowest rung up to a quarter of the buffer, the highest from three quarters, and a straight line between."""

    def choose(self, segment: range, buffer: float, downloads: Sequence[Download]) -> int:
        share = (buffer / self.player.buffer_seconds - _RESERVOIR) / _CUSHION
        # A small buffer never holds three quarters when there is room for a segment.
        if buffer and buffer + self.player.segment_seconds >= self.player.buffer_seconds - SLACK:
            share = 1
        return _affordable(self.bitrates, self.bitrates[0] + share * (self.bitrates[-1] - self.bitrates[0]))


class ByThroughput(Rule):
    """The highest rung within 90% of the harmonic mean throughput of the last five segments. At first, the lowest."""

    def choose(self, segment: range, buffer: float, downloads: Sequence[Download]) -> int:
        recent = [one.kilobits / one.seconds for one in downloads[-_REMEMBERED_SEGMENTS:]]
        return _affordable(self.bitrates, _SAFETY * harmonic_mean(recent) if recent else 0)


class Bola(Rule):
    """BOLA-U, of Spiteri, Urgaonkar and Sitaraman (2016): the most utility for each bit, at the buffer's own price.

    It climbs at most one rung above what the last download could sustain, which keeps it from oscillating.
    """

    gamma_p, reach = 1.6, 0.9
    """The utility of playing on, and the share of the buffer at which it would stop fetching."""

    def choose(self, segment: range, buffer: float, downloads: Sequence[Download]) -> int:
        if not downloads:
            return 0
        utilities = [math.log(kbps / self.bitrates[0]) + self.gamma_p for kbps in self.bitrates]
        v = self.reach * (self.player.buffer_seconds - self.player.segment_seconds) / utilities[-1]
        scores = [(v * utility - buffer) / kbps for utility, kbps in zip(utilities, self.bitrates, strict=True)]
        rung, last = scores.index(max(scores)), downloads[-1]
        sustained = _affordable(self.bitrates, last.kilobits / last.seconds)
        if rung > max(last.rung, sustained):
            return last.rung if sustained < last.rung else sustained + 1
        return rung


class RobustMpc(Rule):
    """RobustMPC, of Yin, Jindal, Sekar and Sinopoli (2015): the best of all plans for five segments.

    It expects the harmonic mean throughput of the last five, lowered by that forecast's worst error over those five.
    """

    looks_ahead = True
    power, switch, penalty = 1.0, 1.4, 6.0
    """The utility is the bitrate, as a share of the top rung's, to this power. The others are the paper's λ and μ."""

    def choose(self, segment: range, buffer: float, downloads: Sequence[Download]) -> int:
        import numpy as np

        from analysis.adaptation.planning import mpc_rung

        if not downloads or not self.content:
            return 0
        paces = [one.seconds / one.kilobits for one in downloads[-2 * _REMEMBERED_SEGMENTS :]]

        def forecast(after: int) -> float:
            recent = paces[:after][-_REMEMBERED_SEGMENTS:]
            return len(recent) / sum(recent)

        errors = [abs(forecast(n) * paces[n] - 1) for n in range(1, len(paces))[-_REMEMBERED_SEGMENTS:]]
        coming = self.content.kilobits[len(downloads) : len(downloads) + _PLANNED_SEGMENTS]
        times = np.ascontiguousarray(coming * (1 + max(errors, default=0.0)) / forecast(len(paces)))
        utility, seconds = (
            (np.array(self.bitrates) / self.bitrates[-1]) ** self.power,
            float(self.player.segment_seconds),
        )
        limits = (float(buffer), seconds, self.player.buffer_seconds - seconds, self.switch, self.penalty)
        return mpc_rung(utility, times, downloads[-1].rung, *limits, np.empty((_PLANNED_SEGMENTS + 1, 3)))


class ByModel(Rule):
    """The controller, which optimises the ratings that a model predicts."""

    looks_ahead = needs_model = True
    tuning: ClassVar[Mapping[str, float]] = {}
    """In place of the controller's own."""

    @cached_property
    def _controller(self) -> "Controller":
        from analysis.adaptation.controller import Controller, Tuning

        content, player = self.content, self.player
        if not content or content.quality is None or not content.preferences:
            raise TypeError("This rule needs the quality of every rung, and a model.")
        lengths = (player.segment_seconds, player.buffer_seconds)
        bits = 1000 * content.kilobits
        return Controller(content.preferences, bits, content.quality, *lengths, player.thrift, Tuning(**self.tuning))

    def choose(self, segment: range, buffer: float, downloads: Sequence[Download]) -> int:
        if downloads:
            self._controller.downloaded(downloads[-1].seconds)
        return self._controller.choose(buffer)


RULES: dict[str, type[Rule]] = {
    "buffer": ByBuffer,
    "throughput": ByThroughput,
    "bola": Bola,
    "mpc": RobustMpc,
    "tvsq": ByModel,
}


def _affordable(bitrates: Sequence[float], kbps: float) -> int:
    return max(bisect_right(bitrates, kbps * (1 + 1e-9)) - 1, 0)
