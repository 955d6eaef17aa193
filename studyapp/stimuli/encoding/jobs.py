"""The units of work, here or on a cluster, and those of them that encode a rung."""

import threading
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain, islice
from typing import Protocol

import av
import numpy as np
from av.video.codeccontext import VideoCodecContext
from av.video.reformatter import Interpolation, VideoReformatter

from analysis.metrics.strred import statistics, strred, stsq
from studyapp.errors import Failure
from studyapp.media.decode import planes
from studyapp.stimuli.conditions.playout import Rendition
from studyapp.stimuli.encoding.pieces import Ladder, Piece, save_piece
from studyapp.stimuli.encoding.source import (
    can_decode_ahead,
    check_cancelled,
    decoded_source,
    pair_statistics,
    second_source,
    stretch_statistics,
)

# Bicubic, with SWS_ACCURATE_RND and SWS_BITEXACT, which have no names in PyAV 17.
_SAME_ON_EVERY_MACHINE = int(Interpolation.BICUBIC) | 0x40000 | 0x80000


class Job(Protocol):
    """It leaves its result in the ladder's folder. Running one twice does no harm."""

    @property
    def ladder(self) -> Ladder: ...

    @property
    def second(self) -> int:
        """Where in the reference it begins. Jobs run in that order, so that they can share its frames."""

    def run(self, stop: threading.Event) -> None: ...


def run_job(job: Job, stop: threading.Event | None = None) -> None:
    if not job.ladder.reference.path.is_file():
        raise Failure(f"A worker cannot see {job.ladder.reference.path}. Give every machine the study at that path.")
    job.run(stop or threading.Event())


@dataclass(frozen=True)
class StretchJob:
    """Encode a stretch at one of `bitrates`, decode it, and score its seconds."""

    ladder: Ladder
    stretch: range
    kbps: int

    @property
    def second(self) -> int:
        return self.stretch.start

    def run(self, stop: threading.Event) -> None:
        frames_in = self.ladder.encoding.format.frames_in
        source = decoded_source(self.ladder, range(frames_in(self.stretch.start), frames_in(self.stretch.stop)), stop)
        references = stretch_statistics(self.ladder, self.stretch, source, stop)
        piece = encoded(self.ladder.encoding.new_encoder(self.kbps), source.frames, stop)
        shown, scores = (planes(frame)[0] for frame in piece.decoded(self.ladder.encoding.codec)), []
        for second, reference in zip(self.stretch, references, strict=True):
            check_cancelled(stop)
            scores.append(stsq(strred(reference, statistics(islice(shown, len(self.ladder.frames_of(second)))))))
        path = self.ladder.piece_path(Rendition(self.kbps), self.second)
        save_piece(path, Piece(piece.parameter_sets, piece.packets, piece.frames, np.array(scores)))


@dataclass(frozen=True)
class SourceJob:
    """Decode a second of the reference before its rungs need it, and take the statistics that scoring will need."""

    ladder: Ladder
    decoded: int
    shifts: tuple[int, ...]

    @property
    def second(self) -> int:
        return self.decoded - can_decode_ahead(self.ladder)

    def run(self, stop: threading.Event) -> None:
        second_source(self.ladder, self.decoded, stop)
        for shift in self.shifts:
            pair_statistics(self.ladder, self.decoded, shift, stop)


@dataclass(frozen=True)
class SecondJob:
    """Encode one second of a named rung, by itself, so that it is the same whichever others are needed."""

    ladder: Ladder
    second: int
    rendition: Rendition

    def run(self, stop: threading.Event) -> None:
        source = second_source(self.ladder, self.second, stop)
        encoding, scaler = self.ladder.encoding_of(self.rendition), VideoReformatter()
        width, height = encoding.format.width, encoding.format.height
        scaled = (
            scaler.reformat(frame, width, height, interpolation=_SAME_ON_EVERY_MACHINE, threads=1)
            for frame in source.frames[: len(self.ladder.frames_of(self.second))]
        )
        piece = encoded(encoding.new_encoder(self.rendition.kbps), scaled, stop)
        piece.packets[0] = encoding.codec.without_banner(piece.packets[0])
        save_piece(self.ladder.piece_path(self.rendition, self.second), piece)


def encoded(encoder: VideoCodecContext, frames: Iterable[av.VideoFrame], stop: threading.Event) -> Piece:
    """A piece without scores."""
    packets = []
    for frame in chain(frames, [None]):
        check_cancelled(stop)
        packets += encoder.encode(frame)
    return Piece(encoder.extradata or b"", [bytes(p) for p in packets], [p.pts or 0 for p in packets], np.empty(0))
