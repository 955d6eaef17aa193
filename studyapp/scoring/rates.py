"""Bringing a test to its reference's frame rate, which is the rate that both are compared at."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from studyapp.media.info import VideoInfo, rate_text
from studyapp.scoring.likeness import Numbers

_SAME_RATE = Fraction(1, 500)


@dataclass(frozen=True)
class Rates:
    fps: Fraction
    """Of the comparison, on the viewer's clock."""
    step: Fraction
    """Frames of the comparison to one of the test."""
    note: str | None

    @classmethod
    def of(cls, reference: VideoInfo, test: VideoInfo) -> "Rates":
        ratio = reference.fps / test.fps
        rates = f"has {rate_text(test.fps)} and its reference {rate_text(reference.fps)}"
        simple = ratio.limit_denominator(5)
        step = simple if abs(simple / ratio - 1) <= _SAME_RATE else ratio
        if step == 1:
            return cls(test.fps, step, None if ratio == 1 else f"{rates}, and they are compared frame for frame")
        if abs(test.frames - reference.frames) <= 1 < abs(test.frames * step - reference.frames) / 3 and step < 1.3:
            return cls(test.fps, Fraction(1), f"{rates}, but as many frames, so they are compared frame for frame")
        return cls(
            test.fps * step,
            step,
            f"{rates}, so {'its' if step > 1 else 'some'} frames are " + ("repeated" if step > 1 else "left out"),
        )

    def test_frames(self, test: VideoInfo) -> Numbers:
        """The frame of the test that is on the screen at each frame of the comparison."""
        frames = np.arange(math.floor(test.frames * self.step))
        # Of a faster test, the middle of each period: its start may still have the picture before.
        halves = 2 * frames + (self.step < 1)
        return halves * self.step.denominator // (2 * self.step.numerator)
