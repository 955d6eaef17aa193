"""How long a build will take and how much disk it needs, from a short trial on the study's own footage."""

import math
import shutil
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from feedback.progress import Progress, no_progress
from feedback.wording import plural, size_text
from sessions.plan import load_plan
from studyapp.media.info import VideoInfo
from studyapp.stimuli.bitrates import usual_kbps
from studyapp.stimuli.conversion import converted, converted_length
from studyapp.stimuli.h264 import LOSSLESS, Encoding, new_encoder, set_constant_bitrate, set_quickest
from studyapp.stimuli.manifest import BuildRecord, load_record
from studyapp.stimuli.pieces import stretches
from studyapp.stimuli.recipes import Recipe, outdated, read_rated, read_recipes, refuse_replanned
from studyapp.stimuli.staging import find_reference
from studyapp.stimuli.threads import default_jobs, in_background

_TRIAL_PIXELS = 25_000_000
_SCORING_SECONDS_A_PIXEL = 3.5e-9
_JOINING_SECONDS_A_PIXEL = 12e-9
_STATISTICS_BYTES_A_PIXEL = 0.007
_MEAN_OVER_USUAL_KBPS = 2.0


@dataclass(frozen=True)
class Estimate:
    """Of the work that is left."""

    videos: int
    encodes: int
    jobs: int
    seconds: float
    disk_bytes: int
    free_bytes: int
    warnings: tuple[str, ...]

    @property
    def fits(self) -> bool:
        return self.disk_bytes <= self.free_bytes

    def describe(self) -> str:
        if not self.videos:
            return "The stimuli are up to date."
        return (
            f"To build: {plural(self.videos, 'video')}, from {plural(self.encodes, 'encode')}. That takes "
            f"{_duration(self.seconds)} on {plural(self.jobs, 'core')} of this computer, and about "
            f"{size_text(self.disk_bytes)} of disk ({'' if self.fits else 'only '}{size_text(self.free_bytes)} free)."
        )


def estimate(
    folder: Path, jobs: int | None = None, progress: Progress = no_progress, session: str | None = None
) -> Estimate:
    """It refuses whatever the build would refuse at its start, and builds nothing."""
    plan = load_plan(folder)
    return in_background(
        lambda: estimate_recipes(folder, read_recipes(folder, plan, session), load_record(folder), jobs),
        "Reading the clips",
        progress,
    )


def estimate_recipes(folder: Path, recipes: Sequence[Recipe], record: BuildRecord, jobs: int | None) -> Estimate:
    jobs = jobs or default_jobs(recipes[0].settings)
    rated = read_rated(folder)
    videos, encodes, seconds, disk = 0, 0, 0.0, 0.0
    warnings: list[str] = []
    for recipe in recipes:
        refuse_replanned(folder, recipe, record, rated)
        if not (to_build := outdated(folder, recipe, record)):
            continue
        format, length = recipe.encoding.format, recipe.settings.seconds
        frames = format.frames_in(length)
        mean_kbps = sum(recipe.bitrates) / recipe.rungs or _MEAN_OVER_USUAL_KBPS * usual_kbps(format)
        found = find_reference(folder, recipe, record)
        rungs = recipe.rungs - (_finished_rungs(folder, recipe, found[1].sha256) if found else 0)
        if rungs or not found:
            clip = max(recipe.clips, key=lambda clip: clip.seconds)
            frame_seconds, lossless_bytes = _trial(clip, recipe.encoding)
            seconds += rungs * frames * (frame_seconds + _SCORING_SECONDS_A_PIXEL * format.pixels) / jobs
            if not found:
                seconds += frames * format.pixels * _JOINING_SECONDS_A_PIXEL
                disk += frames * (lossless_bytes + format.pixels * _STATISTICS_BYTES_A_PIXEL)
        disk += (rungs + len(to_build)) * length * mean_kbps * 125
        videos, encodes = videos + len(to_build), encodes + math.ceil(rungs)
        warnings += recipe.warnings
    return Estimate(videos, encodes, jobs, seconds, round(disk), shutil.disk_usage(folder).free, tuple(warnings))


def _finished_rungs(folder: Path, recipe: Recipe, reference_sha256: str) -> float:
    pieces = recipe.pieces_folder(folder, reference_sha256)
    count = sum(len(list(pieces.glob(f"{kbps}kbps/[0-9]*.npz"))) for kbps in recipe.bitrates or ["*"])
    return min(recipe.rungs, count / len(stretches(recipe.encoding.format, recipe.settings.seconds)))


@lru_cache(maxsize=16)
def _trial(clip: VideoInfo, encoding: Encoding) -> tuple[float, float]:
    """For one frame from the middle of the clip: the seconds to encode it, and its bytes without loss."""
    format = encoding.format
    length = converted_length(clip, format)
    count = min(length, format.frames_in(1), max(3, _TRIAL_PIXELS // format.pixels))
    start = (length - count) // 2
    frames = [format.stamp(frame, n) for n, frame in enumerate(converted(clip, format, start, start + count))]
    lossless, lossy = new_encoder(), new_encoder()
    set_quickest(lossless, format, LOSSLESS)
    set_constant_bitrate(lossy, encoding, min(encoding.most_kbps, max(1, round(usual_kbps(format)))))
    size = sum(packet.size for frame in [*frames, None] for packet in lossless.encode(frame))
    began = time.thread_time()
    for frame in [*frames, None]:
        lossy.encode(frame)
    return (time.thread_time() - began) / count, size / count


def _duration(seconds: float) -> str:
    if seconds < 60:
        return "under a minute"
    return f"about {plural(round(seconds / 60), 'minute')}" if seconds < 5400 else f"about {seconds / 3600:.1f} hours"
