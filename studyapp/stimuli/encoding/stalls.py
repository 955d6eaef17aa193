"""The pictures of a stall: the last one that played, or black, under a spinner."""

import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import av
import numpy as np

from analysis.series import Floats
from studyapp.media.pixels import Plane, planes
from studyapp.stimuli.conditions.playout import FIRST_CODEC, Playout, Rendition, Stall
from studyapp.stimuli.encoding.codecs import CODECS
from studyapp.stimuli.encoding.format import Format
from studyapp.stimuli.encoding.jobs import encoded
from studyapp.stimuli.encoding.pieces import Ladder, save_piece

_BLACK, _WHITE, _GREY = 16, 235, 128
_RADIUS = 0.055  # of the picture's shorter side
_STROKE, _BACKING = 0.11, 0.22  # half their widths, as shares of the radius


@dataclass(frozen=True)
class StallJob:
    """Encode one turn of the spinner, which takes about a second. A stall repeats that, and breaks off anywhere."""

    ladder: Ladder
    second: int
    after: Rendition | None
    """The rung of the second before. None while loading."""
    spinner: bool
    codec: str
    bits: int
    """With `codec`, those of the rungs that it is spliced among."""

    @classmethod
    def of(cls, ladder: Ladder, playout: Playout, stall: Stall, spinner: bool) -> "StallJob":
        after, first = playout.renditions[stall.second - 1] if stall.second else None, playout.renditions[0]
        return cls(ladder, stall.second, after, spinner, first.codec, first.bits)

    @property
    def path(self) -> Path:
        name = f"{self.second}-{self.after or 'black'}-{'spinner' if self.spinner else 'plain'}"
        coding = "" if (self.codec, self.bits) == (FIRST_CODEC, 8) else f"-{self.codec}-{self.bits}"
        return self.ladder.folder / "stalls" / f"{name}{coding}.npz"

    def run(self, stop: threading.Event) -> None:
        codec, format = CODECS[self.codec], replace(self.ladder.encoding.format, bits=self.bits)
        piece = encoded(codec.new_encoder(format, codec.still(format)), self._frames(format), stop)
        piece.packets[0] = codec.without_banner(piece.packets[0])
        save_piece(self.path, piece)

    def _frames(self, format: Format) -> Iterator[av.VideoFrame]:
        held, last = black(format), format.frames_in(self.second) - 1
        if self.after:
            (held,) = self.ladder.pictures(self.after, range(last, last + 1))
        for number in range(format.frames_in(1)):
            yield format.stamp(frame_of(held, format, number if self.spinner else None), number)


def black(format: Format) -> list[Plane]:
    chroma = np.full((format.height // 2, format.width // 2), _GREY, np.uint8)
    return [np.full((format.height, format.width), _BLACK, np.uint8), chroma, chroma]


def frame_of(picture: Sequence[Plane], format: Format, waited: int | None = None) -> av.VideoFrame:
    """From planes of 8 bits. With `waited`, it has the spinner as that stands so many frames into a stall."""
    frame, turn = av.VideoFrame(*format.size, format.pixel_format), format.frames_in(1)
    inks = ((_BLACK, _WHITE), *[(_GREY, _GREY)] * 2)
    for plane, samples, ink in zip(planes(frame, format.bits), picture, inks, strict=True):
        plane[:] = samples
        if waited is not None:
            _draw_spinner(plane, waited % turn / turn, *ink)
        if format.bits > 8:
            plane <<= format.bits - 8
    return frame


def _draw_spinner(plane: Plane, turn: float, dark: int, light: int) -> None:
    """A bright arc with a fading tail, going clockwise on a dark ring, so that it shows on any picture."""
    rows, columns = plane.shape
    radius = _RADIUS * min(rows, columns)
    reach = int(radius * (1 + _BACKING)) + 2
    patch = plane[rows // 2 - reach : rows // 2 + reach, columns // 2 - reach : columns // 2 + reach]
    y, x = np.mgrid[-reach:reach, -reach:reach] + 0.5

    def within(distance: Floats, half_width: float) -> Floats:
        return np.asarray(np.clip(half_width * radius - distance + 0.5, 0, 1))

    off_ring = np.abs(np.hypot(x, y) - radius)
    behind = (turn - np.arctan2(x, -y) / (2 * np.pi)) % 1
    off_head = np.hypot(x - radius * np.sin(2 * np.pi * turn), y + radius * np.cos(2 * np.pi * turn))
    arc = np.maximum(within(off_ring, _STROKE) * np.clip(1.25 - 1.6 * behind, 0, 1), within(off_head, _STROKE))
    backed = patch + 0.55 * within(off_ring, _BACKING) * (dark - patch.astype(float))
    patch[:] = np.rint(backed + arc * (light - backed))
