"""Sound that follows the picture's clock: by resampling while it is near, and by a cross-fade when it is not."""

import math
from collections import deque
from statistics import median

import numpy as np
from numpy.typing import NDArray

from studyapp.media.spool import Spool

Samples = NDArray[np.float32]
"""Shape (samples, 2)."""

MOST_RESAMPLING = 0.005
JUMP_SECONDS = 0.02
_CATCH_UP_SECONDS = 1.0
_FADE_SECONDS = 0.005
_TAPS, _PHASES = 16, 1024
_READINGS = 9
_SETTLING_SECONDS, _STEADY_SECONDS = 1.0, 20.0
"""Over which the device's clock is averaged, in silence and while a track plays."""


def _interpolators() -> NDArray[np.float32]:
    """A windowed sinc for each fraction of a sample. Straight lines would dull the treble, more at some than others."""
    distances = np.arange(1 - _TAPS // 2, 1 + _TAPS // 2) - np.arange(_PHASES)[:, None] / _PHASES
    taps = np.sinc(distances) * np.i0(7 * np.sqrt(1 - (2 * distances / _TAPS) ** 2))
    return np.asarray(taps / taps.sum(axis=1, keepdims=True), np.float32)


_INTERPOLATORS = _interpolators()


class DeviceClock:
    """When each buffer will be heard. A driver's word for it jitters, but the samples leave at a steady rate.

    WASAPI's word also wanders by 10 ms for seconds on end, which would be heard as a wobble if it were followed. It
    reports no gap either, so a step that is too large for wandering is taken for one.
    """

    def __init__(self, rate: int) -> None:
        self._rate, self._written = rate, 0
        self._origins: deque[float] = deque(maxlen=_READINGS)
        self._origin = -math.inf

    def heard_at(self, reported: float, samples: int, *, after_gap: bool, playing: bool = False) -> float:
        if after_gap:
            self._origins.clear()
        elapsed, self._written = self._written / self._rate, self._written + samples
        self._origins.append(reported - elapsed)
        recent = median(self._origins)
        error = recent - self._origin
        if len(self._origins) < _READINGS or abs(error) > JUMP_SECONDS:
            self._origin = recent
        else:
            self._origin += error * samples / self._rate / (_STEADY_SECONDS if playing else _SETTLING_SECONDS)
        return self._origin + elapsed


class Follower:
    """Plays one track once."""

    def __init__(self, track: NDArray[np.int16] | Spool, rate: int, gain: float) -> None:
        self._track, self._rate, self._gain = track, rate, np.float32(gain / 2**15)
        self._place: float | None = None
        self.jumps = 0
        self.errors: list[float] = []
        """For each buffer, how many seconds the sound was behind."""
        self.speeds: list[float] = []
        """And how fast it was played, against the picture."""

    def render(self, count: int, wanted_s: float, speed: float) -> Samples:
        """The next `count` samples. `wanted_s` is the picture's place as the first of them is heard."""
        wanted = wanted_s * self._rate
        if self._place is None or max(wanted, self._place) + count < 0:  # nothing can be heard yet
            self._place = wanted
        error = (wanted - self._place) / self._rate
        if abs(error) <= JUMP_SECONDS:
            step = float(np.clip(speed + error / _CATCH_UP_SECONDS, 1 - MOST_RESAMPLING, 1 + MOST_RESAMPLING))
            samples = self._read(self._place, count, step)
        else:
            fade = np.minimum(np.arange(1, count + 1) / min(count, _FADE_SECONDS * self._rate), 1)[:, None]
            samples = self._read(self._place, count, 1) * (1 - fade) + self._read(wanted, count, 1) * fade
            self._place, step, self.jumps = wanted, 1.0, self.jumps + 1
        if 0 <= wanted < len(self._track):
            self.errors.append(error)
            self.speeds.append(step / speed)
        self._place += count * step
        return np.asarray(samples, np.float32)

    def _read(self, place: float, count: int, step: float) -> NDArray[np.floating]:
        whole, phases = np.divmod(((place + step * np.arange(count)) * _PHASES).astype(np.int64), _PHASES)
        first = int(whole[0]) + 1 - _TAPS // 2
        around = np.zeros((int(whole[-1] - whole[0]) + _TAPS, 2), np.float32)
        heard = self._track[max(first, 0) : max(first + len(around), 0)]
        around[max(-first, 0) :][: len(heard)] = heard
        windows = np.lib.stride_tricks.sliding_window_view(around, _TAPS, axis=0)[whole - whole[0]]
        return np.asarray(np.einsum("sct,st->sc", windows, _INTERPOLATORS[phases]) * self._gain)
