"""What is known of a video once it has been probed."""

from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from studyapp.media.tracks import Tracks

if TYPE_CHECKING:
    from sessions.settings import RawFormat
    from studyapp.media.retiming import Retiming
    from studyapp.media.segments import Header

Matrix = Literal["bt601", "bt709", "bt2020"]

LUMA_WEIGHTS: dict[Matrix, tuple[float, float]] = {
    "bt601": (0.299, 0.114),
    "bt709": (0.2126, 0.0722),
    "bt2020": (0.2627, 0.0593),
}
"""The shares of red and blue in luma."""

CHROMA_STEPS = {"yuv420p": (2, 2), "yuv422p": (1, 2), "yuv444p": (1, 1)}
"""The layouts that frames are decoded to, with the luma rows and columns that one chroma sample covers."""


@dataclass(frozen=True)
class Seam:
    """A place where segments were joined, and the file's clock starts again."""

    position: int
    """In the file."""
    stamp_s: float
    """Of the first picture after it, by the file's clock."""
    shown_s: float
    """When that picture is shown."""


@dataclass(frozen=True)
class VideoInfo:
    path: Path
    width: int
    height: int
    """With `width`, the size as shown: upright, in square pixels."""
    stored_size: tuple[int, int]
    """Upright, but with pixels of the shape that they were stored in. Quality is scored at this size."""
    fps: Fraction
    frames: int
    matrix: Matrix
    full_range: bool
    colour_guessed: bool
    """Whether the file leaves its matrix unsaid."""
    has_sound: bool
    codec: str
    layout: str
    """A key of `CHROMA_STEPS`."""
    quarter_turns: int
    """Anticlockwise, to make the stored picture upright."""
    first_pts: int | None
    """None if the file's timestamps are of no use for seeking."""
    raw: "RawFormat | None"
    retiming: "Retiming | None" = None
    """None if the stored frames are evenly spaced."""
    headers: "tuple[Header, ...]" = ()
    seams: tuple[Seam, ...] = ()
    tracks: Tracks = field(default_factory=Tracks)
    bits: int = 8
    """Of a sample as it is stored, where it has most."""
    changes_size: bool = False
    changes_range: bool = False
    rgb: bool = False
    rate_guessed: bool = False
    """Whether the file states no rate, and nothing has given it one."""
    combed: bool = False
    """Whether it is flagged as interlaced, and its fields really are of different moments."""
    built: bool = False
    """Whether the study built it, so that its changes of size are meant."""
    hdr: str | None = None
    gamut: str | None = None
    """The name of its primaries, if they are wider than BT.709's."""
    decoding_speed: float | None = None
    decoding_threads: int = 1
    """With `decoding_speed`, from its `Survey`, if this computer has made one. It is then known to be whole."""
    notes: tuple[str, ...] = ()
    """What is done to it or assumed of it. Each follows the video's name in a sentence."""

    @property
    def adjustments(self) -> list[str]:
        """All that the user must be told of it, in the form of `notes`."""
        said = list(self.notes)
        if self.rate_guessed:
            said.append(f"states no frame rate, so {rate_text(self.fps)} is assumed")
        if self.bits > 8:
            said.append(f"has {self.bits} bits a sample, which are rounded to 8 bits")
        if self.changes_size and not self.built:
            said.append("changes size midway, and each frame is scaled to {}x{}".format(*self.stored_size))
        if self.changes_range:
            said.append(f"changes its range midway, and is converted to {'full' if self.full_range else 'limited'}")
        return said

    @property
    def warnings(self) -> list[str]:
        return [f"{self.path} {adjustment}." for adjustment in self.adjustments]

    @property
    def seconds(self) -> float:
        return float(self.frames / self.fps)

    @property
    def plane_shapes(self) -> tuple[tuple[int, int], tuple[int, int], tuple[int, int]]:
        """Rows and columns of Y, U and V."""
        down, across = CHROMA_STEPS[self.layout]
        chroma = (-(-self.height // down), -(-self.width // across))
        return (self.height, self.width), chroma, chroma

    @property
    def frame_bytes(self) -> int:
        return sum(rows * columns for rows, columns in self.plane_shapes)


def rate_text(fps: Fraction) -> str:
    return f"{float(fps):.5g} fps"
