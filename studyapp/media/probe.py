"""Describing a video, and refusing one that could not be shown or scored faithfully."""

import struct
from fractions import Fraction
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

import av

from studyapp.errors import InputError
from studyapp.media.container import damaged, opened
from studyapp.media.info import Matrix
from studyapp.media.info import VideoInfo as VideoInfo
from studyapp.media.timeline import read_timeline

if TYPE_CHECKING:
    from sessions.settings import RawFormat

MAX_SIDE = 8192
MAX_FPS = 240

# The code points of ITU-T H.273.
_MATRICES: dict[int, Matrix] = {1: "bt709", 5: "bt601", 6: "bt601", 9: "bt2020"}
_UNSAID = (0, 2, 3)
_HDR_TRANSFERS = {16: "PQ", 18: "HLG"}
_LIMITED, _FULL = 1, 2


def probe(path: Path, raw: "RawFormat | None" = None) -> VideoInfo:
    """Read through `path` without decoding it all. `raw` is needed for a `.yuv` file, and ignored for others."""
    if not path.is_file():
        cause = "is a folder" if path.is_dir() else "is missing"
        raise InputError(f"{path} {cause}. Name a video file on this computer, or put the file back.")
    stat = path.stat()
    if not stat.st_size:
        raise InputError(f"{path} is empty. Copy or encode it again.")
    if path.suffix.lower() != ".yuv":
        return _remembered(path, (stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns))
    if raw is None:
        raise InputError(
            f"{path} is raw video, which does not say its size or rate. Give them: in study.toml as "
            'size = "1280x720" and fps = 30 under [raw], or to `score` as options.'
        )
    try:
        av.VideoFormat(raw.pixel_format)
    except ValueError:
        raise InputError(f"{path}: {raw.pixel_format!r} is not a pixel format. Use one such as yuv420p.") from None
    return _describe(path, raw)


def refuse_mismatch(reference: VideoInfo, test: VideoInfo) -> None:
    if reference.fps != test.fps:
        raise InputError(
            f"{test.path} has {float(test.fps):.5g} frames a second, but its reference {reference.path} has "
            f"{float(reference.fps):.5g}. Encode them at the same rate."
        )
    if reference.frames != test.frames:
        raise InputError(
            f"{test.path} has {test.frames} frames, but its reference {reference.path} has {reference.frames}. "
            "Cut them to the same length."
        )


@lru_cache(maxsize=512)
def _remembered(path: Path, identity: tuple[int, ...]) -> VideoInfo:
    """`identity` changes with the file, so that a stale answer is never given."""
    return _describe(path, None)


def _describe(path: Path, raw: "RawFormat | None") -> VideoInfo:
    with opened(path, raw) as (container, stream):
        _refuse_large(path, stream.width, stream.height)
        if (
            raw
            and path.stat().st_size < raw.size[0] * raw.size[1] * av.VideoFormat(raw.pixel_format).bits_per_pixel / 8
        ):
            raise InputError(f"{path} is smaller than one frame. Correct its size and pixel format.")
        stream.thread_count = 1
        first = next(container.decode(stream), None)
        if first is None:
            raise damaged(path, "it has no frame that can be decoded")
        _refuse_unshowable(path, first, stream.codec_context.color_trc)
        shape = stream.sample_aspect_ratio or stream.codec_context.sample_aspect_ratio or Fraction(1)
        codec, has_sound = stream.codec_context.codec.canonical_name, bool(container.streams.audio)
    with opened(path, raw) as (container, stream):
        timeline = read_timeline(path, container, stream, first)
    if not 1 <= timeline.fps <= MAX_FPS:
        raise InputError(f"{path} has {float(timeline.fps):.5g} frames a second. Convert it to 1 to {MAX_FPS}.")
    turns = _quarter_turns(path, first)
    width, height = max(1, round(first.width * shape)), first.height
    if turns % 2:
        width, height = height, width
    _refuse_large(path, width, height)
    rgb = first.format.is_rgb or first.format.has_palette
    tagged = None if rgb else _MATRICES.get(first.colorspace)
    grey = not rgb and len(first.format.components) < 3
    return VideoInfo(
        path=path,
        width=width,
        height=height,
        stored_size=(first.height, first.width) if turns % 2 else (first.width, first.height),
        fps=timeline.fps,
        frames=timeline.frames,
        matrix=tagged or ("bt709" if first.width >= 1280 or first.height > 576 else "bt601"),
        full_range=not rgb and (first.color_range == _FULL or (grey and first.color_range != _LIMITED)),
        colour_guessed=not (tagged or rgb or grey),
        has_sound=has_sound,
        codec=codec,
        layout="yuv420p" if grey else _layout(first.format, turns),
        quarter_turns=turns,
        first_pts=timeline.first_pts,
        raw=raw,
    )


def _refuse_large(path: Path, width: int, height: int) -> None:
    if max(width, height) > MAX_SIDE:
        raise InputError(f"{path} is {width}x{height}, and the limit is {MAX_SIDE} pixels a side. Scale it down.")


def _refuse_unshowable(path: Path, frame: av.VideoFrame, transfer: int) -> None:
    if frame.interlaced_frame:
        raise InputError(f"{path} is interlaced. Deinterlace it, as every frame is shown whole.")
    if transfer in _HDR_TRANSFERS:
        raise InputError(f"{path} is HDR ({_HDR_TRANSFERS[transfer]}), which cannot be shown. Convert it to SDR.")
    if frame.colorspace not in (*_MATRICES, *_UNSAID):
        raise InputError(f"{path} has a rare colour matrix (number {frame.colorspace}). Convert it to BT.709.")


def _quarter_turns(path: Path, frame: av.VideoFrame) -> int:
    matrix = frame.side_data.get("DISPLAYMATRIX")
    if matrix is None:
        return 0
    a, b, _, c, d = struct.unpack_from("5i", bytes(matrix))
    if a * d < b * c or frame.rotation % 90:
        raise InputError(f"{path} is tagged to be mirrored or tilted. Encode it again, the way it should be seen.")
    return frame.rotation // 90 % 4


def _layout(stored: av.VideoFormat, quarter_turns: int) -> str:
    """The smallest layout that keeps all of the chroma."""
    halved = (stored.chroma_height(16) < 16, stored.chroma_width(16) < 16)
    if all(halved):
        return "yuv420p"
    return "yuv422p" if halved[1] and quarter_turns % 2 == 0 else "yuv444p"
