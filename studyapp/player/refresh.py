"""Measuring a display: how often it refreshes, and whether a swap waits for that."""

from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

MEASURE_SECONDS = 1.0
_WARM_UP_SWAPS = 5
_FEWEST_INTERVALS = 15
_DELAYS = (0.0, 0.4, 0.2)
"""Waited before each swap in turn, in refreshes. Vsync absorbs them; a renderer that is merely steady does not."""


class Display(Protocol):
    """A window or a simulation of one. Times are in seconds."""

    def now(self) -> float: ...

    def wait_until(self, moment: float) -> None: ...

    def swap(self) -> float:
        """Show what was drawn, and return when it appeared."""


@dataclass(frozen=True)
class Refresh:
    hz: float
    """Measured where the swaps were steady, and otherwise what the system reports."""
    vsync: Literal["on", "off", "doubled", "variable"]
    swap_s: float = 0.0
    """How long a swap usually takes."""


def measure(display: Display, reported_hz: float) -> Refresh:
    """Swap for a second at most, or until it is plain that nothing waits for the refresh."""
    shown: list[float] = []
    durations: list[float] = []
    give_up = display.now() + MEASURE_SECONDS
    while display.now() < give_up or not shown:
        display.wait_until(display.now() + _DELAYS[len(shown) % len(_DELAYS)] / reported_hz)
        began = display.now()
        shown.append(display.swap())
        durations.append(shown[-1] - began)
        if len(shown) == _WARM_UP_SWAPS + _FEWEST_INTERVALS and np.median(durations) < 0.2 / reported_hz:
            break
    swap_s = float(np.median(durations))
    hz = _steady_rate(shown[_WARM_UP_SWAPS:])
    if hz is not None and hz > 0.55 * reported_hz:
        return Refresh(hz, "on", swap_s)
    if hz is not None and abs(2 * hz / reported_hz - 1) < 0.02:
        return Refresh(hz, "doubled", swap_s)
    return Refresh(reported_hz, "off" if swap_s < 0.5 / reported_hz else "variable", swap_s)


def _steady_rate(shown: list[float]) -> float | None:
    intervals = np.diff(shown)
    if len(intervals) < _FEWEST_INTERVALS or (period := np.median(intervals)) <= 0:
        return None
    if np.mean(abs(intervals - period) < 0.12 * period) < 0.8:
        return None
    refreshes = np.concatenate([[0], np.cumsum(np.round(intervals / period))])  # counts the missed ones too
    return float(1 / np.polyfit(refreshes, np.subtract(shown, shown[0]), 1)[0])
