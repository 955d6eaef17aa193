"""Bringing any decoded frame to planar YUV, upright and in shape. It has 8 bits unless more are asked for."""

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
"""Where a function is given `bits` above 8, its samples take two bytes."""
Planes = tuple[Plane, Plane, Plane]

_PLANAR = re.compile(r"(?:gray|yuv[aj]?4\d\dp)(?:(9|1\d)le)?")


def planes(frame: av.VideoFrame, bits: int = 8) -> Planes:
    """Views of Y, U and V in a frame from `decode.frames`, without the padding at the end of each row."""
    y, u, v = (_samples(plane, bits) for plane in frame.planes)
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


def upright_planes(frame: av.VideoFrame, info: VideoInfo, count: int, bits: int = 8) -> list[Plane]:
    """The first `count` planes at `bits`, in the range that the video begins in. A grey frame has only one."""
    planar = _PLANAR.fullmatch(frame.format.name)
    full = frame.color_range == ColorRange.JPEG if info.changes_range else info.full_range
    if not planar:
        frame = _repacked(frame, info, bits if info.bits > 8 else 8)
    stored = int(planar[1] or 8) if planar else frame.format.components[0].bits
    found = [_samples(plane, stored) for plane in frame.planes[:count]]
    if stored != bits:
        found = [_at_depth(plane, stored, bits, full, chroma=number > 0) for number, plane in enumerate(found)]
    if full != info.full_range:
        found = [in_range(plane, full=info.full_range, chroma=n > 0, bits=bits) for n, plane in enumerate(found)]
    return [np.rot90(plane, info.quarter_turns) for plane in found] if info.quarter_turns else found


def resized(plane: Plane, size: tuple[int, ...], bits: int = 8) -> Plane:
    """Bicubic, to (width, height). As a grey picture, so that no level is changed."""
    if plane.shape[::-1] == size:
        return plane
    if bits == 8:
        grey = av.VideoFrame.from_ndarray(np.ascontiguousarray(plane), "gray")
    else:
        grey = av.VideoFrame(plane.shape[1], plane.shape[0], f"gray{bits}le")
        _samples(grey.planes[0], bits)[:] = plane
    scaler = _scaler(threading.get_ident(), plane.shape, size)
    return _samples(scaler.reformat(grey, size[0], size[1], interpolation="BICUBIC", threads=1).planes[0], bits)


def in_range(plane: Plane, *, full: bool, chroma: bool = False, bits: int = 8) -> Plane:
    """A limited-range plane in full range, or the other way round."""
    levels, top = np.arange(2**bits), 2**bits - 1
    limited_zero, full_zero, span = (level << (bits - 8) for level in ((128, 128, 224) if chroma else (16, 0, 219)))
    if full:
        converted = full_zero + (levels - limited_zero) * top / span
    else:
        converted = limited_zero + (levels - full_zero) * span / top
    table: Plane = converted.round().clip(0, top).astype(_sample_type(bits))
    return table.take(plane, mode="clip")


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


def _sample_type(bits: int) -> str:
    return "u1" if bits == 8 else "<u2"


def _samples(plane: VideoPlane, bits: int) -> Plane:
    rows = np.frombuffer(memoryview(plane), _sample_type(bits)).reshape(plane.height, -1)
    return rows[:, : plane.width]


def _at_depth(plane: Plane, stored: int, bits: int, full_range: bool, *, chroma: bool) -> Plane:
    """Rounded, where FFmpeg would dither: its noise would be seen and scored as the video's own."""
    gain = (2**bits - 1) / (2**stored - 1) if full_range else 2.0 ** (bits - stored)
    offset = 2 ** (bits - 1) - gain * 2 ** (stored - 1) if chroma else 0
    table: Plane = np.clip(np.arange(2**stored) * gain + offset + 0.5, 0, 2**bits - 1).astype(_sample_type(bits))
    return table.take(plane, mode="clip")


def _repacked(frame: av.VideoFrame, info: VideoInfo, bits: int) -> av.VideoFrame:
    depth = f"{bits}le" if bits > 8 else ""
    if frame.format.is_rgb or frame.format.has_palette:
        matrix = Colorspace.ITU709 if info.matrix == "bt709" else Colorspace.ITU601
        return frame.reformat(
            format="yuv444p" + depth,
            dst_colorspace=matrix,
            src_color_range=ColorRange.JPEG,
            dst_color_range=ColorRange.MPEG,
            threads=1,
        )
    levels = ColorRange.JPEG if info.full_range else ColorRange.MPEG
    return frame.reformat(format=info.layout + depth, src_color_range=levels, dst_color_range=levels, threads=1)
