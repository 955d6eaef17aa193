"""A simulated streaming player on a network trace. It knows no video and no file, only seconds and kilobits.

The player fetches one segment after another, and waits while the next would not fit into its buffer. It starts to
play, at first and after a stall, when the buffer holds `startup_seconds` or can take no more.
"""

from abc import ABC, abstractmethod
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from analysis.adaptation.preferences import Preferences
    from analysis.series import Floats

SLACK = 1e-9  # seconds. A segment that comes just in time must not stall by a rounding error.


@dataclass(frozen=True)
class NetworkTrace:
    """The network delivers `kbps[n]` from `edges[n]` to `edges[n + 1]` seconds. After its end it starts again."""

    edges: tuple[float, ...]
    kbps: tuple[float, ...]

    @classmethod
    def each_second(cls, kbps: Sequence[float]) -> "NetworkTrace":
        return cls(tuple(map(float, range(len(kbps) + 1))), tuple(map(float, kbps)))

    @property
    def seconds(self) -> float:
        return self.edges[-1]

    def arrival(self, start: float, kilobits: float) -> float:
        """When a download that begins at `start` is complete."""
        laps, time = divmod(start, self.seconds)
        step = bisect_right(self.edges, time) - 1
        before = self._delivered[step] + (time - self.edges[step]) * self.kbps[step]
        more_laps, due = divmod(before + kilobits, self._delivered[-1])
        if not due:
            more_laps, due = more_laps - 1, self._delivered[-1]
        step = max(bisect_left(self._delivered, due * (1 - 1e-12)) - 1, 0)
        return (laps + more_laps) * self.seconds + self.edges[step] + (due - self._delivered[step]) / self.kbps[step]

    @cached_property
    def _delivered(self) -> list[float]:
        """The kilobits by each edge."""
        steps = zip(pairwise(self.edges), self.kbps, strict=True)
        return list(accumulate(((end - start) * kbps for (start, end), kbps in steps), initial=0.0))


@dataclass(frozen=True)
class Player:
    segment_seconds: int
    buffer_seconds: float
    startup_seconds: float
    latency_ms: float = 0.0
    """From each request to its first bit."""
    thrift: float = 0.0
    """For a rule that optimises a model: the share of its span that 1 Mbit/s must buy."""


@dataclass(frozen=True, eq=False)
class Content:
    """What a manifest tells a rule of the segments ahead. The arrays have the shape (segments, rungs)."""

    kilobits: "Floats"
    quality: "Floats | None" = None
    preferences: "Preferences | None" = None


def by_segment(values: "Floats", segment_seconds: int, *, mean: bool = False) -> "Floats":
    """From a row for each second to their sum or `mean` for each segment. The last segment may be short."""
    starts = np.arange(0, len(values), segment_seconds)
    sums = np.add.reduceat(values, starts)
    return sums / np.diff(starts, append=len(values))[:, None] if mean else sums


class Download(NamedTuple):
    rung: int
    kilobits: float
    seconds: float


@dataclass
class Rule(ABC):
    """A rule of rate adaptation. Each playback makes its own, so it may keep state. `adaptation.py` lists them."""

    player: Player
    bitrates: Sequence[float]
    """The rungs' nominal kbit/s, rising."""
    content: Content | None = None

    looks_ahead: ClassVar[bool] = False
    """Whether it needs `content`, so that every rung has to be encoded before it plays."""
    needs_model: ClassVar[bool] = False

    @abstractmethod
    def choose(self, segment: range, buffer: float, downloads: Sequence[Download]) -> int:
        """The rung, from 0, for these seconds of content. It is asked once for each segment, in order."""


@dataclass
class Playback:
    rungs: list[int] = field(default_factory=list)
    """For each second of content."""
    stalls: list[tuple[int, float]] = field(default_factory=list)
    """The seconds of content before each, and its length. The first is the loading."""
    buffer: list[tuple[float, float]] = field(default_factory=lambda: [(0.0, 0.0)])
    """The corners of its curve: the viewer's time, and the seconds that it holds."""
    fetched_by: float = 0.0
    """When the latest segment arrived."""


class Stream:
    """A playback under way. Only the segment that is asked for need be encoded, to learn its size."""

    def __init__(
        self,
        trace: NetworkTrace,
        player: Player,
        rule: type[Rule],
        bitrates: Sequence[float],
        seconds: int,
        content: Content | None = None,
    ) -> None:
        self._trace, self._player, self._seconds = trace, player, seconds
        self._rule = rule(player, bitrates, content)
        self._clock, self._buffer = 0.0, 0.0
        self._downloads: list[Download] = []
        self._stalled: tuple[int, float] | None = (0, 0.0)  # where, and since when
        self.playback = Playback()
        self.request = self._choose()
        """The rung and the seconds of the segment that the player waits for. None when it has all."""

    def deliver(self, kilobits: float) -> None:
        """Fetch the requested segment, which has this size."""
        if self.request is None:
            return
        rung, seconds = self.request
        took = max(self._trace.arrival(self._clock + self._player.latency_ms / 1000, kilobits) - self._clock, SLACK)
        if not self._stalled and took > self._buffer + SLACK:
            self._stalled = (seconds.start, self._clock + self._buffer)
            self._buffer = 0.0
            self.playback.buffer.append((self._stalled[1], 0.0))
        self._wait(took)
        self._buffer += len(seconds)
        self._downloads.append(Download(rung, kilobits, took))
        self.playback.rungs += [rung] * len(seconds)
        self.playback.buffer.append((self._clock, self._buffer))
        self.playback.fetched_by = self._clock
        coming = len(self._next_segment())
        excess = self._buffer + coming - self._player.buffer_seconds
        if self._stalled and (self._buffer >= self._player.startup_seconds or excess > 0 or not coming):
            self.playback.stalls.append((self._stalled[0], self._clock - self._stalled[1]))
            self._stalled = None
        if excess > 0 or not coming:
            self._wait(excess if coming else self._buffer)
        self.request = self._choose()

    def _wait(self, seconds: float) -> None:
        self._clock += seconds
        if not self._stalled:
            self._buffer = max(self._buffer - seconds, 0.0)
        self.playback.buffer.append((self._clock, self._buffer))

    def _next_segment(self) -> range:
        start = len(self.playback.rungs)
        return range(start, min(start + self._player.segment_seconds, self._seconds))

    def _choose(self) -> tuple[int, range] | None:
        segment = self._next_segment()
        return (self._rule.choose(segment, self._buffer, self._downloads), segment) if segment else None


def simulate(
    trace: NetworkTrace,
    player: Player,
    rule: type[Rule],
    bitrates: Sequence[float],
    seconds: int,
    content: Content | None = None,
) -> Playback:
    """A whole playback. `bitrates` rise. Without `content`, every segment has its rung's nominal size."""
    stream = Stream(trace, player, rule, bitrates, seconds, content)
    while stream.request:
        rung, segment = stream.request
        number = segment.start // player.segment_seconds
        stream.deliver(float(content.kilobits[number, rung]) if content else bitrates[rung] * len(segment))
    return stream.playback
