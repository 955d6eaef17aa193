"""The rules of rate adaptation, by the names that a plan gives them as `player`."""

from bisect import bisect_right
from collections.abc import Sequence
from statistics import harmonic_mean

from studyapp.stimuli.conditions.network import SLACK, Download, Rule

_RESERVOIR, _CUSHION = 0.25, 0.5  # shares of the buffer
_REMEMBERED_SEGMENTS = 5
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


RULES: dict[str, type[Rule]] = {"buffer": ByBuffer, "throughput": ByThroughput}


def _affordable(bitrates: Sequence[float], kbps: float) -> int:
    return max(bisect_right(bitrates, kbps * (1 + 1e-9)) - 1, 0)
