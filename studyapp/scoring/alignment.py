"""A test laid against its reference: what each of its frames shows, where it stalls, and what to say of that."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from analysis.series import Floats
from assets.progress import Progress, no_progress
from assets.wording import listed, plural
from studyapp.errors import InputError
from studyapp.media.info import VideoInfo
from studyapp.media.thumbnails import STEPS, Thumbnails
from studyapp.scoring.doubts import freezes_in_place, leeway, with_exact_freezes
from studyapp.scoring.freezes import stands_still, usual_motion
from studyapp.scoring.likeness import MIDDLE, Flags, Likeness, Numbers, held, pictures, power
from studyapp.scoring.matching import BRIEF_SECONDS, in_step, match_at_any_rate, runs
from studyapp.scoring.rates import Rates, frames_kept

HAS_STALLS = "stalls for"
_SHORTEST_STALL = 3
"""Frames. Fewer are a hiccup, which shifts what follows but is no wait."""


@dataclass(frozen=True)
class Alignment:
    """The arrays have an entry for each frame that the viewer sees, at `fps`."""

    fps: Fraction
    test_frames: Numbers
    reference_frames: Numbers
    advanced: Flags
    """Whether it is the first showing of its reference frame. Only those are scored."""
    stalled: Flags
    notes: tuple[str, ...] = ()
    """Each follows the test's name in a sentence."""

    @property
    def is_frame_for_frame(self) -> bool:
        return bool(self.advanced.all()) and np.array_equal(self.reference_frames, np.arange(len(self.advanced)))

    @property
    def stall_times(self) -> list[tuple[float, float]]:
        """The start and end of each stall, in seconds."""
        return [(float(start / self.fps), float(stop / self.fps)) for start, stop in runs(self.stalled)]

    def seconds(self, video: VideoInfo) -> list[int]:
        return second_starts(video, len(self.advanced), self.fps)

    def scored_starts(self, video: VideoInfo) -> list[int]:
        """As `seconds`, but counting only the frames that are scored."""
        return [int(start) for start in np.append(0, self.advanced.cumsum())[self.seconds(video)]]

    def inputs(self, starts: list[int]) -> dict[str, Floats]:
        """`stall`, and `media_second` too if the test is out of step."""
        stall = {"stall": share_by_second(self.stalled, starts)}
        return stall if self.is_frame_for_frame else stall | {"media_second": self.media_seconds(starts)}

    def media_seconds(self, starts: list[int]) -> Floats:
        """The content played by the end of each second. A frame that was already showing then counts in part."""
        late = np.array([float(start / self.fps) - second for second, start in enumerate(starts)])[1:]
        last = np.array(starts[1:]) - 1
        return np.asarray((self.reference_frames[last] + 1) / float(self.fps) - late * self.advanced[last])


def second_starts(video: VideoInfo, frames: int, fps: Fraction) -> list[int]:
    """Where each whole second starts, and the last ends. Frame n is in second floor(n / fps) + 1, in fractions."""
    starts = [math.ceil(second * fps) for second in range(frames // fps + 1)]
    if len(starts) < 2:
        raise InputError(
            f"{video.path} has {float(frames / fps):.2f} s to score, and only whole seconds are scored. "
            "Use a longer video."
        )
    return starts


def share_by_second(flags: Flags, starts: list[int]) -> Floats:
    return np.asarray(np.add.reduceat(flags[: starts[-1]], starts[:-1], dtype=float) / np.diff(starts))


def frame_for_frame(reference: VideoInfo, test: VideoInfo) -> Alignment:
    rates = Rates.of(reference, test)
    return _in_order(reference, rates, rates.test_frames(test))


def _in_order(reference: VideoInfo, rates: Rates, frames: Numbers) -> Alignment:
    count, longer = min(len(frames), reference.frames), len(frames) - reference.frames
    notes = [rates.note] if rates.note else []
    if abs(longer) >= max(1, float(rates.step)):
        notes.append(f"is {_length(longer)} than its reference, and only the seconds that both have are scored")
    everywhere = np.ones(count, bool)
    return Alignment(rates.fps, frames[:count], np.arange(count), everywhere, ~everywhere, tuple(notes))


def align(
    reference: VideoInfo, test: VideoInfo, originals: Thumbnails, copies: Thumbnails, progress: Progress = no_progress
) -> Alignment:
    """`originals` and `copies` are the thumbnails of the two videos."""
    if test.full_range != reference.full_range:
        originals, copies = (_limited(originals), copies) if reference.full_range else (originals, _limited(copies))
    rates = Rates.seen(reference, test, originals, copies)
    frames, fps = rates.frames_seen(test, originals, copies), float(min(rates.fps, test.fps))
    plain = _in_order(reference, rates, frames)
    if rates.step > 1:
        kept = frames_kept(originals, copies, rates.step, math.floor(len(originals) / rates.step))
        seen = Likeness(originals[kept], copies)
    else:
        seen = Likeness(originals, copies if rates.step == 1 else copies[frames])
    total = len(seen.test)
    likeness, path, low_rate = match_at_any_rate(
        seen, fps, lambda share: progress(f"Aligning {test.path.name}", share, 1)
    )
    path, doubtful = _with_freezes(likeness, path, low_rate, fps)
    path = with_exact_freezes(seen, path, low_rate, fps)
    playing = np.flatnonzero(~held(path))
    unlike = np.zeros(total, bool)
    unlike[playing] = likeness.unlike(playing, path[playing])
    if len(playing) < max(2, min(fps / 2, total / 2)) or unlike[playing].mean() > 0.5:
        note = "does not look like its reference, so its scores mean little. Check that they are of the same content"
        return replace(plain, notes=(*plain.notes, note))
    stalled, total = _stalls(seen, path, fps)
    strange = [*_strange_stretches(unlike, fps), *_doubts(likeness, path, stalled, doubtful, fps)]
    if not stalled.any() and np.array_equal(path[:total], in_step(likeness)[:total]):
        return replace(plain, notes=(*plain.notes, *strange))
    notes = [*filter(None, [rates.note]), *_story(path[:total], stalled, len(likeness.reference), fps), *strange]
    # Back from the rate that the two were matched at to the rate that they are compared at.
    own = frames[frames < total] if rates.step > 1 else np.arange(total)
    shown = np.arange(len(own)) + np.rint((path[own] - own) * max(float(rates.step), 1)).astype(np.int64)
    advanced = ~held(path)[own] & (shown >= 0) & (shown < reference.frames)
    shown = np.maximum.accumulate(np.where(advanced, shown, -1))
    return Alignment(rates.fps, frames[: len(own)], shown, advanced, stalled[own], tuple(notes))


def _limited(thumbnails: Thumbnails) -> Thumbnails:
    table: Thumbnails = (16 * STEPS + np.arange(256 * STEPS) * (219 / 255)).round().astype(np.uint16)
    return table.take(thumbnails)


def _with_freezes(likeness: Likeness, path: Numbers, low_rate: Flags, fps: float) -> tuple[Numbers, Flags]:
    """The path, holding through the freezes that it had played through, and the frames that may be in another."""
    mended, doubtful = path.copy(), np.zeros(len(path), bool)
    for start, stop, is_sure in freezes_in_place(likeness, path, low_rate, fps):
        # Once the content has begun, a flat picture such as black may be a loss of signal, which is no wait.
        if is_sure and (start == 0 or power(pictures(likeness.test, np.array([start]))[:, ~MIDDLE])[0] > 1):
            mended[start:stop] = mended[start - 1] if start else -1
        else:
            doubtful[start:stop] = True
    return mended, doubtful


def _doubts(likeness: Likeness, path: Numbers, stalled: Flags, doubtful: Flags, fps: float) -> list[str]:
    notes, places = [], []
    for start, stop in runs(stalled):
        first, last = leeway(likeness, path, start, stop)
        if (last - first) - (stop - start) > max(_SHORTEST_STALL, BRIEF_SECONDS * fps):
            span = f"{first / fps:.1f} to {last / fps:.1f} s"
            places.append(f"the one at {start / fps:.2f} s may be anywhere from {span}")
    if places:
        notes.append(f"hardly moves around a stall, whose place is therefore uncertain: {listed(places)}")
    if spans := [f"{start / fps:.1f} to {stop / fps:.1f} s" for start, stop in runs(doubtful)]:
        notes.append(
            f"stands still from {listed(spans)}, and differs from its reference there. It is uncertain whether that "
            "is a stall, and it is scored as if it played"
        )
    return notes


def _stalls(likeness: Likeness, path: Numbers, fps: float) -> tuple[Flags, int]:
    """Which frames are in a stall, and how many are left once other footage after the content is dropped."""
    stalled, total, usual = np.zeros(len(path), bool), len(path), None
    for start, stop in runs(held(path)):
        # A short wait at the start is a mere delay if it shows the first picture, and loading if it shows another.
        is_delay = start <= 1 and not likeness.unlike(np.array([start]), np.array([0]))[0]
        at_an_end = is_delay or stop == len(path)
        if stop - start >= max(_SHORTEST_STALL, at_an_end * BRIEF_SECONDS * fps):
            usual = usual_motion(likeness.reference) if usual is None else usual
            stalled[start:stop] = stands_still(likeness.test[start:stop], usual)
        if stop == len(path) and not stalled[-1]:
            total = start
    return stalled[:total], total


def _story(path: Numbers, stalled: Flags, reference_frames: int, fps: float) -> list[str]:
    steps, shifts = np.diff(path, prepend=-1), []
    for start, stop in runs((steps == 0) & ~stalled):
        shifts.append((start, f"{plural(stop - start, 'extra frame')} at {start / fps:.2f} s"))
    for frame in np.flatnonzero(steps > 1).tolist():
        shifts.append((frame, f"{plural(int(steps[frame]) - 1, 'frame')} missing at {frame / fps:.2f} s"))
    notes = []
    if stalls := [f"{(stop - start) / fps:.2f} s at {start / fps:.2f} s" for start, stop in runs(stalled)]:
        notes.append(f"{HAS_STALLS} {listed(stalls)}")
    if shifts:
        notes.append(f"is out of step with its reference, and was realigned: {listed([s for _, s in sorted(shifts)])}")
    if (unseen := reference_frames - 1 - int(path[-1])) > 0:
        notes.append(f"ends {plural(unseen, 'frame')} before its reference does")
    return notes


def _strange_stretches(unlike: Flags, fps: float) -> list[str]:
    spans = [f"{start / fps:.1f} to {stop / fps:.1f} s" for start, stop in runs(unlike) if stop - start >= fps / 2]
    return [f"does not look like its reference from {listed(spans)}, so its scores there mean little"] if spans else []


def _length(longer: int) -> str:
    return f"{plural(abs(longer), 'frame')} {'longer' if longer > 0 else 'shorter'}"
