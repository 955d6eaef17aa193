"""Thumbnails and stills, as worker tasks: the decoder is loaded only in the worker's process."""

from dataclasses import dataclass
from pathlib import Path

from assets.progress import Progress, Warn
from sessions.settings import RawFormat

_THUMBNAIL_WIDTH = 192  # enough at scale 2


@dataclass(frozen=True)
class Picture:
    width: int
    height: int
    rgb: bytes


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
    return Picture(rgb.shape[1], rgb.shape[0], rgb.tobytes())
