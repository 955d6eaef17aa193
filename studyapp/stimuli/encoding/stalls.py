"""The pictures of a stall: the last one that played, or black, under a spinner."""

import threading
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import av
import numpy as np

from analysis.series import Floats
from studyapp.media.pixels import Plane, planes, resized
from studyapp.stimuli.conditions.playout import Playout, Rendition, Stall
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

    @classmethod
    def of(cls, ladder: Ladder, playout: Playout, stall: Stall, spinner: bool) -> "StallJob":
        return cls(ladder, stall.second, playout.renditions[stall.second - 1] if stall.second else None, spinner)

    @property
    def path(self) -> Path:
        name = f"{self.second}-{self.after or 'black'}-{'spinner' if self.spinner else 'plain'}"
        return self.ladder.folder / "stalls" / f"{name}.npz"

    def run(self, stop: threading.Event) -> None:
        codec, format = self.ladder.encoding.codec, self.ladder.encoding.format
        piece = encoded(codec.new_encoder(format, codec.still(format)), self._frames(format), stop)
        piece.packets[0] = codec.without_banner(piece.packets[0])
        save_piece(self.path, piece)

    def _frames(self, format: Format) -> Iterator[av.VideoFrame]:
        held, count = self._held(format), format.frames_in(1)
        for number in range(count):
            frame = av.VideoFrame(format.width, format.height, "yuv420p")
            for plane, picture, ink in zip(planes(frame), held, ((_BLACK, _WHITE), *[(_GREY, _GREY)] * 2), strict=True):
                plane[:] = picture
                if self.spinner:
                    _draw_spinner(plane, number / count, *ink)
            yield format.stamp(frame, number)

    def _held(self, format: Format) -> list[Plane]:
        sizes = [format.size, *[(format.width // 2, format.height // 2)] * 2]
        if self.after is None:
            return [np.full(size[::-1], _BLACK if size == format.size else _GREY, np.uint8) for size in sizes]
        (last,) = deque(self.ladder.decoded(self.after, self.second - 1), maxlen=1)
        return [resized(plane, size) for plane, size in zip(planes(last), sizes, strict=True)]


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
