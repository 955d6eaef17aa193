"""Thumbnails and stills, as worker tasks: the decoder is loaded only in the worker's process."""

import math
from dataclasses import dataclass
from pathlib import Path

from assets.progress import Progress, Warn
from sessions.settings import RawFormat

_THUMBNAIL_WIDTH = 192  # enough at scale 2
_STRETCH_S, _MOST_FPS = 2, 30


@dataclass(frozen=True)
class Picture:
    width: int
    height: int
    rgb: bytes
    video_seconds: float = 0.0


@dataclass(frozen=True)
class Facts:
    width: int
    height: int
    fps: float
    seconds: float
    thumbnail: Picture
    adjustments: list[str]


def read_facts(path: Path, raw: RawFormat | None, progress: Progress, warn: Warn) -> Facts | None:
    """None if the file has gone."""
    from studyapp.media.probe import probe

    if not path.is_file():
        return None
    info = probe(path, raw)
    thumbnail = read_picture(path, raw, min(1.0, info.seconds / 2), _THUMBNAIL_WIDTH, progress, warn)
    return Facts(info.width, info.height, float(info.fps), info.seconds, thumbnail, info.adjustments)


def read_picture(
    path: Path, raw: RawFormat | None, time_s: float, width: int, progress: Progress, warn: Warn
) -> Picture:
    from studyapp.media.decode import picture
    from studyapp.media.probe import probe

    info = probe(path, raw)
    rgb = picture(info, time_s, min(width, info.width))
    return Picture(rgb.shape[1], rgb.shape[0], rgb.tobytes(), info.seconds)


def read_stretch(
    path: Path, raw: RawFormat | None, time_s: float, width: int, progress: Progress, warn: Warn
) -> tuple[list[tuple[float, Picture]], float]:
    """The pictures of a short stretch from `time_s` on, each with its time, and when it ends. None follow the last."""
    from studyapp.media.decode import frames
    from studyapp.media.pixels import planes, to_rgb
    from studyapp.media.probe import probe

    info = probe(path, raw)
    width, start = min(width, info.width), round(time_s * info.fps)
    size, stop = (width, max(1, round(info.height * width / info.width))), start + math.ceil(_STRETCH_S * info.fps)
    every, found = math.ceil(info.fps / _MOST_FPS), []
    for number, frame in enumerate(frames(info, start, stop), start):
        if (number - start) % every == 0:
            rgb = to_rgb(planes(frame), info, size).tobytes()
            found.append((float(number / info.fps), Picture(*size, rgb, info.seconds)))
    return found, float(min(stop, info.frames) / info.fps)
