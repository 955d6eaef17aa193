"""A short timed playback, through the same code that shows a subject their videos."""

import threading
import time
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np

from feedback.progress import Cancelled
from studyapp.media.info import VideoInfo
from studyapp.player.layout import Size
from studyapp.player.loading import Loader
from studyapp.player.stores import FrameStore, open_store
from studyapp.player.tiers import Tier
from studyapp.player.window import Window
from studyapp.rating.controls import Mouse
from studyapp.rating.events import no_listener
from studyapp.rating.pages import Page
from studyapp.rating.stage import Stage, Stopped
from studyapp.rating.trial import Trial

SECONDS = 3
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


def play_briefly(window: Window, video: VideoInfo, tier: Tier, labels: Sequence[str], *, fit: bool) -> Trial:
    opening = replace(video, frames=min(video.frames, round(SECONDS * video.fps)))
    stage = Stage(window, Mouse(window), labels, threading.Event())
    with closing(open_store(replace(tier, bytes=opening.frames * opening.frame_bytes))) as store, suppress(Stopped):
        if video.path == _PATTERN:
            _draw_pattern(opening, store)
        else:
            with closing(Loader(opening, store, lambda share: None)) as loader:
                stage.wait_until(Page("Checking this station"), lambda: loader.done, loader)
        trial = Trial(stage, opening, store, fit=fit)
        trial.play(None, no_listener)
        return trial
    raise Cancelled


def _draw_pattern(video: VideoInfo, store: FrameStore) -> None:
    """Gliding stripes, in which tearing and judder are easy to see."""
    luma, chroma = np.empty(video.plane_shapes[0], np.uint8), np.full(video.plane_shapes[1], 128, np.uint8)
    store.begin(video)
    for frame in range(video.frames):
        luma[:] = np.where((np.arange(video.width) - 8 * frame) % 320 < 40, 180, 70)
        store.put(frame, (luma, chroma, chroma))
    store.seal()
    while not store.ready():
        time.sleep(0.01)
