"""H.264, by x264."""

import math
import re

from studyapp.stimuli.encoding.codec import Codec, Encoding, Options
from studyapp.stimuli.encoding.format import Format

# For each level of the High profile, the most macroblocks in a frame and in a second, and the most kbit/s.
_LEVELS = {
    "4.1": (8_192, 245_760, 62_500),
    "4.2": (8_704, 522_240, 62_500),
    "5.1": (36_864, 983_040, 300_000),
    "5.2": (36_864, 2_073_600, 300_000),
    "6.2": (139_264, 16_711_680, 1_000_000),
}
LOSSLESS = 0
"""The quantiser that loses nothing."""
_STILL = 12  # a quantiser whose loss cannot be seen
_SEI = 6
_THREADS = 4  # the bytes depend on the number, and a rebuilt reference must keep its hash


def _level_for(format: Format, kbps: int) -> str:
    """Left to itself x264 would choose a level for each bitrate, and the parameter sets would differ."""
    blocks = math.ceil(format.width / 16) * math.ceil(format.height / 16)
    needs = (blocks, math.ceil(blocks * format.fps), kbps)
    fitting = (name for name, most in _LEVELS.items() if all(a <= b for a, b in zip(needs, most, strict=True)))
    return next(fitting, "6.2")


def _most_kbps(level: str) -> int:
    return _LEVELS[level][2]


def quickest(format: Format, quantiser: int) -> Options:
    """For a reference, whatever the study's codec.

    The quickest preset is also the quickest to decode, which the ladder and every session have to do.
    """
    return {"preset": "ultrafast", "qp": str(quantiser), "threads": str(_THREADS)} | _closed(math.ceil(format.fps))


def _constant_bitrate(encoding: Encoding, kbps: int) -> Options:
    """On one thread, because x264's rate control is repeatable only so.

    The buffer holds half a second. With a longer one, the first second of each piece comes out worse than the rest.
    """
    rate = f"bitrate={kbps}:vbv-maxrate={kbps}:vbv-bufsize={math.ceil(kbps / 2)}"
    return _rung(encoding, rate)


def _constant_quality(encoding: Encoding, crf: int) -> Options:
    return _rung(encoding, f"crf={crf}")


def _rung(encoding: Encoding, rate: str) -> Options:
    options = {"preset": encoding.preset, "level": encoding.level}
    return options | _closed(encoding.keyframe_interval, "stitchable=1", rate)


def _still(format: Format) -> Options:
    """Without B-frames, so that it can break off at any frame, and at one quantiser, so that nothing flickers."""
    options = {"preset": "superfast", "qp": str(_STILL), "level": _level_for(format, 0)}
    return options | _closed(math.ceil(format.fps), "bframes=0:ipratio=1:weightp=0")


def _without_banner(packet: bytes) -> bytes:
    """x264 opens a stream with its settings, in 6 kbit. In every second of a low rung, that would count."""
    units = re.split(b"\0?\0\0\1", packet)[1:]
    return b"".join(b"\0\0\0\1" + unit for unit in units if unit[0] & 0x1F != _SEI)


def _closed(frames: int, *x264: str) -> Options:
    keyint = f"keyint={max(2, frames)}"  # at 1, x264 would turn to an intra profile that few players know
    return {"forced-idr": "1", "x264-params": ":".join(["scenecut=0:open-gop=0:cpu-independent=1", *x264, keyint])}


H264 = Codec(
    name="h264",
    encoder="libx264",
    decoder="h264",
    highest_crf=51,
    level_for=_level_for,
    most_kbps=_most_kbps,
    constant_bitrate=_constant_bitrate,
    still=_still,
    constant_quality=_constant_quality,
    without_banner=_without_banner,
    in_band_tag="avc3",
    reordering=2,
    usual_share=0.9,
    shares_parameter_sets=True,
)
