"""What the builder needs of a codec: every segment a closed GOP, so that segments of different rungs can be joined."""

import errno
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import cast

import av
from av.container import OutputContainer
from av.video.codeccontext import VideoCodecContext

from sessions.settings import CODEC_TITLES
from studyapp.media.info import Matrix
from studyapp.stimuli.encoding.format import Format
from studyapp.system.files import replacing

# Primaries, transfer and matrix, by the code points of ITU-T H.273.
_TAGS: dict[Matrix, tuple[int, int, int]] = {"bt601": (1, 1, 6), "bt709": (1, 1, 1), "bt2020": (9, 1, 9)}
_LIMITED_RANGE = 1

Options = dict[str, str]
"""FFmpeg's, for an encoder. They must give the same bytes on every machine."""


def _any_level(format: Format, kbps: int) -> str:
    return ""


def _unchanged(packet: bytes) -> bytes:
    return packet


@dataclass(frozen=True)
class Codec:
    """`codecs.py` lists them. Dask is sent the functions by name, so none may be a lambda."""

    name: str
    """In the plan, and in P.1203's file."""
    encoder: str
    decoder: str
    most_kbps: Callable[[str], int]
    """At a level."""
    highest_crf: int
    constant_bitrate: Callable[["Encoding", int], Options]
    constant_quality: Callable[["Encoding", int], Options]
    still: Callable[[Format], Options]
    """For a stall, which must be able to break off at any frame."""
    in_band_tag: str
    """What MP4 calls a stream whose keyframes carry their own parameter sets."""
    reordering: int = 0
    """The most frames by which a picture is shown before its place in the order of decoding."""
    smallest_side: int = 16
    costs: tuple[float, float, float] = (1, 1, 1.5)
    """For the estimate: its time against x264's at `medium` and at a quick preset, and the tries that fit a segment."""
    efficiency: float = 1.0
    """Roughly how many of H.264's bits one of its own is worth, to put rungs in order before any is encoded."""
    usual_share: float = 1.0
    """Of the bitrate that it is asked for, what it gives in one segment."""
    shares_parameter_sets: bool = False
    """Whether they are kept apart from the packets. Otherwise every keyframe begins with its own."""
    level_for: Callable[[Format, int], str] = _any_level
    """One level for all rungs up to so many kbit/s, so that they can share their parameter sets."""
    without_banner: Callable[[bytes], bytes] = _unchanged
    """A stream's first packet, less what the encoder says of itself."""

    @property
    def title(self) -> str:
        return CODEC_TITLES[self.name]

    @property
    def is_available(self) -> bool:
        return {self.encoder, self.decoder} <= av.codecs_available

    def takes(self, format: Format) -> bool:
        """Whether the encoder was compiled for its bits."""
        return any(known.name == format.pixel_format for known in av.Codec(self.encoder, "w").video_formats or ())

    def new_encoder(self, format: Format, options: Options) -> VideoCodecContext:
        encoder = cast(VideoCodecContext, av.CodecContext.create(self.encoder, "w"))
        _set(encoder, format, options | ({"flags": "+global_header"} if self.shares_parameter_sets else {}))
        return encoder

    def add_stream(self, container: OutputContainer, format: Format, options: Options) -> av.VideoStream:
        stream = cast(av.VideoStream, container.add_stream(self.encoder, rate=format.fps))
        _set(stream.codec_context, format, options | {"flags": "+global_header"})
        return stream


@dataclass(frozen=True)
class Encoding:
    """All that decides a rung but its bitrate. H.264's rungs of one encoding have identical parameter sets."""

    codec: Codec
    format: Format
    preset: str
    level: str
    pixel_shape: Fraction = Fraction(1)
    """Tells other players the picture's shape, where a rung's is not the one that is shown."""
    segment_frames: int = 0
    """The most that a segment can have, if that is not a second's."""

    @property
    def keyframe_interval(self) -> int:
        return self.segment_frames or math.ceil(self.format.fps)

    @property
    def most_kbps(self) -> int:
        return self.codec.most_kbps(self.level)

    def new_encoder(self, kbps: int, crf: int = 0) -> VideoCodecContext:
        """With `crf`, there is no bitrate to keep."""
        options = self.codec.constant_quality(self, crf) if crf else self.codec.constant_bitrate(self, kbps)
        encoder = self.codec.new_encoder(self.format, options)
        encoder.sample_aspect_ratio = self.pixel_shape
        return encoder


@contextmanager
def writing_mp4(path: Path) -> Iterator[OutputContainer]:
    try:
        with replacing(path) as partial, av.open(f"file:{partial.absolute()}", "w", format="mp4") as container:
            yield container
    except av.FFmpegError as error:
        if error.errno in errno.errorcode:  # such as a full disk
            raise OSError(error.errno, error.strerror, str(path)) from error
        raise


def _set(encoder: VideoCodecContext, format: Format, options: Options) -> None:
    encoder.width, encoder.height, encoder.pix_fmt = format.width, format.height, format.pixel_format
    encoder.time_base, encoder.framerate = 1 / format.fps, format.fps
    encoder.sample_aspect_ratio = Fraction(1)
    encoder.color_primaries, encoder.color_trc, encoder.colorspace = _TAGS[format.matrix]
    encoder.color_range = _LIMITED_RANGE
    encoder.thread_type, encoder.thread_count = "FRAME", int(options.get("threads", 1))
    encoder.options = dict(options)
