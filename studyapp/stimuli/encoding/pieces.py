"""A rung is kept in pieces, each in one file: a few seconds for one of `bitrates`, and one second for a named rung."""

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
from studyapp.stimuli.conditions.playout import Rendition
from studyapp.stimuli.encoding.codec import Codec, Encoding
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

    def part(self, start: int, stop: int) -> "Piece":
        return Piece(self.parameter_sets, self.packets[start:stop], self.frames[start:stop], np.empty(0))

    def decoded(self, codec: Codec, packets: int | None = None) -> Iterator[av.VideoFrame]:
        """All its frames, or those of the first `packets`."""
        decoder = cast(av.VideoCodecContext, av.CodecContext.create(codec.name, "r"))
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

    @cached_property
    def stretches(self) -> list[range]:
        return stretches(self.encoding.format, self.seconds)

    def frames_of(self, second: int) -> range:
        return range(self.encoding.format.frames_in(second), self.encoding.format.frames_in(second + 1))

    def second_of(self, frame: int) -> int:
        fps = self.encoding.format.fps
        return frame * fps.denominator // fps.numerator

    def encoding_of(self, rendition: Rendition) -> Encoding:
        if rendition.size is None:
            return self.encoding
        shown, (width, height) = self.encoding.format, rendition.size
        shape = Fraction(shown.width * height, shown.height * width)
        # 426x240 is meant to be 16:9.
        shape = Fraction(1) if abs(shape - 1) < 0.01 else shape.limit_denominator(1000)
        format, level = replace(shown, width=width, height=height), self.encoding.codec.level_for(shown, rendition.kbps)
        return replace(self.encoding, format=format, level=level, pixel_shape=shape)

    def piece_path(self, rendition: Rendition, second: int) -> Path:
        """Of the piece that holds `second`."""
        return piece_path(self.folder, rendition, self._stretch(rendition, second))

    def load(self, rendition: Rendition, second: int, read: Callable[[Path], Piece | None] | None = None) -> Piece:
        """One second, which has been encoded."""
        piece, wanted = (read or load_piece)(self.piece_path(rendition, second)), self.frames_of(second)
        first = self.frames_of(self._stretch(rendition, second).start).start
        part = piece and piece.part(wanted.start - first, wanted.stop - first)
        if not part or sorted(part.frames) != list(wanted):
            raise self.damaged()
        return part

    def decoded(self, rendition: Rendition, second: int, packets: int | None = None) -> Iterator[av.VideoFrame]:
        return self.load(rendition, second).decoded(self.encoding.codec, packets)

    def damaged(self) -> Failure:
        return Failure(f"The rungs in {self.folder} cannot be joined. Delete that folder and build again.")

    def unshared(self) -> Failure:
        return Failure(f"Encoded seconds are missing from {self.folder}. Is it shared by all workers?")

    def _stretch(self, rendition: Rendition, second: int) -> range:
        if rendition.size:
            return range(second, second + 1)
        return next(stretch for stretch in self.stretches if second in stretch)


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
