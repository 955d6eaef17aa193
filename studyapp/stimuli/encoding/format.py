"""The pictures that the builder writes, whatever the codec."""

import math
from dataclasses import dataclass
from fractions import Fraction

import av
from av.video.frame import PictureType

from studyapp.media.info import Matrix
from studyapp.stimuli.conditions.playout import frames_in


@dataclass(frozen=True)
class Format:
    """What all the videos of a session share. They are 4:2:0 in limited range. A rung may have a format of its own."""

    width: int
    height: int
    fps: Fraction
    matrix: Matrix
    bits: int = 8

    @property
    def pixel_format(self) -> str:
        return "yuv420p" if self.bits == 8 else f"yuv420p{self.bits}le"

    @property
    def pixels(self) -> int:
        return self.width * self.height

    @property
    def size(self) -> tuple[int, int]:
        return self.width, self.height

    def frames_in(self, seconds: int) -> int:
        return frames_in(seconds, self.fps)

    def opens_second(self, frame: int) -> bool:
        return frame == self.frames_in(math.floor(frame / self.fps))

    def stamp(self, frame: av.VideoFrame, number: int) -> av.VideoFrame:
        """Give `frame` its time, and make it a keyframe if it opens a second."""
        frame.pts, frame.time_base = number, 1 / self.fps
        frame.pict_type = PictureType.I if self.opens_second(number) else PictureType.NONE
        return frame
