"""H.264 as the builder writes it: every second a closed GOP, so that seconds of different rungs can be joined."""

import errno
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import av
from av.container import OutputContainer
from av.video.codeccontext import VideoCodecContext
from av.video.frame import PictureType

from studyapp.media.info import Matrix
from studyapp.stimuli.conditions.playout import frames_in
from studyapp.system.files import replacing

# Primaries, transfer and matrix, by the code points of ITU-T H.273.
_TAGS: dict[Matrix, tuple[int, int, int]] = {"bt601": (1, 1, 6), "bt709": (1, 1, 1), "bt2020": (9, 1, 9)}
_LIMITED_RANGE = 1
# For each level of the High profile, the most macroblocks in a frame and in a second, and the most kbit/s.
_LEVELS = {
    "4.1": (8_192, 245_760, 62_500),
    "4.2": (8_704, 522_240, 62_500),
    "5.1": (36_864, 983_040, 300_000),
    "5.2": (36_864, 2_073_600, 300_000),
    "6.2": (139_264, 16_711_680, 1_000_000),
}
_CLOSED_SECONDS = "scenecut=0:open-gop=0:cpu-independent=1"
LOSSLESS = 0
"""The quantiser that loses nothing."""
_STILL = 12  # a quantiser whose loss cannot be seen
_SEI = 6
_THREADS = 4  # the bytes depend on the number, and a rebuilt reference must keep its hash


@dataclass(frozen=True)
class Format:
    """What all the videos of a session share. They are 8-bit 4:2:0 in limited range."""

    width: int
    height: int
    fps: Fraction
    matrix: Matrix

    @property
    def pixels(self) -> int:
        return self.width * self.height

    @property
    def size(self) -> tuple[int, int]:
        return self.width, self.height

    def frames_in(self, seconds: int) -> int:
        return frames_in(seconds, self.fps)

    def opens_second(self, frame: int) -> bool:
        return frame == self.frames_in(math.floor(frame / self.fps))

    def stamp(self, frame: av.VideoFrame, number: int) -> av.VideoFrame:
        """Give `frame` its time, and make it a keyframe if it opens a second."""
        frame.pts, frame.time_base = number, 1 / self.fps
        frame.pict_type = PictureType.I if self.opens_second(number) else PictureType.NONE
        return frame


@dataclass(frozen=True)
class Encoding:
    """All that decides a rung but its bitrate. Rungs of one encoding have identical parameter sets."""

    format: Format
    preset: str
    level: str
    pixel_shape: Fraction = Fraction(1)
    """Tells other players the picture's shape, where a rung's is not the one that is shown."""

    @property
    def most_kbps(self) -> int:
        return _LEVELS[self.level][2]


def level_for(format: Format, kbps: int) -> str:
    """Left to itself x264 would choose a level for each bitrate, and the parameter sets would differ."""
    blocks = math.ceil(format.width / 16) * math.ceil(format.height / 16)
    needs = (blocks, math.ceil(blocks * format.fps), kbps)
    fitting = (name for name, most in _LEVELS.items() if all(a <= b for a, b in zip(needs, most, strict=True)))
    return next(fitting, "6.2")


@contextmanager
def writing_mp4(path: Path) -> Iterator[OutputContainer]:
    try:
        with replacing(path) as partial, av.open(f"file:{partial.absolute()}", "w", format="mp4") as container:
            yield container
    except av.FFmpegError as error:
        if error.errno in errno.errorcode:  # such as a full disk
            raise OSError(error.errno, error.strerror, str(path)) from error
        raise


def new_encoder() -> VideoCodecContext:
    encoder: VideoCodecContext = av.CodecContext.create("libx264", "w")
    return encoder


def set_quickest(encoder: VideoCodecContext, format: Format, quantiser: int) -> None:
    """The quickest preset is also the quickest to decode, which the ladder and every session have to do."""
    _set(encoder, format, _THREADS, {"preset": "ultrafast", "qp": str(quantiser)}, _CLOSED_SECONDS)


def set_constant_bitrate(encoder: VideoCodecContext, encoding: Encoding, kbps: int) -> None:
    """On one thread, because x264's rate control is repeatable only so.

    The buffer holds half a second. With a longer one, the first second of each piece comes out worse than the rest.
    """
    rate = f"bitrate={kbps}:vbv-maxrate={kbps}:vbv-bufsize={math.ceil(kbps / 2)}"
    options = {"preset": encoding.preset, "level": encoding.level}
    _set(encoder, encoding.format, 1, options, f"{_CLOSED_SECONDS}:stitchable=1:{rate}")
    encoder.sample_aspect_ratio = encoding.pixel_shape


def set_still(encoder: VideoCodecContext, format: Format) -> None:
    """Without B-frames, so that it can break off at any frame, and at one quantiser, so that nothing flickers."""
    options = {"preset": "superfast", "qp": str(_STILL), "level": level_for(format, 0)}
    _set(encoder, format, 1, options, f"{_CLOSED_SECONDS}:bframes=0:ipratio=1:weightp=0")


def without_banner(packet: bytes) -> bytes:
    """x264 opens a stream with its settings, in 6 kbit. In every second of a low rung, that would count."""
    units = re.split(b"\0?\0\0\1", packet)[1:]
    return b"".join(b"\0\0\0\1" + unit for unit in units if unit[0] & 0x1F != _SEI)


def _set(encoder: VideoCodecContext, format: Format, threads: int, options: dict[str, str], x264: str) -> None:
    encoder.width, encoder.height, encoder.pix_fmt = format.width, format.height, "yuv420p"
    encoder.time_base, encoder.framerate = 1 / format.fps, format.fps
    encoder.sample_aspect_ratio = Fraction(1)
    encoder.color_primaries, encoder.color_trc, encoder.colorspace = _TAGS[format.matrix]
    encoder.color_range = _LIMITED_RANGE
    encoder.thread_type, encoder.thread_count = "FRAME", threads
    # At a keyint of 1, x264 would turn to an intra profile that few players know.
    x264 += f":keyint={max(2, math.ceil(format.fps))}"
    encoder.options = {**options, "flags": "+global_header", "forced-idr": "1", "x264-params": x264}
