"""Decoding a video once from end to end, which finds any damage, the decoder's speed and each frame's thumbnail."""

import hashlib
import platform
import time
import zipfile
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import av
import numpy as np

from assets.progress import Progress, no_progress
from sessions.hashes import CACHE_NAME, file_sha256
from studyapp.errors import InputError
from studyapp.media.decode import luma, stored_frames
from studyapp.media.info import VideoInfo
from studyapp.media.pixels import conformed, resized, upright_planes
from studyapp.media.thumbnails import COLUMNS, ROWS, Thumbnails, empty_thumbnails, thumbnail
from studyapp.system.files import replacing

_STRETCH_SECONDS = 2
_AMPLE_SPEED = 4


@dataclass(frozen=True)
class Survey:
    thumbnails: Thumbnails
    speed: float
    """Times real time, in the slowest stretch, for frames as they are shown."""
    threads: int = 1
    """That the decoder had for that speed. 0 is one for each core."""

    def added_to(self, video: VideoInfo) -> VideoInfo:
        return replace(video, decoding_speed=self.speed, decoding_threads=self.threads)


def survey(folder: Path, file: str, video: VideoInfo, progress: Progress = no_progress) -> Survey:
    """Of a study's video. It is remembered by the video's hash, and so is any damage, which is raised each time."""
    if known := remembered(folder, file, video):
        return known
    path = _memo(folder, file, video)
    try:
        found = _timed(video, progress)
    except InputError as error:
        if "damaged" in str(error):  # not a drive that was away, or a missing permission
            _save(path, damage=np.array(str(error).removeprefix(str(video.path))))
        raise
    _save(path, thumbnails=found.thumbnails, speed=found.speed, threads=found.threads)
    return found


def remembered(folder: Path, file: str, video: VideoInfo) -> Survey | None:
    """None if this computer has not decoded the video yet."""
    try:
        with np.load(_memo(folder, file, video)) as memo:
            damage = str(memo["damage"]) if "damage" in memo else None
            found = None if damage else Survey(memo["thumbnails"], float(memo["speed"]), int(memo["threads"]))
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return None
    if found is None:
        raise InputError(f"{video.path}{damage}")
    return found if found.thumbnails.shape == (video.frames, ROWS * COLUMNS) else None


def thumbnails_of(video: VideoInfo, progress: Progress) -> Thumbnails:
    thumbnails = empty_thumbnails(video.frames)
    with closing(luma(video)) as frames:
        for number, frame in enumerate(frames):
            thumbnails[number] = thumbnail(frame)
            progress(f"Decoding {video.path.name}", number + 1, video.frames)
    return thumbnails


def _timed(video: VideoInfo, progress: Progress) -> Survey:
    """On one thread, as only then does the decoder report all damage. If that is slow, all cores are tried as well."""
    thumbnails, spent = empty_thumbnails(video.frames), np.zeros(video.frames + 1)
    for number, (frame, seconds) in enumerate(_with_times(video, 0, video.frames, 1)):
        thumbnails[number] = thumbnail(resized(upright_planes(frame, video, 1)[0], video.stored_size))
        spent[number + 1] = spent[number] + seconds
        progress(f"Decoding {video.path.name}", number + 1, video.frames)
    count = min(video.frames, round(_STRETCH_SECONDS * video.fps))
    stretches = spent[count:] - spent[:-count]
    slowest, length = int(stretches.argmax()), float(count / video.fps)
    speed = length / max(float(stretches[slowest]), 1e-6)
    if speed < _AMPLE_SPEED:
        together = length / sum(seconds for _, seconds in _with_times(video, slowest, slowest + count, 0))
        if together > speed:
            return Survey(thumbnails, together, threads=0)
    return Survey(thumbnails, speed)


def _with_times(video: VideoInfo, start: int, stop: int, threads: int) -> Iterator[tuple[av.VideoFrame, float]]:
    """Each stored frame, and how long it took to have it ready for the screen. Opening the file does not count."""
    with closing(stored_frames(video, start, stop, threads)) as frames:
        began = None
        for frame in frames:
            conformed(frame, video)
            yield frame, time.perf_counter() - began if began else 1e-9
            began = time.perf_counter()


def _memo(folder: Path, file: str, video: VideoInfo) -> Path:
    """A study's folder may go to another station, which has another speed."""
    reading = (video.width, video.height, video.fps, video.raw and video.raw.pixel_format)
    identity = repr((file_sha256(folder, file), reading, platform.node(), av.__version__))
    return folder / CACHE_NAME / "decoded" / f"{hashlib.sha256(identity.encode()).hexdigest()}.npz"


def _save(path: Path, **arrays: Any) -> None:
    with suppress(OSError), replacing(path) as partial, partial.open("wb") as file:  # the study may be read-only
        np.savez(file, **arrays)
