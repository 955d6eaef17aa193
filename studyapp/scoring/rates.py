"""Bringing a test to its reference's frame rate, which is the rate that both are compared at."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from studyapp.media.info import VideoInfo, rate_text
from studyapp.media.thumbnails import Thumbnails
from studyapp.scoring.likeness import PICTURE_FLOOR, Likeness, Numbers, changes, every_error, pictures, power

_SAME_RATE = Fraction(1, 500)
_MOST_RETAGGING = 1.3
_FAINT = 0.05
"""Levels of luma by which an encoder may touch up a repeated picture."""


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
        rates = _both_rates(reference, test)
        simple = ratio.limit_denominator(5)
        step = simple if abs(simple / ratio - 1) <= _SAME_RATE else ratio
        if step == 1:
            return cls(test.fps, step, None if ratio == 1 else f"{rates}, and they are compared frame for frame")
        unconverted = abs(test.frames * step - reference.frames) > 3 or abs(step - 1) < 0.01
        if abs(test.frames - reference.frames) <= 1 and unconverted and step < _MOST_RETAGGING:
            return cls(test.fps, Fraction(1), f"{rates}, but as many frames, so they are compared frame for frame")
        return cls(
            test.fps * step,
            step,
            f"{rates}, so {'its' if step > 1 else 'some'} frames are " + ("repeated" if step > 1 else "left out"),
        )

    @classmethod
    def seen(cls, reference: VideoInfo, test: VideoInfo, originals: Thumbnails, copies: Thumbnails) -> "Rates":
        """As `of`, unless the pictures show that the test has the reference's own frames, at another speed."""
        rates = cls.of(reference, test)
        if rates.step == 1 or not 1 / _MOST_RETAGGING < rates.step < _MOST_RETAGGING:
            return rates
        frames = np.linspace(0, min(len(copies), len(originals)) - 1, 64).astype(np.int64)
        cost, converted = Likeness(originals, copies).picture_cost, np.rint(frames * float(rates.step)).astype(np.int64)
        converted_cost = np.min([cost(frames, converted + near) for near in (-1, 0, 1)], axis=0)
        if np.mean(converted_cost - cost(frames, frames)) < 0.5:
            return rates
        both = _both_rates(reference, test)
        return cls(test.fps, Fraction(1), f"{both}, but the same frames, so they are compared frame for frame")

    def frames_seen(self, test: VideoInfo, originals: Thumbnails, copies: Thumbnails) -> Numbers:
        """As `test_frames`, but with the frames that are repeated or left out chosen by their pictures."""
        frames = self.test_frames(test)
        if self.step.denominator == 1 or not len(frames):
            return frames
        if self.step > 1:
            kept = frames_kept(originals, copies, self.step, len(copies))
            return np.maximum(np.searchsorted(kept, np.arange(len(frames)), "right") - 1, 0)
        moves = _moves(copies)
        starts = _picture_starts(moves, self.step, len(frames))
        if moves.sum() - moves[starts].sum() > 0.5 * float(1 - self.step) * moves.sum():  # it repeats no picture
            return frames_kept(copies, originals, 1 / self.step, len(frames))
        stops = np.append(starts[1:], min(starts[-1] + math.ceil(1 / self.step), len(copies)))
        return np.asarray((starts + stops) // 2)

    def test_frames(self, test: VideoInfo) -> Numbers:
        """The frame of the test that is on the screen at each frame of the comparison, going by the clock alone."""
        frames = np.arange(math.floor(test.frames * self.step))
        # Of a faster test, the middle of each period: its start may still have the picture before.
        halves = 2 * frames + (self.step < 1)
        return halves * self.step.denominator // (2 * self.step.numerator)


def frames_kept(faster: Thumbnails, slower: Thumbnails, step: Fraction, count: int) -> Numbers:
    """The first `count` frames of a video that a slower one would be made from. Tools differ in where they begin."""
    samples = pictures(slower, np.linspace(0, len(slower) - 1, 32).astype(np.int64))
    everything = np.arange(len(faster))
    parts = np.array_split(everything, len(everything) // 1024 + 1)
    errors = np.hstack([every_error(samples, pictures(faster, part)) for part in parts])
    places = np.arange(max(1, count)) * step.numerator
    phases = range(0, step.numerator, max(1, step.numerator // 32))
    choices: list[Numbers] = [(places + phase) // step.denominator for phase in phases]
    within: list[Numbers] = [np.minimum(kept, everything[-1]) for kept in choices]
    return min(within, key=lambda kept: float(np.log(errors[:, kept].min(axis=1) + PICTURE_FLOOR).sum()))


def _both_rates(reference: VideoInfo, test: VideoInfo) -> str:
    return f"has {rate_text(test.fps)} and its reference {rate_text(reference.fps)}"


def _moves(thumbnails: Thumbnails) -> np.ndarray:
    """How much each frame differs from the one before, in levels."""
    parts = np.array_split(np.arange(len(thumbnails)), len(thumbnails) // 1024 + 1)
    return np.asarray(np.sqrt(np.concatenate([power(changes(thumbnails, part)) for part in parts])))


def _picture_starts(moves: np.ndarray, step: Fraction, count: int) -> Numbers:
    """Where each of `count` pictures begins in a faster video that repeats them, as a screen recording does.

    Each start is within a picture of its time. Together they fall on as many of the changes as they can.
    """
    reach = math.ceil(1 / step)
    offsets = np.arange(-reach, reach + 1)
    places = np.rint(np.arange(count) / float(step)).astype(np.int64)[:, None] + offsets
    gains = np.log1p(moves.take(places, mode="clip") / _FAINT) - 1e-4 * np.abs(offsets)
    gains[(places < 0) | (places >= len(moves))] = -np.inf
    totals, before = np.where(offsets == 0, 0.0, -np.inf), np.zeros(places.shape, np.int64)
    for number in range(1, count):
        ways = np.where(places[number - 1] < places[number, :, None], totals, -np.inf)
        before[number], totals = ways.argmax(axis=1), ways.max(axis=1) + gains[number]
    chosen = [int(totals.argmax())]
    for choices in before[:0:-1]:
        chosen.append(int(choices[chosen[-1]]))
    return np.asarray(places[np.arange(count), chosen[::-1]])
