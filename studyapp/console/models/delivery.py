"""What a built video showed in each second, for Review to set beside its ratings."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from studyapp.errors import InputError
from studyapp.stimuli.output.manifest import load_record


@dataclass(frozen=True)
class Delivery:
    """By the viewer's seconds. NaN is unknown, as in a stall."""

    stsq: tuple[float, ...] = ()
    kbps: tuple[float, ...] = ()
    """Of the rung. The reference has none."""
    rungs: tuple[str, ...] = ()
    """The same in words, or nothing."""

    def describe(self, second: int) -> str:
        if not 0 <= second < len(self.stsq):
            return ""
        quality = "" if math.isnan(self.stsq[second]) else f"Quality (STSQ): {self.stsq[second]:.0f}."
        return f"{quality} {self.rungs[second]}".strip()


def read_delivery(folder: Path, video: str, rated_sha256: Collection[str | None]) -> Delivery:
    """It is empty for a ready-made video, and for one that is not what was rated."""
    try:
        built = load_record(folder).videos.get(video)
    except InputError:  # building says what is wrong with the record
        built = None
    if built is None or set(rated_sha256) - {None, built.sha256}:
        return Delivery()
    kbps, words, renditions = [], [], built.playout.renditions
    for second in built.seconds:
        rung = renditions[second.main_second] if built.kbps and second.main_second is not None else None
        size = " at {} × {}".format(*rung.size) if rung and rung.size else ""
        kbps.append(built.kbps[second.main_second or 0] if rung else math.nan)  # a rung of crf has none of its own
        words.append(f"Rung: {kbps[-1]:,} kbit/s{size}." if rung else "")
    stsq = tuple(math.nan if value is None else value for value in built.stsq)
    return Delivery(stsq, tuple(kbps) if built.kbps else (), tuple(words))
