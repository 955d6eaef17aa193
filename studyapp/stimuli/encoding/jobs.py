"""The units of work, here or on a cluster, and those of them that encode a rung."""

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import chain, islice
from typing import Protocol

import av
import numpy as np
from av.video.codeccontext import VideoCodecContext
from av.video.frame import PictureType
from av.video.reformatter import Interpolation, VideoReformatter

from analysis.metrics.strred import statistics, strred, stsq
from studyapp.errors import Failure
from studyapp.media.decode import planes, stored_frames
from studyapp.stimuli.conditions.playout import Rendition
from studyapp.stimuli.encoding.fitting import fitted
from studyapp.stimuli.encoding.format import Format
from studyapp.stimuli.encoding.pieces import STRETCH_BYTES, Ladder, Piece, save_piece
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

    @property
    def rendition(self) -> Rendition:
        return Rendition(self.kbps, None, self.ladder.encoding.codec.name)

    def run(self, stop: threading.Event) -> None:
        source = decoded_source(self.ladder, self.ladder.frames_in(self.stretch), stop)
        references = stretch_statistics(self.ladder, self.stretch, source, stop)
        piece = self._encoded(source.frames, stop)
        shown, scores = (planes(frame)[0] for frame in piece.decoded(self.ladder.encoding.codec)), []
        for second, reference in zip(self.stretch, references, strict=True):
            check_cancelled(stop)
            scores.append(stsq(strred(reference, statistics(islice(shown, len(self.ladder.frames_of(second)))))))
        path = self.ladder.piece_path(self.rendition, self.second)
        save_piece(path, Piece(piece.parameter_sets, piece.packets, piece.frames, np.array(scores)))

    def _encoded(self, frames: list[av.VideoFrame], stop: threading.Event) -> Piece:
        """H.264 takes the stretch in one go, and the others by seconds: not all put keyframes where they are told."""
        if not self.rendition.is_fitted:
            return encoded(self.ladder.encoding.new_encoder(self.kbps), frames, stop)
        first = self.ladder.frames_of(self.second).start

        def part(second: int) -> Piece:
            own = self.ladder.frames_of(second)
            pictures = frames[own.start - first : own.stop - first]
            return encode_segment(self.ladder, self.rendition, second, lambda: pictures, stop)

        parts = [part(second) for second in self.stretch]
        packets, numbers = [p for one in parts for p in one.packets], [n for one in parts for n in one.frames]
        return Piece(b"", packets, numbers, np.empty(0))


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
class SegmentJob:
    """Encode one segment of a named rung, by itself, so that it is the same whichever others are needed."""

    ladder: Ladder
    second: int
    rendition: Rendition

    def run(self, stop: threading.Event) -> None:
        format = self.ladder.encoding_of(self.rendition).format
        size = len(self.ladder.encoded_frames(self.rendition, self.second)) * format.pixels * 1.5 * format.bits / 8
        kept = list(self._frames(format, stop)) if self.rendition.is_fitted and size <= STRETCH_BYTES / 2 else None
        piece = encode_segment(
            self.ladder, self.rendition, self.second, lambda: kept or self._frames(format, stop), stop
        )
        save_piece(self.ladder.piece_path(self.rendition, self.second), piece)

    def _frames(self, format: Format, stop: threading.Event) -> Iterator[av.VideoFrame]:
        scaler, numbers = VideoReformatter(), self.ladder.encoded_frames(self.rendition, self.second)
        for number, source in zip(numbers, self._sources(numbers, stop), strict=True):
            frame = scaler.reformat(
                source, *format.size, format.pixel_format, interpolation=_SAME_ON_EVERY_MACHINE, threads=1
            )
            stamp = number // numbers.step, 1 / format.fps, PictureType.NONE if number > numbers[0] else PictureType.I
            if (frame.pts, frame.time_base, frame.pict_type) != stamp:
                frame = _copy(frame, format) if frame is source else frame  # other jobs share the source
                frame.pts, frame.time_base, frame.pict_type = stamp
            yield frame

    def _sources(self, numbers: range, stop: threading.Event) -> Iterator[av.VideoFrame]:
        if self.rendition.bits > 8 and (deep := self.ladder.deep_reference):
            with closing(stored_frames(deep, numbers.start, numbers.stop, 1)) as frames:
                yield from islice(frames, 0, None, numbers.step)
            return
        for second in range(self.ladder.second_of(numbers[0]), self.ladder.second_of(numbers[-1]) + 1):
            frames_of_second = zip(
                self.ladder.frames_of(second), second_source(self.ladder, second, stop).frames, strict=False
            )
            yield from (frame for number, frame in frames_of_second if number in numbers)


def _copy(frame: av.VideoFrame, format: Format) -> av.VideoFrame:
    copy = av.VideoFrame(*format.size, format.pixel_format)
    for plane, samples in zip(planes(copy, format.bits), planes(frame, format.bits), strict=True):
        plane[:] = samples
    return copy


def encode_segment(
    ladder: Ladder,
    rendition: Rendition,
    second: int,
    frames: Callable[[], Iterable[av.VideoFrame]],
    stop: threading.Event,
) -> Piece:
    """`frames` is called for each try."""
    encoding = ladder.encoding_of(rendition)

    def encode(kbps: int) -> Piece:
        piece = encoded(encoding.new_encoder(kbps, rendition.crf), frames(), stop)
        piece.packets[0] = encoding.codec.without_banner(piece.packets[0])
        piece.frames[:] = [number * rendition.step for number in piece.frames]
        return piece

    if not rendition.is_fitted:
        return encode(rendition.kbps)
    kilobits = rendition.kbps / ladder.kbps(1, rendition.segment(second, ladder.seconds))
    return fitted(encode, kilobits, rendition.kbps / encoding.codec.usual_share, encoding.most_kbps)


def encoded(encoder: VideoCodecContext, frames: Iterable[av.VideoFrame], stop: threading.Event) -> Piece:
    """A piece without scores."""
    packets = []
    for frame in chain(frames, [None]):
        check_cancelled(stop)
        packets += encoder.encode(frame)
    return Piece(encoder.extradata or b"", [bytes(p) for p in packets], [p.pts or 0 for p in packets], np.empty(0))
