"""How long a build will take and how much disk it needs, from a short trial on the study's own footage."""

import math
import shutil
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from statistics import fmean

from assets.progress import Progress, no_progress
from assets.wording import plural, size_text
from sessions.plan import Video, load_plan
from studyapp.media.info import VideoInfo
from studyapp.stimuli.conditions.planned import expected, seconds_ahead
from studyapp.stimuli.conditions.playout import Playout, Rendition
from studyapp.stimuli.encoding.bitrates import usual_kbps
from studyapp.stimuli.encoding.codec import Encoding
from studyapp.stimuli.encoding.codecs import CODECS, rough_kbps
from studyapp.stimuli.encoding.h264 import H264, LOSSLESS, quickest
from studyapp.stimuli.encoding.pieces import piece_path, stretches
from studyapp.stimuli.encoding.renditions import Second, seconds_of
from studyapp.stimuli.encoding.threads import default_jobs, in_background
from studyapp.stimuli.output.manifest import BuildRecord, Reference, load_record
from studyapp.stimuli.output.staging import find_reference
from studyapp.stimuli.recipes import Recipe, outdated, read_recipes
from studyapp.stimuli.reference.conversion import converted, converted_length

_TRIAL_PIXELS = 25_000_000
_SCORING_SECONDS_A_PIXEL = 3.5e-9
_JOINING_SECONDS_A_PIXEL = 12e-9
_STATISTICS_BYTES_A_PIXEL = 0.007
_MEAN_OVER_USUAL_KBPS = 2.0
_NAMED_SCORING_SECONDS_A_PIXEL = 6e-9
_STALL_BYTES_A_PIXEL = 0.3  # in each second
_SOUND_KBPS = 800
_COPYING_SECONDS_A_PIXEL = 8e-9
_QUICK_PRESETS = ("ultrafast", "superfast", "veryfast", "faster")
_COST_OF_10_BITS = 1.35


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
        disk = size_text(max(self.disk_bytes, 10**6))
        return (
            f"To build: {plural(self.videos, 'video')}, from {plural(self.encodes, 'encode')}. That takes "
            f"{_duration(self.seconds)} on {plural(self.jobs, 'core')} of this computer, and about "
            f"{disk} of disk ({'' if self.fits else 'only '}{size_text(self.free_bytes)} free)."
        )


def estimate(
    folder: Path, jobs: int | None = None, progress: Progress = no_progress, session: str | None = None
) -> Estimate:
    """It refuses whatever the build would refuse at its start, and builds nothing."""
    plan, record = load_plan(folder), load_record(folder)
    return in_background(
        lambda: estimate_recipes(read_recipes(folder, plan, session, record), record, jobs),
        "Reading the clips",
        progress,
    )


def estimate_recipes(recipes: Sequence[Recipe], record: BuildRecord, jobs: int | None) -> Estimate:
    jobs = jobs or default_jobs(recipes[0].settings)
    videos, encodes, seconds, disk = 0, 0, 0.0, 0.0
    warnings: list[str] = []
    for recipe in recipes:
        if not (to_build := outdated(recipe, record)):
            continue
        format, length = recipe.encoding.format, recipe.settings.seconds
        frames = format.frames_in(length)
        found = find_reference(recipe, record)
        reference = found and found[1]
        rungs, named = _missing_rungs(recipe, to_build, reference), _missing_seconds(recipe, to_build, reference)
        copied = _copied_frames(recipe, to_build)
        if rungs or named or copied or not found:
            clip = max(recipe.clips, key=lambda clip: clip.seconds)
            frame_seconds, lossless_bytes = _trial(clip, recipe.encoding)
            drawn = frame_seconds * _cost(Rendition(1, None, recipe.settings.codec), recipe)
            seconds += rungs * frames * (drawn + _SCORING_SECONDS_A_PIXEL * format.pixels) / jobs
            for rendition, _ in named:
                encoding = frame_seconds * _cost(rendition, recipe)
                seconds += float(format.fps) * (encoding + _NAMED_SCORING_SECONDS_A_PIXEL * format.pixels) / jobs
            seconds += copied * format.pixels * _COPYING_SECONDS_A_PIXEL
            disk += copied * lossless_bytes
            if not found and recipe.needs_deep_reference:
                seconds += frames * format.pixels * _JOINING_SECONDS_A_PIXEL
                disk += 2 * frames * lossless_bytes
            if not found:
                seconds += frames * format.pixels * _JOINING_SECONDS_A_PIXEL
                disk += frames * (lossless_bytes * (1 + recipe.sound) + format.pixels * _STATISTICS_BYTES_A_PIXEL)
        if found and recipe.sound and not found[1].silent_sha256:
            disk += found[0].stat().st_size
        disk += 125 * (rungs * length * _drawn_kbps(recipe) + sum(rough_kbps(rendition) for rendition, _ in named))
        disk += sum(_video_bytes(recipe, video) for video in to_build)
        videos, encodes = videos + len(to_build), encodes + math.ceil(rungs) + len({one for one, _ in named})
        warnings += recipe.warnings
    free = shutil.disk_usage(recipes[0].folder).free
    return Estimate(videos, encodes, jobs, seconds, round(disk), free, tuple(warnings))


def _cost(rendition: Rendition, recipe: Recipe) -> float:
    """Of encoding it, as a multiple of one pass of x264 in the format that is shown."""
    usual, quick, tries = CODECS[rendition.codec].costs
    format = recipe.encoding.format
    share = math.prod(rendition.size or format.size) / format.pixels / rendition.step
    cost = share * (quick if recipe.settings.preset in _QUICK_PRESETS else usual)
    return cost * (tries if rendition.is_fitted else 1) * (_COST_OF_10_BITS if rendition.bits > 8 else 1)


def _copied_frames(recipe: Recipe, videos: Sequence[Video]) -> int:
    """Of the videos that are kept losslessly. A drawn one is taken to use every rung."""
    each = tuple(rendition for rendition in recipe.named for _ in range(rendition.segment_seconds))
    playouts = [expected(recipe.conditions[video.name]) for video in videos if video.name in recipe.conditions]
    playouts += [Playout(each, recipe.stalls[video.name]) for video in videos if each and video.name in recipe.targets]
    return sum(not playout.is_spliced for playout in playouts) * recipe.encoding.format.frames_in(
        recipe.settings.seconds
    )


def _missing_rungs(recipe: Recipe, videos: Sequence[Video], reference: Reference | None) -> float:
    """Of `bitrates`, listed or chosen."""
    if not any(video.name in recipe.targets for video in videos):
        return 0
    if not reference:
        return recipe.rungs
    pieces = recipe.pieces_folder(reference)
    ending = str(Rendition(0, None, recipe.settings.codec)).removeprefix("0")
    count = sum(len(list(pieces.glob(f"{kbps}{ending}/[0-9]*.npz"))) for kbps in recipe.bitrates or ["*[0-9]"])
    return max(0, recipe.rungs - count / len(stretches(recipe.encoding.format, recipe.settings.seconds)))


def _missing_seconds(recipe: Recipe, videos: Sequence[Video], reference: Reference | None) -> set[Second]:
    """Of named rungs. A trace is taken to ask for what it would at the nominal bitrates."""
    wanted = seconds_of(expected(recipe.conditions[video.name]) for video in videos if video.name in recipe.conditions)
    wanted |= seconds_ahead(recipe.conditions[video.name] for video in videos if video.name in recipe.conditions)
    if any(video.name in recipe.targets for video in videos):
        wanted |= {(rendition, second) for rendition in recipe.named for second in range(recipe.settings.seconds)}
    length = recipe.settings.seconds
    wanted = {(one, other) for one, second in wanted for other in one.segment(second, length)}
    if not reference:
        return wanted
    pieces = recipe.pieces_folder(reference)
    return {
        (one, second) for one, second in wanted if not piece_path(pieces, one, one.segment(second, length)).is_file()
    }


def _drawn_kbps(recipe: Recipe) -> float:
    known = recipe.bitrates or [rough_kbps(rendition) for rendition in recipe.named]
    return fmean(known) if known else _MEAN_OVER_USUAL_KBPS * usual_kbps(recipe.encoding.format)


def _video_bytes(recipe: Recipe, video: Video) -> float:
    format, length = recipe.encoding.format, recipe.settings.seconds
    kilobits, stalls = length * _drawn_kbps(recipe), recipe.stalls.get(video.name, ())
    if video.name in recipe.conditions:
        playout = expected(recipe.conditions[video.name])
        kilobits, stalls = sum(map(rough_kbps, playout.renditions)), playout.stalls
    stalled = sum(math.ceil(stall.frames / format.fps) + 1 for stall in stalls)  # one turn stays in the cache
    return 125 * (kilobits + recipe.sound * length * _SOUND_KBPS) + stalled * format.pixels * _STALL_BYTES_A_PIXEL


@lru_cache(maxsize=16)
def _trial(clip: VideoInfo, encoding: Encoding) -> tuple[float, float]:
    """For one frame from the middle of the clip: the seconds that x264 takes, and its bytes without loss."""
    format = encoding.format
    length = converted_length(clip, format)
    count = min(length, format.frames_in(1), max(3, _TRIAL_PIXELS // format.pixels))
    start = (length - count) // 2
    frames = [format.stamp(frame, n) for n, frame in enumerate(converted(clip, format, start, start + count))]
    lossless = H264.new_encoder(format, quickest(format, LOSSLESS))
    kbps = max(1, round(usual_kbps(format)))
    x264 = Encoding(H264, format, encoding.preset, H264.level_for(format, kbps))
    lossy = x264.new_encoder(min(x264.most_kbps, kbps))
    size = sum(packet.size for frame in [*frames, None] for packet in lossless.encode(frame))
    began = time.thread_time()
    for frame in [*frames, None]:
        lossy.encode(frame)
    return (time.thread_time() - began) / count, size / count


def _duration(seconds: float) -> str:
    if seconds < 60:
        return "under a minute"
    return f"about {plural(round(seconds / 60), 'minute')}" if seconds < 5400 else f"about {seconds / 3600:.1f} hours"
