"""What a video shows: a rung for each second of content, the stalls between them, and any freezes.

There are two clocks. Media time counts the content, and stands still in a stall. The viewer's runs on.
In a freeze both run on, and the content that it covers is lost.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

FIRST_CODEC = "h264"
"""That of every build before a plan could name another."""


class Rendition(NamedTuple):
    """A rung, as far as it decides the pictures: its name does not."""

    kbps: int
    """0 where there is `crf`."""
    size: tuple[int, int] | None = None
    """None for one of `bitrates`, which has the size that is shown and is encoded in longer pieces."""
    codec: str = FIRST_CODEC
    crf: int = 0
    step: int = 1
    """It has every so many frames of the reference, and shows each that often."""
    bits: int = 8
    segment_seconds: int = 1

    def __str__(self) -> str:
        """It is digested, so a default adds nothing."""
        parts = (
            f"crf{self.crf}" if self.crf else f"{self.kbps}kbps",
            self.size and size_name(self.size),
            self.codec != FIRST_CODEC and self.codec,
            self.step > 1 and f"1in{self.step}",
            self.bits > 8 and f"{self.bits}bit",
            self.segment_seconds > 1 and f"{self.segment_seconds}s",
        )
        return "-".join(part for part in parts if part)

    @property
    def is_plain(self) -> bool:
        """Whether its bitrate and size say all."""
        return self == Rendition(self.kbps, self.size)

    @property
    def is_fitted(self) -> bool:
        """Whether a segment is encoded again until it has its bitrate. H.264's single seconds must keep their bytes."""
        return not self.crf and (self.segment_seconds > 1 or self.codec != FIRST_CODEC)

    def segment(self, second: int, seconds: int) -> range:
        """The seconds that share a keyframe with `second`, in content of so many `seconds`. The last may be short."""
        start = second - second % self.segment_seconds
        return range(start, min(start + self.segment_seconds, seconds))


class Stall(NamedTuple):
    second: int
    """The seconds of content before it. At 0 it is loading."""
    frames: int


class Frozen(NamedTuple):
    """Frames of the reference that are lost. The one before them holds in their place, or at the start the first."""

    start: int
    frames: int


class Run(NamedTuple):
    """Seconds of content, from 0, that one rung plays without a stall."""

    rendition: Rendition
    seconds: range


@dataclass(frozen=True)
class ViewerSecond:
    frames: Sequence[int]
    """Those of the reference that are first shown in it. They are a range, unless a freeze lies among them."""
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
    freezes: tuple[Frozen, ...] = ()
    """In order, and apart."""

    @property
    def cut_segments(self) -> list[int]:
        """The seconds of content at which a rung begins or resumes without a keyframe."""
        runs = (event for event in self.events() if isinstance(event, Run))
        return [run.seconds.start for run in runs if run.seconds.start % run.rendition.segment_seconds]

    @property
    def is_spliced(self) -> bool:
        """Whether the rungs' own packets make one stream, of a packet for each frame. If not, it is kept losslessly."""
        kinds = {(rendition.codec, rendition.bits) for rendition in self.renditions}
        repeats = any(rendition.step > 1 for rendition in self.renditions)
        return len(kinds) == 1 and not (repeats or self.freezes or self.cut_segments)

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


def whole_freezes(
    freezes: Sequence[tuple[float, float]], fps: Fraction, renditions: Sequence[Rendition]
) -> tuple[Frozen, ...]:
    """From (start, length) in seconds to the nearest whole frames. Those that meet become one.

    `renditions` has the rung of each second. In one of a lower rate, a freeze begins and ends when a picture is due.
    """
    end = frames_in(len(renditions), fps)

    def due(frame: int) -> int:
        return next((n for n in range(frame, end) if not n % renditions[math.floor(n / fps)].step), end)

    found: list[Frozen] = []
    for at, length in sorted(freezes):
        start = frames_in(int(at), fps) if at % 1 == 0 else math.floor(at * fps + 0.5)
        start, stop = due(start), due(start + math.floor(length * fps + 0.5))
        if found and start <= sum(found[-1]):
            start, stop = found[-1].start, max(stop, sum(found.pop()))
        found += [Frozen(start, stop - start)] * (stop > start)
    return tuple(found)


def lost_frames(freezes: Sequence[Frozen]) -> set[int]:
    return {frame for start, frames in freezes for frame in range(start, start + frames)}


def stall_times(stalls: Sequence[Stall], fps: Fraction, freezes: Sequence[Frozen] = ()) -> list[tuple[float, float]]:
    """The start and end of each stall and freeze on the viewer's clock."""
    places = {frames_in(stall.second, fps): stall.frames for stall in stalls}

    def shown_at(frame: int) -> int:
        return frame + sum(frames for place, frames in places.items() if place <= frame)

    spans = [(shown_at(place) - frames, shown_at(place)) for place, frames in places.items()]
    spans += [(shown_at(start), shown_at(start + frames - 1) + 1) for start, frames in freezes]
    joined: list[tuple[int, int]] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            start, end = joined[-1][0], max(end, joined.pop()[1])
        joined.append((start, end))
    return [(float(start / fps), float(end / fps)) for start, end in joined]


def viewer_seconds(
    seconds: int, stalls: Sequence[Stall], fps: Fraction, freezes: Sequence[Frozen] = ()
) -> list[ViewerSecond]:
    """The whole seconds that a viewer spends on `seconds` of content."""
    stalled, lost = {stall.second: stall.frames for stall in stalls}, lost_frames(freezes)
    content: list[int | None] = []  # for each frame of the video, the second that it advances
    for second in range(seconds + 1):
        content += [None] * stalled.get(second, 0)
        content += [second] * (frames_in(second + 1, fps) - frames_in(second, fps)) * (second < seconds)
    found, played = [], 0
    for second in range(math.floor(len(content) / fps)):
        shown = content[frames_in(second, fps) : frames_in(second + 1, fps)]
        passed = [own for own in shown if own is not None]
        seen = {frame: own for frame, own in enumerate(passed, played) if frame not in lost}
        played, shares = played + len(passed), Counter(seen.values())
        whole = range(min(seen, default=played), max(seen, default=played - 1) + 1)
        frames = whole if len(whole) == len(seen) else tuple(seen)
        main = max(shares, key=lambda own: (shares[own], own), default=None)
        # At 29.97 fps the last frame reaches into the next second.
        beyond = frames_in(second + 1, fps) / fps - (second + 1) if shown[-1] is not None else 0
        found.append(ViewerSecond(frames, 1 - len(frames) / len(shown), float(played / fps - beyond), main))
    return found
