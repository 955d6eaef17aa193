"""The unit of work, here or on a cluster: encode one piece of one rung, decode it, and score it."""

import threading
import weakref
import zipfile
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import av
import numpy as np

from analysis.metrics.strred import Statistics, statistics, strred, stsq
from feedback.progress import Cancelled
from studyapp.errors import Failure
from studyapp.media.decode import frames, planes
from studyapp.media.pixels import Plane
from studyapp.stimuli.h264 import new_encoder, set_constant_bitrate
from studyapp.stimuli.pieces import Ladder, Piece, save_piece
from studyapp.system.files import replacing


@dataclass(frozen=True)
class Job:
    ladder: Ladder
    stretch: range
    kbps: int


@dataclass
class _Source:
    """A stretch of the reference, decoded once for all the rungs that this process makes of it."""

    frames: list[av.VideoFrame] = field(default_factory=list)
    statistics: list[Statistics] = field(default_factory=list)
    lock: threading.Lock = field(default_factory=threading.Lock)


_lock = threading.Lock()
_in_use: weakref.WeakValueDictionary[tuple[Ladder, range], _Source] = weakref.WeakValueDictionary()
_latest: list[_Source] = []  # keeps one alive between two jobs


def run_job(job: Job, stop: threading.Event | None = None) -> None:
    """Jobs are given out stretch by stretch. Running one twice does no harm."""
    stop = stop or threading.Event()
    if not job.ladder.reference.path.is_file():
        raise Failure(f"A worker cannot see {job.ladder.reference.path}. Give every machine the study at that path.")
    source = _source(job, stop)
    encoder = new_encoder()
    set_constant_bitrate(encoder, job.ladder.encoding, job.kbps)
    packets: list[av.Packet[Any]] = []
    for frame in [*source.frames, None]:
        _heed(stop)
        packets += encoder.encode(frame)
    parameter_sets = encoder.extradata or b""
    del encoder
    shown = _decoded(parameter_sets, packets, stop)
    scores = [
        stsq(strred(reference, statistics(islice(shown, count))))
        for reference, count in zip(source.statistics, _frame_counts(job), strict=True)
    ]
    piece = Piece(parameter_sets, [bytes(p) for p in packets], [p.pts or 0 for p in packets], np.array(scores))
    save_piece(job.ladder.piece_path(job.kbps, job.stretch), piece)


def release_frames() -> None:
    with _lock:
        _latest.clear()


def _source(job: Job, stop: threading.Event) -> _Source:
    with _lock:
        source = _in_use.setdefault((job.ladder, job.stretch), _Source())
        _latest[:] = [source]
    with source.lock:
        if not source.statistics:
            source.frames = list(_reference_frames(job, stop))
            source.statistics = _reference_statistics(job, source.frames, stop)
    return source


def _reference_frames(job: Job, stop: threading.Event) -> Iterator[av.VideoFrame]:
    format = job.ladder.encoding.format
    first, end = format.frames_in(job.stretch.start), format.frames_in(job.stretch.stop)
    with closing(frames(job.ladder.reference, first, end)) as decoded:
        for number, frame in enumerate(decoded, first):
            _heed(stop)
            yield format.stamp(frame, number)


def _reference_statistics(job: Job, decoded: list[av.VideoFrame], stop: threading.Event) -> list[Statistics]:
    path = job.ladder.folder / "statistics" / f"{job.stretch.start + 1}-{job.stretch.stop}.npz"
    unreadable = (FileNotFoundError, EOFError, ValueError, zipfile.BadZipFile)
    with suppress(*unreadable), path.open("rb") as file, np.load(file) as stored:
        return list(stored.values())
    lumas = (planes(frame)[0] for frame in decoded)
    found = []
    for count in _frame_counts(job):
        _heed(stop)
        found.append(statistics(islice(lumas, count)))
    with suppress(OSError), replacing(path) as partial:  # another worker may be saving the same
        np.savez(partial, *found)
    return found


def _decoded(parameter_sets: bytes, packets: "list[av.Packet[Any]]", stop: threading.Event) -> Iterator[Plane]:
    decoder = av.CodecContext.create("h264", "r")
    decoder.extradata, decoder.thread_count = parameter_sets, 1
    for packet in [*packets, None]:
        _heed(stop)
        for frame in decoder.decode(packet):
            yield planes(frame)[0]


def _frame_counts(job: Job) -> list[int]:
    frames_in = job.ladder.encoding.format.frames_in
    return [frames_in(second + 1) - frames_in(second) for second in job.stretch]


def _heed(stop: threading.Event) -> None:
    if stop.is_set():
        raise Cancelled
