"""Decoding a video once from end to end, which finds any damage, the decoder's speed and each frame's thumbnail."""

import hashlib
import platform
import time
import zipfile
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import av
import numpy as np

from feedback.progress import Progress, no_progress
from sessions.hashes import CACHE_NAME, file_sha256
from studyapp.errors import InputError
from studyapp.media.decode import stored_frames
from studyapp.media.info import VideoInfo
from studyapp.media.pixels import conformed, resized, upright_planes
from studyapp.media.thumbnails import COLUMNS, ROWS, Thumbnails, empty_thumbnails, thumbnail
from studyapp.system.files import replacing

_STRETCH_SECONDS = 2


@dataclass(frozen=True)
class Survey:
    thumbnails: Thumbnails
    speed: float
    """Times real time, in the slowest stretch, for frames as they are shown."""


def survey(folder: Path, file: str, video: VideoInfo, progress: Progress = no_progress) -> Survey:
    """Of a study's video. It is remembered by the video's hash, and so is any damage, which is raised each time."""
    if known := remembered(folder, file, video):
        return known
    path = _memo(folder, file, video)
    try:
        found = read_through(video, progress, as_shown=True)
    except InputError as error:
        if "damaged" in str(error):  # not a drive that was away, or a missing permission
            _save(path, damage=np.array(str(error).removeprefix(str(video.path))))
        raise
    _save(path, thumbnails=found.thumbnails, speed=np.array(found.speed))
    return found


def remembered(folder: Path, file: str, video: VideoInfo) -> Survey | None:
    """None if this computer has not decoded the video yet."""
    try:
        with np.load(_memo(folder, file, video)) as memo:
            damage = str(memo["damage"]) if "damage" in memo else None
            found = None if damage else Survey(memo["thumbnails"], float(memo["speed"]))
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return None
    if found is None:
        raise InputError(f"{video.path}{damage}")
    return found if found.thumbnails.shape == (video.frames, ROWS * COLUMNS) else None


def read_through(video: VideoInfo, progress: Progress, threads: int = 0, *, as_shown: bool = False) -> Survey:
    """Unless `as_shown`, the speed leaves out any scaling for the screen."""
    thumbnails, spent = empty_thumbnails(video.frames), np.zeros(video.frames + 1)
    with closing(stored_frames(video, 0, None, threads)) as frames:
        began = time.perf_counter()
        for number, frame in enumerate(frames):
            if as_shown:
                conformed(frame, video)
            spent[number + 1] = time.perf_counter() - began if number else 0  # opening the file is done beforehand
            thumbnails[number] = thumbnail(resized(upright_planes(frame, video, 1)[0], video.stored_size))
            progress(f"Decoding {video.path.name}", number + 1, video.frames)
            began = time.perf_counter()
    stretch, elapsed = min(video.frames, round(_STRETCH_SECONDS * video.fps)), np.cumsum(spent)
    slowest = max(float((elapsed[stretch:] - elapsed[:-stretch]).max()), 1e-6)
    return Survey(thumbnails, float(stretch / video.fps) / slowest)


def _memo(folder: Path, file: str, video: VideoInfo) -> Path:
    """A study's folder may go to another station, which has another speed."""
    reading = (video.width, video.height, video.fps, video.raw and video.raw.pixel_format)
    identity = repr((file_sha256(folder, file), reading, platform.node(), av.__version__))
    return folder / CACHE_NAME / "decoded" / f"{hashlib.sha256(identity.encode()).hexdigest()}.npz"


def _save(path: Path, **arrays: Any) -> None:
    with suppress(OSError), replacing(path) as partial, partial.open("wb") as file:  # the study may be read-only
        np.savez(file, **arrays)
