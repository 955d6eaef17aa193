"""Bringing any decoded frame to 8-bit planar YUV, upright and in shape."""

import re
import threading
from functools import lru_cache

import av
import numpy as np
from av.video.plane import VideoPlane
from av.video.reformatter import ColorRange, Colorspace, VideoReformatter
from numpy.typing import NDArray

from studyapp.media.info import LUMA_WEIGHTS, VideoInfo

Plane = NDArray[np.uint8]
Planes = tuple[Plane, Plane, Plane]

_PLANAR = re.compile(r"(?:gray|yuv[aj]?4\d\dp)(?:(9|1\d)le)?")


def planes(frame: av.VideoFrame) -> Planes:
    """Views of Y, U and V in a frame from `decode.frames`, without the padding at the end of each row."""
    y, u, v = (_samples(plane, 8) for plane in frame.planes)
    return y, u, v


def conformed(frame: av.VideoFrame, info: VideoInfo) -> av.VideoFrame:
    """`frame` in the layout and at the size that `info` gives. Most need no work."""
    same_layout = frame.format.name.replace("yuvj", "yuv") == info.layout
    if (
        same_layout
        and not info.quarter_turns
        and not info.changes_range
        and (frame.width, frame.height) == (info.width, info.height)
    ):
        return frame
    result = av.VideoFrame(info.width, info.height, info.layout)
    stored = upright_planes(frame, info, 3)
    for number, plane in enumerate(planes(result)):
        plane[:] = resized(stored[number], plane.shape[::-1]) if number < len(stored) else 128
    return result


def upright_planes(frame: av.VideoFrame, info: VideoInfo, count: int) -> list[Plane]:
    """The first `count` planes at 8 bits, in the range that the video begins in. A grey frame has only one."""
    planar = _PLANAR.fullmatch(frame.format.name)
    full = frame.color_range == ColorRange.JPEG if info.changes_range else info.full_range
    if not planar:
        frame = _repacked(frame, info)
    bits = int(planar[1] or 8) if planar else 8
    found = [_samples(plane, bits) for plane in frame.planes[:count]]
    if bits > 8:
        found = [_to_8_bits(plane, bits, full, chroma=number > 0) for number, plane in enumerate(found)]
    if full != info.full_range:
        found = [in_range(plane, full=info.full_range, chroma=number > 0) for number, plane in enumerate(found)]
    return [np.rot90(plane, info.quarter_turns) for plane in found] if info.quarter_turns else found


def resized(plane: Plane, size: tuple[int, ...]) -> Plane:
    """Bicubic, to (width, height). As a grey picture, so that no level is changed."""
    if plane.shape[::-1] == size:
        return plane
    grey = av.VideoFrame.from_ndarray(np.ascontiguousarray(plane), "gray")
    scaler = _scaler(threading.get_ident(), plane.shape, size)
    return _samples(scaler.reformat(grey, size[0], size[1], interpolation="BICUBIC", threads=1).planes[0], 8)


def in_range(plane: Plane, *, full: bool, chroma: bool = False) -> Plane:
    """A limited-range plane in full range, or the other way round."""
    levels = np.arange(256)
    limited_zero, full_zero, span = (128, 128, 224) if chroma else (16, 0, 219)
    if full:
        converted = full_zero + (levels - limited_zero) * 255 / span
    else:
        converted = limited_zero + (levels - full_zero) * span / 255
    table: Plane = converted.round().clip(0, 255).astype(np.uint8)
    return table.take(plane)


def to_rgb(yuv: Planes, info: VideoInfo, size: tuple[int, int]) -> Plane:
    y, u, v = (resized(plane, size).astype(np.float32) for plane in yuv)
    y = y if info.full_range else (y - 16) * (255 / 219)
    gain = 2 if info.full_range else 2 * 255 / 224
    red_share, blue_share = LUMA_WEIGHTS[info.matrix]
    red, blue = y + (v - 128) * (gain * (1 - red_share)), y + (u - 128) * (gain * (1 - blue_share))
    green = (y - red_share * red - blue_share * blue) / (1 - red_share - blue_share)
    rgb: Plane = np.stack([red, green, blue], axis=-1).round().clip(0, 255).astype(np.uint8)
    return rgb


@lru_cache(maxsize=64)
def _scaler(thread: int, shape: tuple[int, ...], size: tuple[int, ...]) -> VideoReformatter:
    """Setting one up costs more than scaling a plane, and two threads cannot share it."""
    return VideoReformatter()


def _samples(plane: VideoPlane, bits: int) -> Plane:
    rows = np.frombuffer(memoryview(plane), np.uint8 if bits == 8 else "<u2").reshape(plane.height, -1)
    return rows[:, : plane.width]


def _to_8_bits(plane: Plane, bits: int, full_range: bool, *, chroma: bool) -> Plane:
    """Rounded, where FFmpeg would dither: its noise would be seen and scored as the video's own."""
    gain = 255 / (2**bits - 1) if full_range else 2.0 ** (8 - bits)
    offset = 128 - gain * 2 ** (bits - 1) if chroma else 0
    levels = np.clip(np.arange(2**16 if plane.max() >> bits else 2**bits) * gain + offset + 0.5, 0, 255)
    return levels.astype(np.uint8).take(plane)


def _repacked(frame: av.VideoFrame, info: VideoInfo) -> av.VideoFrame:
    if frame.format.is_rgb or frame.format.has_palette:
        matrix = Colorspace.ITU709 if info.matrix == "bt709" else Colorspace.ITU601
        return frame.reformat(
            format="yuv444p",
            dst_colorspace=matrix,
            src_color_range=ColorRange.JPEG,
            dst_color_range=ColorRange.MPEG,
            threads=1,
        )
    levels = ColorRange.JPEG if info.full_range else ColorRange.MPEG
    return frame.reformat(format=info.layout, src_color_range=levels, dst_color_range=levels, threads=1)
