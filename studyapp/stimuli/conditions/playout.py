"""What a video shows: a rung for each second of content, and the stalls between them.

There are two clocks. Media time counts the content, and stands still in a stall. The viewer's runs on.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple


class Rendition(NamedTuple):
    """A rung, as far as it decides the pictures: its name does not."""

    kbps: int
    size: tuple[int, int] | None = None
    """None for one of `bitrates`, which has the size that is shown and is encoded in longer pieces."""

    def __str__(self) -> str:
        return f"{self.kbps}kbps" + (f"-{size_name(self.size)}" if self.size else "")


class Stall(NamedTuple):
    second: int
    """The seconds of content before it. At 0 it is loading."""
    frames: int


class Run(NamedTuple):
    """Seconds of content, from 0, that one rung plays without a stall."""

    rendition: Rendition
    seconds: range


@dataclass(frozen=True)
class ViewerSecond:
    frames: range
    """Those of the reference that are first shown in it."""
    stall: float
    media_second: float
    """The content that has played by its end."""
    main_second: int | None
    """The second of content, from 0, that has most of those frames."""


@dataclass(frozen=True)
class Playout:
    renditions: tuple[Rendition, ...]
    stalls: tuple[Stall, ...] = ()
    """In order, and at most one in a place."""

    def events(self) -> Iterator[Run | Stall]:
        stalls = {stall.second: stall for stall in self.stalls}
        start = 0
        for end in range(len(self.renditions) + 1):
            if end and (end in stalls or self.renditions[end : end + 1] != (self.renditions[start],)):
                yield Run(self.renditions[start], range(start, end))
                start = end
            if end in stalls:
                yield stalls[end]


def size_name(size: tuple[int, int]) -> str:
    return f"{size[0]}x{size[1]}"


def frames_in(seconds: int, fps: Fraction) -> int:
    """How many frames the first `seconds` seconds hold."""
    return math.ceil(seconds * fps)


def whole_stalls(stalls: Sequence[tuple[int, float]], fps: Fraction) -> tuple[Stall, ...]:
    """From (second, length in seconds) to the nearest whole frames. Those in one place become one."""
    summed = (
        Stall(second, sum(math.floor(length * fps + 0.5) for _, length in together))
        for second, together in groupby(sorted(stalls), lambda stall: stall[0])
    )
    return tuple(stall for stall in summed if stall.frames)


def stall_times(stalls: Sequence[Stall], fps: Fraction) -> list[tuple[float, float]]:
    """The start and end of each on the viewer's clock."""
    times, waited = [], 0
    for stall in stalls:
        start = frames_in(stall.second, fps) + waited
        times.append((float(start / fps), float((start + stall.frames) / fps)))
        waited += stall.frames
    return times


def viewer_seconds(seconds: int, stalls: Sequence[Stall], fps: Fraction) -> list[ViewerSecond]:
    """The whole seconds that a viewer spends on `seconds` of content."""
    stalled = {stall.second: stall.frames for stall in stalls}
    content: list[int | None] = []  # for each frame of the video, the second that it advances
    for second in range(seconds + 1):
        content += [None] * stalled.get(second, 0)
        content += [second] * (frames_in(second + 1, fps) - frames_in(second, fps)) * (second < seconds)
    found, played = [], 0
    for second in range(math.floor(len(content) / fps)):
        shown = content[frames_in(second, fps) : frames_in(second + 1, fps)]
        shares = Counter(own for own in shown if own is not None)
        frames = range(played, played := played + shares.total())
        main = max(shares, key=lambda own: (shares[own], own), default=None)
        # At 29.97 fps the last frame reaches into the next second.
        beyond = frames_in(second + 1, fps) / fps - (second + 1) if shown[-1] is not None else 0
        found.append(ViewerSecond(frames, 1 - len(frames) / len(shown), float(played / fps - beyond), main))
    return found
