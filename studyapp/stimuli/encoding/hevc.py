"""HEVC, by x265."""

import math

from studyapp.stimuli.encoding.codec import Codec, Encoding, Options
from studyapp.stimuli.encoding.format import Format

_STILL = 12  # a quantiser whose loss cannot be seen
_BLOCK = 64  # x265 keeps tables for one size in a process, so every preset must have the same


def _most_kbps(level: str) -> int:
    return 800_000


def _constant_bitrate(encoding: Encoding, kbps: int) -> Options:
    """With the buffer that H.264 has, so that the two can be compared."""
    rate = f"bitrate={kbps}:vbv-maxrate={kbps}:vbv-bufsize={math.ceil(kbps / 2)}"
    return _options(encoding.preset, encoding.keyframe_interval, rate)


def _constant_quality(encoding: Encoding, crf: int) -> Options:
    return _options(encoding.preset, encoding.keyframe_interval, f"crf={crf}")


def _still(format: Format) -> Options:
    return _options("superfast", math.ceil(format.fps), f"qp={_STILL}:bframes=0:ipratio=1:weightp=0")


def _options(preset: str, frames: int, rate: str) -> Options:
    """On one thread, because the bytes would depend on their number. `info` is a banner in the stream."""
    alone = "pools=none:frame-threads=1:wpp=0:lookahead-slices=0:log-level=none:info=0"
    closed = f"scenecut=0:open-gop=0:keyint={max(2, frames)}"
    return {"preset": preset, "x265-params": f"{alone}:ctu={_BLOCK}:{closed}:{rate}"}


HEVC = Codec(
    name="hevc",
    encoder="libx265",
    decoder="hevc",
    most_kbps=_most_kbps,
    highest_crf=51,
    constant_bitrate=_constant_bitrate,
    constant_quality=_constant_quality,
    still=_still,
    in_band_tag="hev1",
    reordering=2,
    costs=(2.5, 6, 2.3),
    efficiency=1.4,
    usual_share=0.94,
    smallest_side=_BLOCK + 2,  # in one row or column of blocks it reads unset memory, and its bytes vary
)
