"""A rung is kept in pieces, each in one file: a few seconds for one of `bitrates`, and one segment for a named rung."""

import math
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import cast

import av
import numpy as np
from numpy.typing import NDArray

from analysis.series import Floats
from studyapp.errors import Failure
from studyapp.media.info import VideoInfo
from studyapp.media.pixels import Plane, resized, upright_planes
from studyapp.stimuli.conditions.playout import Rendition
from studyapp.stimuli.encoding.codec import Codec, Encoding
from studyapp.stimuli.encoding.codecs import CODECS
from studyapp.stimuli.encoding.format import Format
from studyapp.system.files import replacing

STRETCH_BYTES = 300_000_000
_LONGEST_STRETCH = 10  # seconds


@dataclass(frozen=True)
class Piece:
    parameter_sets: bytes
    packets: list[bytes]
    """In the order of decoding."""
    frames: list[int]
    """The frame of the reference that each packet shows."""
    stsq: Floats
    """Of each second, if the piece was scored as it was made."""

    @property
    def kilobits(self) -> float:
        return sum(map(len, self.packets)) / 125

    def part(self, start: int, stop: int) -> "Piece":
        return Piece(self.parameter_sets, self.packets[start:stop], self.frames[start:stop], np.empty(0))

    def decoded(self, codec: Codec, packets: int | None = None) -> Iterator[av.VideoFrame]:
        """All its frames, or those of the first `packets`."""
        decoder = cast(av.VideoCodecContext, av.CodecContext.create(codec.decoder, "r"))
        decoder.extradata, decoder.thread_count = self.parameter_sets, 1
        for data in self.packets[:packets]:
            yield from decoder.decode(av.Packet(data))
        yield from decoder.decode(None)


def stretches(format: Format, seconds: int) -> list[range]:
    """The seconds (from 0) in nearly equal runs, each short enough to hold in memory while all rungs are made of it."""
    longest = int(np.clip(STRETCH_BYTES // (1.5 * format.pixels * float(format.fps)), 1, _LONGEST_STRETCH))
    count = -(-seconds // longest)
    return [range(seconds * number // count, seconds * (number + 1) // count) for number in range(count)]


@dataclass(frozen=True)
class Ladder:
    """One reference, how its rungs are encoded, and the folder that holds their pieces."""

    reference: VideoInfo
    encoding: Encoding
    seconds: int
    folder: Path
    deep_reference: VideoInfo | None = None
    """The same at 10 bits, if a rung and a clip both have so many."""

    @cached_property
    def stretches(self) -> list[range]:
        return stretches(self.encoding.format, self.seconds)

    def frames_of(self, second: int) -> range:
        return range(self.encoding.format.frames_in(second), self.encoding.format.frames_in(second + 1))

    def frames_in(self, seconds: range) -> range:
        return range(self.encoding.format.frames_in(seconds.start), self.encoding.format.frames_in(seconds.stop))

    def encoded_frames(self, rendition: Rendition, second: int) -> range:
        """Those that the segment of `second` has. At a lower rate, the one that shows as it begins may be earlier."""
        own = self.frames_in(rendition.segment(second, self.seconds))
        return range(own.start - own.start % rendition.step, own.stop, rendition.step)

    def kbps(self, kilobits: float, seconds: range) -> float:
        return kilobits * float(self.encoding.format.fps) / len(self.frames_in(seconds))

    def second_of(self, frame: int) -> int:
        fps = self.encoding.format.fps
        return frame * fps.denominator // fps.numerator

    def encoding_of(self, rendition: Rendition) -> Encoding:
        return encoding_of(rendition, self.encoding)

    def piece_path(self, rendition: Rendition, second: int) -> Path:
        """Of the piece that holds `second`."""
        return piece_path(self.folder, rendition, self._stretch(rendition, second))

    def load(self, rendition: Rendition, second: int, read: Callable[[Path], Piece | None] | None = None) -> Piece:
        """The segment that holds `second`, which has been encoded."""
        piece, wanted = (read or load_piece)(self.piece_path(rendition, second)), self.encoded_frames(rendition, second)
        if piece and not rendition.size:
            first = self.frames_of(self._stretch(rendition, second).start).start
            piece = piece.part(wanted.start - first, wanted.stop - first)
        if not piece or sorted(piece.frames) != list(wanted):
            raise self.damaged()
        return piece

    def pictures(self, rendition: Rendition, frames: range, count: int = 3) -> Iterator[list[Plane]]:
        """The first `count` planes that a rung shows for each of `frames`: at 8 bits, and at the size that is shown."""
        (width, height), start = self.encoding.format.size, frames.start
        sizes = [(width, height), *[(width // 2, height // 2)] * 2]
        while start < frames.stop:
            second = self.second_of(start)
            own, piece = self.frames_in(rendition.segment(second, self.seconds)), self.load(rendition, second)
            stop = min(own.stop, frames.stop)
            decoded = piece.decoded(CODECS[rendition.codec], 1 if stop == own.start + 1 else None)
            for number in range(min(piece.frames), stop, rendition.step):
                if (frame := next(decoded, None)) is None:
                    raise self.damaged()
                if repeats := len(range(max(number, start), min(number + rendition.step, stop))):
                    yield from [[*map(resized, upright_planes(frame, self.reference, count), sizes)]] * repeats
            start = stop

    def damaged(self) -> Failure:
        return Failure(f"The rungs in {self.folder} cannot be joined. Delete that folder and build again.")

    def unshared(self) -> Failure:
        return Failure(f"Encoded seconds are missing from {self.folder}. Is it shared by all workers?")

    def _stretch(self, rendition: Rendition, second: int) -> range:
        if rendition.size:
            return rendition.segment(second, self.seconds)
        return next(stretch for stretch in self.stretches if second in stretch)


def encoding_of(rendition: Rendition, study: Encoding) -> Encoding:
    """`study` is that of `bitrates`, in the format that is shown."""
    if rendition.size is None:
        return study
    codec, shown, (width, height) = CODECS[rendition.codec], study.format, rendition.size
    shape = Fraction(shown.width * height, shown.height * width)
    # 426x240 is meant to be 16:9.
    shape = Fraction(1) if abs(shape - 1) < 0.01 else shape.limit_denominator(1000)
    format = replace(shown, width=width, height=height, fps=shown.fps / rendition.step, bits=rendition.bits)
    frames = math.ceil(format.fps * rendition.segment_seconds) + (rendition.step > 1)
    return Encoding(codec, format, study.preset, codec.level_for(shown, rendition.kbps), shape, frames)


def piece_path(folder: Path, rendition: Rendition, stretch: range) -> Path:
    return folder / str(rendition) / f"{stretch.start + 1}-{stretch.stop}.npz"


def save_piece(path: Path, piece: Piece) -> None:
    with replacing(path) as partial:
        np.savez(
            partial,
            parameter_sets=_array(piece.parameter_sets),
            data=_array(b"".join(piece.packets)),
            ends=np.cumsum([len(packet) for packet in piece.packets]),
            frames=piece.frames,
            stsq=piece.stsq,
        )


def load_piece(path: Path) -> Piece | None:
    """None if it is missing, or fails its checksum, as it may after a power cut."""
    try:
        with path.open("rb") as file, np.load(file) as stored:
            packets = [part.tobytes() for part in np.split(stored["data"], stored["ends"][:-1])]
            return Piece(stored["parameter_sets"].tobytes(), packets, stored["frames"].tolist(), stored["stsq"])
    except (FileNotFoundError, EOFError, KeyError, ValueError, zipfile.BadZipFile):
        return None


def _array(data: bytes) -> NDArray[np.uint8]:
    return np.frombuffer(data, np.uint8)
