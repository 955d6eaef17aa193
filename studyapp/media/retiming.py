"""Laying frames with uneven timestamps on a steady rate, since the player and the metrics count in frames."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

_NTSC = Fraction(1000, 1001)
_USUAL_RATES = [*map(Fraction, (10, 12, 15, 20, 24, 25, 30, 50, 60, 90, 120, 240)), 24 * _NTSC, 30 * _NTSC, 60 * _NTSC]
_SLACK = 0.75
"""How far, in frame periods, a frame may be from its time. At a half, jitter would lose and repeat frames in turn."""
_BEARABLE_LOSS = 0.02


@dataclass(frozen=True, eq=False)
class Retiming:
    stamps: NDArray[np.int64]
    """Of the stored frames, from the first one's."""
    shown: NDArray[np.int64]
    """For each frame at the steady rate, the stored frame that it shows."""

    @property
    def repeated(self) -> int:
        return int((np.diff(self.shown) == 0).sum())

    @property
    def lost(self) -> int:
        return len(self.stamps) - len(self.shown) + self.repeated


def steady_rate(times: NDArray[np.floating], stated: Sequence[Fraction]) -> Fraction:
    """The stated rate if the frames keep to it but for gaps. Otherwise the one that loses few and repeats fewest."""
    for rate in stated:
        places = times * float(rate)
        if np.abs(places - places.round()).max() < 0.2 and round(np.quantile(np.diff(places), 0.25)) == 1:
            return rate
    fastest = max(61.0, 1.25 / max(float(np.median(np.diff(times))), 1 / 240))

    def cost(rate: Fraction) -> tuple[int, int]:
        places = _places(times, rate)
        lost = int((np.diff(places) == 0).sum())
        return lost if lost > _BEARABLE_LOSS * len(times) else 0, int(places[-1]) + 1 - len(times) + 2 * lost

    return min((rate for rate in (*stated, *_USUAL_RATES) if 1 <= rate <= fastest), key=cost)


def retimed(stamps: Sequence[int], tick: Fraction, rate: Fraction) -> Retiming:
    stored = np.array(stamps, np.int64)
    places = _places(stored * float(tick), rate)
    return Retiming(stored, np.searchsorted(places, np.arange(places[-1] + 1), "right") - 1)


def _places(times: NDArray[np.floating], rate: Fraction) -> NDArray[np.int64]:
    places = [0]
    for due in (times[1:] * float(rate)).tolist():
        following = places[-1] + 1
        places.append(following if abs(due - following) <= _SLACK else max(round(due), places[-1]))
    return np.array(places, np.int64)
