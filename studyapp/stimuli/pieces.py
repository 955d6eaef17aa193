"""A rung is kept in pieces of a few seconds, each holding its packets and their scores in one file."""

import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from analysis.series import Floats
from studyapp.media.info import VideoInfo
from studyapp.stimuli.h264 import Encoding, Format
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

    @property
    def stretches(self) -> list[range]:
        return stretches(self.encoding.format, self.seconds)

    def piece_path(self, kbps: int, stretch: range) -> Path:
        return self.folder / f"{kbps}kbps" / f"{stretch.start + 1}-{stretch.stop}.npz"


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
