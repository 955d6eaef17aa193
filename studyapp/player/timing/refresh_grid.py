"""The display's refreshes as a grid of numbered moments, kept in step with the times at which swaps return."""

import math

_EARLY = 0.2
"""The share of a refresh by which a return may seem early. It can truly only be late, by up to all the rest."""
_FOLLOW_EARLY, _FOLLOW_LATE, _FOLLOW_JITTER = 0.5, 0.02, 0.1


class RefreshGrid:
    def __init__(self, hz: float, origin: float) -> None:
        self.period, self._origin = 1 / hz, origin
        self._last, self._in_a_row, self._returned = 0, 0, origin
        self._jitter = 0.05 * self.period

    def time(self, refresh: float) -> float:
        return self._origin + refresh * self.period

    def refresh_before(self, moment: float) -> int:
        return math.floor((moment - self._origin) / self.period)

    def is_on(self, moment: float) -> bool:
        """Whether a swap that waited for a refresh could have returned then."""
        return (moment - self._origin + self._jitter) % self.period <= 3 * self._jitter

    def place(self, returned: float, *, locking: bool = False) -> int:
        """The last refresh before a swap returned. While swaps come one to a refresh, the grid moves towards them.

        It follows the earliest returns, so that neither jitter nor one late reading drags it along.
        """
        refresh = self.refresh_before(returned + (0.5 if locking else _EARLY) * self.period)
        # After a stall, swaps return at once until the driver's queue is full again, and tell nothing.
        is_steady = refresh == self._last + 1 and abs(returned - self._returned - self.period) < 0.35 * self.period
        self._in_a_row, self._last, self._returned = (self._in_a_row + 1) * is_steady, refresh, returned
        if locking or self._in_a_row >= 2:
            error = min(returned - self.time(refresh), _EARLY * self.period)
            self._jitter += _FOLLOW_JITTER * (2 * abs(error) - self._jitter)
            self._origin += error * (_FOLLOW_EARLY if error < 0 else _FOLLOW_LATE)
        return refresh
