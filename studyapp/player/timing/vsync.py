"""Working out at which refresh each swap reached the screen, under a driver that may queue a few of them.

Such a driver makes a swap wait only while its queue is full, so a swap's return tells of an earlier swap's flip.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from studyapp.player.timing.refresh import Display
from studyapp.player.timing.refresh_grid import RefreshGrid

LONGEST_QUEUE = 4
_LOCKING_SWAPS = 8
_WATCHED_SWAPS = 10
"""More than a driver queues, since those all return at once after a stall."""


@dataclass(frozen=True)
class _Swap:
    onset_of: int | None
    called: int
    ended: int
    """With `called`: the last refresh before then."""
    returned: int
    """The refresh that it waited for, if it did."""
    on_grid: bool


class Flips:
    def __init__(self, display: Display, hz: float) -> None:
        self._display = display
        self.grid = RefreshGrid(hz, display.now())
        self.queue = 0
        self.last = 0
        """The refresh of the latest flip that is known."""
        self._unknown: deque[_Swap] = deque()
        self._returns: deque[float] = deque(maxlen=_WATCHED_SWAPS + 1)

    @property
    def vsync_lost(self) -> bool:
        times = self._returns
        return len(times) > _WATCHED_SWAPS and times[-1] - times[0] < 0.6 * _WATCHED_SWAPS * self.grid.period

    @property
    def waiting(self) -> list[int]:
        """The frames that were swapped, but whose flips are not known yet."""
        return [swap.onset_of for swap in self._unknown if swap.onset_of is not None]

    @property
    def next(self) -> int:
        """The refresh at which the next swap should flip."""
        return self.last + len(self._unknown) + 1

    def settle(self, draw: Callable[[], None]) -> None:
        """Find the grid's phase, and the length of the queue. A stall can only make that seem shorter."""
        for _ in range(LONGEST_QUEUE + 1):
            draw()
            self.grid = RefreshGrid(1 / self.grid.period, self._timed_swap()[1])
        for _ in range(_LOCKING_SWAPS):
            draw()
            self.grid.place(self._timed_swap()[1], locking=True)
        self.queue = max(self._queue_length(draw) for _ in range(2))

    def fill(self, draw: Callable[[], None]) -> None:
        """Fill the queue with swaps that do not matter, after which each flip follows from the one before."""
        for _ in range(self.queue + 2):
            draw()
            returned = self.grid.place(self._timed_swap()[1])
        self.last = returned + self.queue

    def swap(self, onset_of: int | None) -> list[tuple[int, int]]:
        """Swap what was drawn. Returns the frames whose first flips have now become known, each with its refresh."""
        called, returned = self._timed_swap()
        before, on_grid = self.grid.refresh_before, self.grid.is_on(returned)
        self._unknown.append(_Swap(onset_of, before(called), before(returned), self.grid.place(returned), on_grid))
        known = []
        while (flip := self._oldest_flip()) is not None:
            self.last, swap = flip, self._unknown.popleft()
            if swap.onset_of is not None:
                known.append((swap.onset_of, flip))
        return known

    def _oldest_flip(self) -> int | None:
        if len(self._unknown) <= self.queue:
            return None
        oldest, witnesses = self._unknown[0], list(self._unknown)[self.queue :]
        expected = max(self.last, oldest.called) + 1
        latest = min(swap.returned - number for number, swap in enumerate(witnesses))
        if latest <= expected:
            return max(self.last + 1, latest)
        if len(witnesses) <= self.queue:  # the next returns will show what went wrong
            return None
        if self.queue and oldest.ended >= expected:
            # This very swap stalled: before it was queued if the later ones came after it, or else as it returned.
            return oldest.ended + 1 if latest > oldest.ended else expected
        # A queue that ran dry fills up with quick returns. Then we stalled after this flip. Else the display missed it.
        ran_dry = (
            witnesses[0].called >= expected
            or latest < witnesses[0].returned
            or (self.queue and not witnesses[0].on_grid)
        )
        return expected if ran_dry else latest

    def _queue_length(self, draw: Callable[[], None]) -> int:
        """Let the queue run dry. The next swap then flips at once, and later ones return early by its length."""
        draw()
        first = self.grid.refresh_before(self._display.now()) + LONGEST_QUEUE + 2
        self._display.wait_until(self.grid.time(first - 0.9))
        first = self.grid.refresh_before(self._display.now()) + 1
        for number in range(LONGEST_QUEUE + 2):
            if number:
                draw()
            returned = self.grid.place(self._timed_swap()[1])
        return min(max(first + LONGEST_QUEUE + 1 - returned, 0), LONGEST_QUEUE)

    def _timed_swap(self) -> tuple[float, float]:
        called = self._display.now()
        self._returns.append(self._display.swap())
        return called, self._returns[-1]
