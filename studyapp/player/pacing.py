"""When each frame is swapped. No frame is skipped and none is rushed: after a hiccup the timeline slips."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction

from studyapp.player.refresh import Display, Refresh

LOCK_TOLERANCE = 0.003
"""How much a video's speed may change to lock to the display. 30 fps on 59.94 Hz needs 0.001."""
_MOST_SLACK_S = 0.025
_WATCHED_SWAPS = 10
"""More than a driver queues, since those all return at once after a stall."""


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
        return max(1, math.floor((frame + 1) * self.refreshes + 0.25) - math.floor(frame * self.refreshes + 0.25))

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
        self._display = display
        self._frame_s, self._refresh_s = float(1 / fps), 1 / refresh.hz
        self._slack_s = min(self._frame_s / 2, _MOST_SLACK_S)
        self._lead_s = 0.0 if self.mode == "vsync" else min(refresh.swap_s, self._frame_s / 2)
        self._swaps: deque[float] = deque(maxlen=_WATCHED_SWAPS + 1)
        self._onset = self._due = 0.0

    def play(self, frames: int, draw: Callable[[int | None], None]) -> Iterator[tuple[float, bool]]:
        """Yield (seconds since frame 0 appeared, late) as each frame appears. `draw(None)` draws no picture."""
        for _ in range(3 if self.mode == "vsync" else 0):  # fills the driver's queue
            draw(None)
            self._display.swap()
        draw(0)
        start = self._onset = self._swap()
        self._due = start + self._frame_s
        yield 0.0, False
        for frame in range(1, frames):
            late = self._replace(frame - 1, frame, draw)
            yield self._onset - start, late
        self._replace(frames - 1, None, draw)

    def _replace(self, current: int, following: int | None, draw: Callable[[int | None], None]) -> bool:
        """Keep `current` up for its time, then show `following`. Returns whether that came late."""
        held = self.cadence.held(current)
        while self.mode == "vsync" and self._refreshes_until(self._swaps[-1]) + 1 < held:
            draw(current)
            self._swap()
        draw(following)
        counting = self.mode == "vsync"
        earliest = self._onset + (held - 0.75) * self._refresh_s if counting else self._due - self._lead_s
        self._display.wait_until(earliest)
        shown = self._swap()
        if counting:
            late = self._refreshes_until(shown) > held
        else:
            late = shown > min(self._due, self._onset + self._frame_s) + self._slack_s
        self._due = (shown if late or counting else self._due) + self._frame_s
        self._onset = shown
        return late

    def _refreshes_until(self, moment: float) -> int:
        return round((moment - self._onset) / self._refresh_s)

    def _swap(self) -> float:
        self._swaps.append(shown := self._display.swap())
        watched = self.mode == "vsync" and len(self._swaps) > _WATCHED_SWAPS
        if watched and shown - self._swaps[0] < 0.6 * _WATCHED_SWAPS * self._refresh_s:
            self.mode = "vsync, then clock"
        return shown
