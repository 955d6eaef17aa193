"""Opening a video file, and only that: never a web address, nor a playlist that names other files."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import av
from av.container import InputContainer

from studyapp.errors import InputError

if TYPE_CHECKING:
    from sessions.settings import RawFormat

BARE_STREAMS = ("h264", "hevc", "m4v", "mpegvideo", "obu", "vvc")
_CONTAINERS = ("asf", "avi", "flv", "ivf", "matroska", "mov", "mpeg", "mpegts", "mxf", "nut", "ogg", "yuv4mpegpipe")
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
            f"file:{path.absolute()}",
            format="rawvideo" if raw else None,
            container_options=options,
            **_ANY_TITLES,
        )
    except PermissionError:
        raise InputError(f"{path} may not be read. Check its permissions.") from None
    except av.FFmpegError as error:
        raise InputError(
            f"{path} is not a video that can be read, or is cut short ({error.strerror}). "
            "Copy it again, or convert it to MP4, MKV or Y4M."
        ) from None
    with container:
        streams = [s for s in container.streams.video if not s.disposition & av.stream.Disposition.attached_pic]
        if not streams or streams[0].codec_context is None:
            raise InputError(f"{path} holds no video that can be decoded. Name a video, or convert it to H.264.")
        try:
            yield container, streams[0]
        except av.FFmpegError as error:
            raise damaged(path, f"it cannot be decoded ({error.strerror})") from None
