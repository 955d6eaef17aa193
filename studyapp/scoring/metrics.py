"""The metrics by name, and what each asks of a video."""

import re
from collections.abc import Iterable

from analysis.metrics import METRICS
from studyapp.errors import InputError
from studyapp.media.info import VideoInfo
from studyapp.scoring import vmaf


def columns_for(metrics: Iterable[str]) -> list[str]:
    """The columns that `metrics` bring, in their fixed order. `MS-SSIM` is `msssim`, and `all` is all but `stall`."""
    wanted: set[str] = set()
    for metric in metrics:
        name = re.sub(r"[\s_-]", "", metric).lower()
        if name not in (*METRICS, "stall", "all"):
            raise InputError(f"{metric!r} is not a metric. Choose from {', '.join(METRICS)}, stall, or all.")
        wanted.update(METRICS if name == "all" else METRICS[name].columns if name in METRICS else [name])
    if not wanted:
        raise InputError(f"No metric is named. Choose from {', '.join(METRICS)}, stall, or all.")
    return [column for column in (*METRICS, "stall") if column in wanted]


def obstacle(column: str, video: VideoInfo) -> str | None:
    """Why `column` cannot be computed with `video` as the reference, or None if it can."""
    if (metric := METRICS.get(column)) is None:
        return None
    if column == "vmaf" and not vmaf.available():
        return vmaf.MISSING
    if not metric.fits(size := video.stored_size):
        return f"{video.path} is {size[0]}x{size[1]}, and {metric.needs.format(*metric.smallest, title=metric.title)}"
    if metric.pool_pairs and video.fps < 2:
        return f"{video.path} has under 2 frames a second, and {metric.title} needs a pair of frames in each"
    return None
