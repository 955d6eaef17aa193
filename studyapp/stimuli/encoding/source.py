"""The reference as jobs need it: decoded once for all the rungs that a process makes of it, and its statistics."""

import threading
import weakref
import zipfile
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path

import av
import numpy as np

from analysis.metrics.strred import Statistics, statistics
from assets.progress import Cancelled
from studyapp.media.decode import frames, planes
from studyapp.stimuli.encoding.pieces import STRETCH_BYTES, Ladder
from studyapp.system.files import replacing

_MOST_KEPT = 12  # jobs run in the order of their seconds, so older sources are seldom wanted again


@dataclass
class Source:
    size: int
    """In bytes."""
    frames: list[av.VideoFrame] = field(default_factory=list)
    decoding: threading.Lock = field(default_factory=threading.Lock)
    measuring: threading.Lock = field(default_factory=threading.Lock)


_lock = threading.Lock()
_in_use: weakref.WeakValueDictionary[tuple[Ladder, range], Source] = weakref.WeakValueDictionary()
_latest: list[Source] = []  # keeps some alive between jobs


def decoded_source(ladder: Ladder, numbers: range, stop: threading.Event, *, awaited: bool = True) -> Source:
    """If other jobs wait for it, it is decoded on every core, which is more work. Its hash has shown it to be whole."""
    format = ladder.encoding.format
    with _lock:
        if (source := _in_use.get((ladder, numbers))) is None:
            _in_use[ladder, numbers] = source = Source(len(numbers) * ladder.reference.frame_bytes)
            _latest.append(source)
            while len(_latest) > _MOST_KEPT or (_latest[1:] and sum(kept.size for kept in _latest) > STRETCH_BYTES):
                del _latest[0]
    with source.decoding:
        if not source.frames:
            found = []
            with closing(frames(ladder.reference, numbers.start, numbers.stop, threads=0 if awaited else 1)) as decoded:
                for number, frame in zip(numbers, decoded, strict=True):
                    check_cancelled(stop)
                    found.append(format.stamp(frame, number))
            source.frames = found
    return source


def second_source(ladder: Ladder, second: int, stop: threading.Event) -> Source:
    """A second, and the frame after it, which may pair with its last."""
    own = ladder.frames_of(second)
    numbers = range(own.start, min(own.stop + 1, ladder.reference.frames))
    return decoded_source(ladder, numbers, stop, awaited=not can_decode_ahead(ladder))


def can_decode_ahead(ladder: Ladder) -> bool:
    """Whether the next second can be kept beside the one that is being encoded."""
    return 2 * (len(ladder.frames_of(0)) + 1) * ladder.reference.frame_bytes <= STRETCH_BYTES


def release_frames() -> None:
    with _lock:
        _latest.clear()


def stretch_statistics(ladder: Ladder, stretch: range, source: Source, stop: threading.Event) -> list[Statistics]:
    """For each second of a stretch, whose frames `source` holds."""

    def measure() -> list[Statistics]:
        first = ladder.frames_of(stretch.start).start
        seconds = (ladder.frames_of(second) for second in stretch)
        return [_measured(source.frames[own.start - first : own.stop - first], stop) for own in seconds]

    with source.measuring:
        return _remembered(ladder.folder / "statistics" / f"{stretch.start + 1}-{stretch.stop}.npz", measure)


def pair_statistics(ladder: Ladder, second: int, shift: int, stop: threading.Event) -> Statistics:
    """For the pairs that begin at frames `shift`, `shift` + 2, … of a second. `shift` is 0 or 1."""

    def measure() -> list[Statistics]:
        paired = second_source(ladder, second, stop).frames[shift:]
        return [_measured(paired, stop) if len(paired) > 1 else np.empty(0, np.float32)]

    return _remembered(ladder.folder / "statistics" / f"{second + 1}-shift{shift}.npz", measure)[0]


def check_cancelled(stop: threading.Event) -> None:
    if stop.is_set():
        raise Cancelled


def _measured(pictures: Sequence[av.VideoFrame], stop: threading.Event) -> Statistics:
    check_cancelled(stop)
    return statistics(planes(frame)[0] for frame in pictures)


def _remembered(path: Path, measure: Callable[[], list[Statistics]]) -> list[Statistics]:
    unreadable = (FileNotFoundError, EOFError, ValueError, zipfile.BadZipFile)
    with suppress(*unreadable), path.open("rb") as file, np.load(file) as stored:
        return list(stored.values())
    found = measure()
    with suppress(OSError), replacing(path) as partial:  # another worker may be saving the same
        np.savez(partial, *found)
    return found
