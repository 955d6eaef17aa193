"""The metrics by name, and what each asks of a video."""

import re
from collections.abc import Iterable

from analysis.metrics import METRICS, sizes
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
        wanted.update(METRICS if name == "all" else ("strred", "stsq") if name in ("strred", "stsq") else [name])
    if not wanted:
        raise InputError(f"No metric is named. Choose from {', '.join(METRICS)}, stall, or all.")
    return [column for column in (*METRICS, "stall") if column in wanted]


def obstacle(column: str, video: VideoInfo) -> str | None:
    """Why `column` cannot be computed with `video` as the reference, or None if it can."""
    size = width, height = video.stored_size
    small = f"{video.path} is {width}x{height}, and"
    if column in ("strred", "stsq") and not sizes.fits(size, sizes.STRRED):
        return f"{small} ST-RRED needs at least {sizes.STRRED[0]}x{sizes.STRRED[1]} pixels"
    if column in ("strred", "stsq") and video.fps < 2:
        return f"{video.path} has under 2 frames a second, and ST-RRED needs a pair of frames in each"
    if column == "ssim" and not sizes.fits(size, sizes.SSIM):
        return f"{small} the window of SSIM needs {sizes.SSIM[0]} pixels a side"
    if column == "msssim" and not sizes.fits(size, sizes.MSSSIM):
        return f"{small} the five scales of MS-SSIM need {sizes.MSSSIM[0]} pixels a side"
    if column == "vmaf" and not vmaf.available():
        return vmaf.MISSING
    if column == "vmaf" and not sizes.fits(size, vmaf.SMALLEST):
        return f"{small} VMAF needs {vmaf.SMALLEST[0]} pixels a side"
    return None
