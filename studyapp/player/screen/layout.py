"""Where the picture and the bar go on the screen, in device pixels from the top left."""

from dataclasses import dataclass
from typing import NamedTuple

Size = tuple[int, int]
Point = tuple[int, int]

_SLIMMEST_BAR = 0.6
"""The share of its usual height to which the bar shrinks, to stay off the picture."""


class Box(NamedTuple):
    left: int
    top: int
    width: int
    height: int

    @property
    def bottom(self) -> int:
        return self.top + self.height

    def holds(self, point: Point) -> bool:
        return 0 <= point[0] - self.left < self.width and self.top <= point[1] < self.bottom


@dataclass(frozen=True)
class Layout:
    picture: Box
    bar: Box
    scale: float
    """Device pixels for each video pixel."""

    @property
    def overlaps(self) -> bool:
        return self.bar.top < self.picture.bottom


def bar_height(screen: Size) -> int:
    return max(48, round(0.09 * min(screen)))


def patch_box(screen: Size) -> Box:
    """The photodiode's square: in the bottom right corner, beyond the end of the bar."""
    side = round(0.06 * min(screen))
    return Box(screen[0] - side, screen[1] - side, side, side)


def lay_out(screen: Size, video: Size, *, fit: bool, bar: bool = True) -> Layout:
    """Centre the picture, with the bar below. Short of room, the picture moves up, and then the bar covers its foot."""
    below = bar_height(screen) * bar
    scale = min(screen[0] / video[0], (screen[1] - below) / video[1]) if fit else 1.0
    width, height = (max(1, round(side * scale)) for side in video)
    spare = screen[1] - height
    if spare < below:
        below = max(spare, round(_SLIMMEST_BAR * below))
    top = max(0, min(spare // 2, spare - below))
    bar_top = min(top + height + below // 4, screen[1] - below)
    return Layout(Box((screen[0] - width) // 2, top, width, height), Box(0, bar_top, screen[0], below), scale)
