"""A short timed playback, through the same code that shows a subject their videos."""

import threading
import time
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from assets.progress import Cancelled
from sessions.plan import Plan
from studyapp.errors import Failure
from studyapp.media.info import VideoInfo
from studyapp.player.frames.loading import Loader
from studyapp.player.frames.stores import FrameStore, GpuStore, open_store
from studyapp.player.frames.tiers import Tier
from studyapp.player.screen.layout import Size
from studyapp.player.screen.window import Window
from studyapp.rating.controls import Mouse
from studyapp.rating.events import no_listener
from studyapp.rating.methods import method_of
from studyapp.rating.pages import Page
from studyapp.rating.screens import Screens
from studyapp.rating.stage import Stage, Stopped
from studyapp.rating.trial import Presentation, Unplugged

if TYPE_CHECKING:
    from studyapp.player.sound.speaker import Speaker

SECONDS = 3
_CYCLE = 40
_PATTERN = Path("a test pattern")


def pattern(screen: Size) -> VideoInfo:
    """What stands in for a study's videos: 720p30, or as much of it as fits."""
    size = (min(1280, screen[0]), min(720, screen[1]))
    return VideoInfo(
        path=_PATTERN,
        width=size[0],
        height=size[1],
        stored_size=size,
        fps=Fraction(30),
        frames=30 * SECONDS,
        matrix="bt709",
        full_range=False,
        colour_guessed=False,
        has_sound=False,
        codec="none",
        layout="yuv420p",
        quarter_turns=0,
        first_pts=None,
        raw=None,
    )


@dataclass(frozen=True)
class Played:
    video: VideoInfo
    trial: Presentation
    swaps: list[tuple[int | None, float, float]]
    """The frame that each showed, and when it was called and returned, from the first."""


def play_briefly(
    window: Window, video: VideoInfo, tier: Tier, plan: Plan, seconds: float, speaker: "Speaker | None"
) -> Played:
    """The start of `video`. A pattern of its size and rate stands in if it is too short for the `seconds` asked for."""
    frames = round(seconds * video.fps)
    if frames > video.frames and seconds > SECONDS:
        video = replace(video, path=_PATTERN, frames=frames, raw=None)
    opening = replace(video, frames=min(video.frames, max(frames, 1)))
    stage = Stage(window, Mouse(window), Screens(plan), threading.Event(), sync_patch=plan.display.sync_patch)
    if speaker:
        speaker.load(opening.seconds)
    store = _Stripes(opening) if video.path == _PATTERN else _store_for(opening, tier)
    with closing(store), suppress(Stopped):
        with closing(Loader(opening, store, lambda share: None, speaker.ready if speaker else lambda: True)) as loader:
            stage.wait_until(Page("Checking this station"), lambda: loader.done, loader)
        answer = method_of(plan).answer(stage, plan)
        trial = _LoggedTrial(stage, answer, opening, store, fit=plan.display.fit, speaker=speaker)
        trial.drawn = []
        times: list[tuple[float, float]] = []
        window.swap_log = times
        try:
            trial.play(None, no_listener)
        except Unplugged:
            raise Failure("The sound device stopped during the test. Check its cable and its driver.") from None
        swaps = zip(trial.drawn, times, strict=True)
        return Played(opening, trial, [(frame, a - times[0][0], b - times[0][0]) for frame, (a, b) in swaps])
    raise Cancelled


def loading_seconds(video: VideoInfo, tier: Tier) -> float:
    """How long the subject would wait for `video`, going by its first seconds."""
    opening = video if tier.name == "stream" else replace(video, frames=min(video.frames, round(SECONDS * video.fps)))
    with closing(_store_for(opening, tier)) as store, closing(Loader(opening, store, lambda share: None)) as loader:
        began = time.perf_counter()
        while loader.share < 1:
            loader.advance(0.001)
        filled = time.perf_counter()
        while not loader.done:
            loader.advance(0.01)
        return (filled - began) * video.frames / opening.frames + time.perf_counter() - filled


def _store_for(video: VideoInfo, tier: Tier) -> FrameStore:
    return open_store(replace(tier, bytes=video.frames * video.frame_bytes))


class _LoggedTrial(Presentation):
    drawn: list[int | None]

    def _draw(self, frame: int | None) -> None:
        self.drawn.append(frame)
        super()._draw(frame)


class _Stripes(GpuStore):
    """Gliding stripes, in which tearing and judder are easy to see. They repeat, so any length takes little memory."""

    preloads = False

    def __init__(self, video: VideoInfo) -> None:
        super().__init__()
        self.begin(video)
        luma, chroma = np.empty(video.plane_shapes[0], np.uint8), np.full(video.plane_shapes[1], 128, np.uint8)
        for frame in range(_CYCLE):
            luma[:] = np.where((np.arange(video.width) - 8 * frame) % (8 * _CYCLE) < 40, 180, 70)
            self.put(frame, (luma, chroma, chroma))

    def textures(self, frame: int) -> list[int]:
        return super().textures(frame % _CYCLE)
