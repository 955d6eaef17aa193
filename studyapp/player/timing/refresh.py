"""Measuring a display: how often it refreshes, and whether a swap waits for that."""

import math
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np
from numpy.typing import NDArray

MEASURE_SECONDS = 1.0
_WARM_UP_SWAPS = 5
_FEWEST_INTERVALS = 15
_SAME_CLOCK = 0.01
_LEAST_COHERENCE = 0.7
"""1 for times on a grid, 0.87 with a jitter of 2 ms at 144 Hz, and near 0 for times that keep to none."""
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
    panel_hz: float | None = None
    """The rate that the monitor reports, if swaps follow some other clock."""

    @property
    def shown_hz(self) -> float:
        """The most frames a second that can be seen."""
        return min(self.hz, self.panel_hz or self.hz)


def measure(display: Display, reported_hz: float) -> Refresh:
    """Swap for a second at most, or until it is plain that nothing waits for the refresh."""
    is_known, reported_hz = reported_hz >= 20, reported_hz if reported_hz >= 20 else 60.0
    shown: list[float] = []
    durations: list[float] = []
    give_up = display.now() + MEASURE_SECONDS
    while display.now() < give_up or not shown:
        display.wait_until(display.now() + _DELAYS[len(shown) % len(_DELAYS)] / reported_hz)
        began = display.now()
        shown.append(display.swap())
        durations.append(shown[-1] - began)
        undelayed = durations[2 * len(_DELAYS) :: len(_DELAYS)]
        if len(shown) == _WARM_UP_SWAPS + _FEWEST_INTERVALS and np.median(undelayed) < 0.2 / reported_hz:
            break
    swap_s = float(np.median(durations))
    hz = _steady_rate(np.array(shown), reported_hz)
    if hz is not None and hz > 0.55 * reported_hz:
        # Windows gives 59 for 59.94.
        agree = abs(hz / reported_hz - 1) <= _SAME_CLOCK or math.floor(hz) == reported_hz
        return Refresh(hz, "on", swap_s, reported_hz if is_known and not agree else None)
    if hz is not None and abs(2 * hz / reported_hz - 1) < 0.02:
        return Refresh(hz, "doubled", swap_s)
    return Refresh(reported_hz, "off" if swap_s < 0.5 / reported_hz else "variable", swap_s)


def _steady_rate(shown: NDArray[np.float64], reported_hz: float) -> float | None:
    """The rate of the grid that the times lie on, however they jitter around it."""
    delays = np.resize(_DELAYS, len(shown))[_WARM_UP_SWAPS + 1 :]
    times = shown[_WARM_UP_SWAPS:] - shown[0]
    intervals = np.diff(times)
    if len(intervals) < _FEWEST_INTERVALS or (period := np.median(intervals)) <= 0:
        return None
    if (
        np.median(intervals[delays == max(_DELAYS)]) - np.median(intervals[delays == 0])
        > max(_DELAYS) / 2 / reported_hz
    ):
        return None
    rates = np.linspace(0.9, 1.1, 401) / period
    fits = np.exp(2j * np.pi * np.outer(rates, times)).mean(axis=1)
    best = int(np.abs(fits).argmax())
    if abs(fits[best]) < _LEAST_COHERENCE:
        return None
    refreshes = np.round(times * rates[best] - np.angle(fits[best]) / (2 * np.pi))  # counts the missed ones too
    return float(1 / np.polyfit(refreshes, times, 1)[0])
