"""The witness, corrected for the drift of its recording against the clock.

It times a beep by counting samples from one origin. PulseAudio's silent sink does not keep its nominal rate exactly,
which over minutes would pass for a player's drift. So each stretch of the recording gets its own origin.
"""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "shared" / "tools"))
import listener
import witness

STRETCH_SECONDS = 5


class Speaker(listener.Speaker):
    def summarize(self, shown, fps):
        origins, seconds = np.array(self._origins), len(self._data) / 4 / listener.RATE
        stretches = np.array_split(origins, max(1, round(seconds / STRETCH_SECONDS)))
        own = np.array([np.percentile(stretch, 2) for stretch in stretches])  # a chunk can only arrive late
        times, drift = own + (np.arange(len(own)) + 0.5) * seconds / len(own), own - np.percentile(origins, 2)
        steadied = {frame: when - np.interp(when, times, drift) for frame, when in shown.items()}
        return super().summarize(steadied, fps) | {"recording_drift_ms": round(1e3 * float(own[-1] - own[0]), 1)}


if __name__ == "__main__":
    listener.Speaker = Speaker
    witness.main()
