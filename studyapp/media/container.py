"""Opening a video file, and only that: never a web address, nor a playlist that names other files."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any

import av
from av.container import InputContainer

from studyapp.errors import InputError

if TYPE_CHECKING:
    from sessions.settings import RawFormat

BARE_STREAMS = ("h264", "hevc", "m4v", "mpegvideo", "obu", "vvc")
_CONTAINERS = ("asf", "avi", "flv", "ivf", "matroska", "mov", "mpeg", "mpegts", "mxf", "nut", "ogg", "yuv4mpegpipe")
_PLAYLISTS = (".m3u8", ".m3u", ".mpd")
_STILLS = ("mjpeg", "png", "bmp", "gif", "webp")
_STILL_SECONDS = 0.2
_UNKNOWN_SECONDS = 1e9
# Before version 19, which has no such option, PyAV fails on a title that is not UTF-8.
_ANY_TITLES: dict[str, Any] = {"metadata_errors": "replace"} if int(av.__version__.split(".")[0]) < 19 else {}


def damaged(path: Path, cause: str) -> InputError:
    return InputError(f"{path} is cut short or damaged: {cause}. Copy or encode it again.")


@contextmanager
def opened(path: Path, raw: "RawFormat | None") -> Iterator[tuple[InputContainer, av.VideoStream]]:
    """The file and its video stream. Whatever FFmpeg raises in the block becomes an error that names the file."""
    options = {"protocol_whitelist": "file", "format_whitelist": ",".join(_CONTAINERS + BARE_STREAMS)}
    if raw:
        options |= {
            "format_whitelist": "rawvideo",
            "video_size": "{}x{}".format(*raw.size),
            "framerate": str(raw.fps),
            "pixel_format": raw.pixel_format,
        }
    try:
        container = av.open(
            f"file:{path.absolute()}", format="rawvideo" if raw else None, container_options=options, **_ANY_TITLES
        )
    except PermissionError:
        raise InputError(f"{path} may not be read. Check its permissions.") from None
    except av.FFmpegError as error:
        if path.suffix.lower() in _PLAYLISTS:
            raise InputError(
                f"{path} is a playlist, and only files of video are read. Join its segments end to end, or run: "
                f"ffmpeg -i {path.name} -c copy {path.stem}.mkv"
            ) from None
        raise InputError(
            f"{path} is not a video that can be read, or is cut short ({error.strerror}). "
            "Copy it again, or convert it to MP4, MKV or Y4M."
        ) from None
    with container:
        stream = _longest(container)
        if stream is None or stream.codec_context is None:
            raise InputError(f"{path} holds no video that can be decoded. Name a video, or convert it to H.264.")
        try:
            yield container, stream
        except av.FFmpegError as error:
            if container.format.name == "mpegts":  # FFmpeg keeps to the first segment's codec
                raise InputError(
                    f"{path} is damaged, or joins segments of different codecs: it cannot all be decoded as "
                    f"{stream.codec_context.name}. Copy it again, or join them with FFmpeg's concat filter."
                ) from None
            raise damaged(path, f"it cannot be decoded ({error.strerror})") from None


def tick_of(stream: av.VideoStream) -> Fraction:
    """The seconds in one unit of its timestamps. From version 19, PyAV has a rational type of its own."""
    return Fraction(stream.time_base.numerator, stream.time_base.denominator) if stream.time_base else Fraction(1)


def choice_notes(container: InputContainer, chosen: av.VideoStream) -> list[str]:
    """What to say if the file has other moving pictures than those chosen."""
    streams = [stream for stream in _pictures(container) if stream is chosen or not _is_still(stream)]
    used = f"number {streams.index(chosen) + 1} ({chosen.width}x{chosen.height})"
    return [f"has {len(streams)} video streams, and only {used} is used"] if len(streams) > 1 else []


def _pictures(container: InputContainer) -> list[av.VideoStream]:
    return [s for s in container.streams.video if not s.disposition & av.stream.Disposition.attached_pic]


def _is_still(stream: av.VideoStream) -> bool:
    return stream.frames == 1 or _stated_seconds(stream) < _STILL_SECONDS


def _longest(container: InputContainer) -> av.VideoStream | None:
    """Cover art is often a video stream of one frame. Of streams that are about as long, the first is meant."""
    streams = _pictures(container)
    lengths = [_stated_seconds(stream) for stream in streams]
    return next((s for s, length in zip(streams, lengths, strict=True) if length >= 0.9 * max(lengths)), None)


def _stated_seconds(stream: av.VideoStream) -> float:
    tag = next((text for key, text in stream.metadata.items() if key.upper().startswith("DURATION")), "")
    if clock := re.fullmatch(r"(\d+):(\d+):(\d+\.?\d*)", tag):  # Matroska's way
        return 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3])
    if stream.duration:
        return float(stream.duration * tick_of(stream))
    return 0.0 if stream.codec_context is None or stream.codec_context.name in _STILLS else _UNKNOWN_SECONDS
