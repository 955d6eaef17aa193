"""When each frame is swapped. No frame is skipped and none is rushed: after a hiccup the timeline slips."""

import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from fractions import Fraction

from studyapp.player.timing.refresh import Display, Refresh
from studyapp.player.timing.vsync import Flips

LOCK_TOLERANCE = 0.003
"""How much a video's speed may change to lock to the display. 30 fps on 59.94 Hz needs 0.001."""
_MOST_SLACK_S = 0.025

Draw = Callable[[int | None], None]
"""Draws a frame, or no picture for None."""
Onset = tuple[float, bool]
"""Seconds since frame 0 appeared, and whether it was late."""


@dataclass(frozen=True)
class Cadence:
    """How a video's frames fall on a display's refreshes."""

    refreshes: float
    """For each frame: a whole number if it is even, and under 1 if the video is faster than the display."""

    @classmethod
    def of(cls, fps: Fraction, hz: float) -> "Cadence":
        ratio = hz / fps
        return cls(round(ratio) if abs(round(ratio) / ratio - 1) <= LOCK_TOLERANCE else ratio)

    @property
    def even(self) -> bool:
        return self.refreshes == round(self.refreshes)

    @property
    def too_fast(self) -> bool:
        return self.refreshes < 1

    def held(self, frame: int) -> int:
        """How many refreshes `frame` stays for."""
        return max(1, self.before(frame + 1) - self.before(frame))

    def before(self, frame: int) -> int:
        """How many refreshes the earlier frames take."""
        return math.floor(frame * self.refreshes + 0.25)

    def __str__(self) -> str:
        unit = "refresh" if self.refreshes == 1 else "refreshes"
        return f"{'even' if self.even else 'uneven'}, {self.refreshes:.3g} {unit} a frame"


class Pacer:
    """Paces one video, by counting refreshes where vsync works and by the clock elsewhere.

    With vsync, every refresh gets a swap. Drivers that queue swaps only wait for the display while their queue is
    full, so a single swap on each frame's deadline would return at once and tell nothing.
    """

    def __init__(self, display: Display, fps: Fraction, refresh: Refresh) -> None:
        self.cadence = Cadence.of(fps, refresh.hz)
        self.mode = "vsync" if refresh.vsync == "on" else "clock"
        """`vsync`, `clock`, or `vsync, then clock` if swaps stopped waiting midway."""
        self.origin = 0.0
        """When frame 0 would have appeared, had there been no slip since. With `speed`, this is the picture's clock."""
        self._display, self._refresh = display, refresh
        self._frame_s = float(1 / fps)
        self._flips: Flips | None = None
        self._start = self._onset = 0.0

    @property
    def speed(self) -> float:
        """Seconds of the video in one of the clock's."""
        return self._frame_s * self._refresh.hz / self.cadence.refreshes if self.mode == "vsync" else 1.0

    def settle(self, draw: Draw) -> None:
        """Get to know the display, which takes half a second with vsync. `play` does that if it is not done yet."""
        if self.mode == "vsync" and self._flips is None:
            self._flips = Flips(self._display, self._refresh.hz)
            self._flips.settle(lambda: draw(None))

    def play(
        self, frames: int, draw: Draw, announce: Callable[[], None] = lambda: None, notice_s: float = 0.0
    ) -> Iterator[Onset]:
        """Yield as each frame appears. `announce` is called `notice_s` before the first, once `origin` is set."""
        self.settle(draw)
        shown = 0
        if self._flips and not self._flips.vsync_lost:
            shown = yield from self._by_refreshes(self._flips, frames, draw, announce, notice_s)
            if shown > frames:
                return
        if self._flips:
            self.mode = "vsync, then clock"
        if not shown:
            self.origin = self._display.now() + notice_s
            announce()
        yield from self._by_clock(shown, frames, draw)

    def _by_refreshes(
        self, flips: Flips, frames: int, draw: Draw, announce: Callable[[], None], notice_s: float
    ) -> Generator[Onset, None, int]:
        """Returns how many frames were shown before vsync was lost. The blank at the end counts as one more."""
        flips.fill(lambda: draw(None))
        blanks = math.ceil(notice_s * self._refresh.hz)
        self.origin = flips.grid.time(flips.next + blanks)
        announce()
        frame, swaps, previous = -1, 0, flips.last
        while frame < frames or flips.waiting[:1] not in ([], [frames]):
            held = self.cadence.held(frame) if frame >= 0 else blanks
            # With no queue the flips so far are known, and a missed refresh can be made up. Otherwise every frame gets
            # all its swaps, and so cannot be cut short.
            if frame < frames and (swaps if flips.queue or frame < 0 else flips.next - previous) >= held:
                frame, swaps = frame + 1, 0
            draw(frame if 0 <= frame < frames else None)
            if not swaps and frame > 0 and not flips.queue:
                self._display.wait_until(flips.grid.time(previous + held - 0.95))
            known, swaps = flips.swap(frame if not swaps and frame >= 0 else None), swaps + 1
            for shown, flip in known:
                if not shown:
                    self._start = flips.grid.time(flip)
                late = shown > 0 and flip - previous > self.cadence.held(shown - 1)
                previous = flip
                self._onset = flips.grid.time(flip)
                self.origin = flips.grid.time(flip - self.cadence.before(shown))
                if shown < frames:
                    yield self._onset - self._start, late
            if flips.vsync_lost and frame < frames:
                self._onset = self._display.now()
                self._start = self._start or self._onset
                yield from ((self._onset - self._start, False) for _ in flips.waiting)
                return frame + 1
        return frames + 1

    def _by_clock(self, shown: int, frames: int, draw: Draw) -> Iterator[Onset]:
        slack_s = min(self._frame_s / 2, _MOST_SLACK_S)
        lead_s = 0.0 if self._flips else min(self._refresh.swap_s, self._frame_s / 2)
        due = self._onset + self._frame_s if shown else self.origin
        for frame in range(shown, frames + 1):
            draw(frame if frame < frames else None)
            self._display.wait_until(due - lead_s)
            onset = self._display.swap()
            late = frame > 0 and onset > min(due, self._onset + self._frame_s) + slack_s
            due = onset if late or not frame else due
            self._start, self._onset = self._start if frame else onset, onset
            self.origin, due = due - frame * self._frame_s, due + self._frame_s
            if frame < frames:
                yield onset - self._start, late
