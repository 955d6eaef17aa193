"""AV1, by SVT-AV1."""

import math
import os
from typing import get_args

from sessions.settings import Preset
from studyapp.stimuli.encoding.codec import Codec, Encoding, Options
from studyapp.stimuli.encoding.format import Format

_PRESETS = dict(zip(get_args(Preset), (11, 10, 9, 8, 7, 6, 5, 4, 2), strict=True))
_STILL = 10  # a quality whose loss cannot be seen

# It has no option for silence, and reads this when its first encoder opens. 1 leaves only errors.
os.environ.setdefault("SVT_LOG", "1")


def _most_kbps(level: str) -> int:
    return 100_000


def _constant_bitrate(encoding: Encoding, kbps: int) -> Options:
    """Its strictly constant mode is for calls, and gives up the reordering that makes AV1 efficient."""
    return _options(encoding.preset, encoding.keyframe_interval, "rc=1") | {"b": str(1000 * kbps)}


def _constant_quality(encoding: Encoding, crf: int) -> Options:
    return _options(encoding.preset, encoding.keyframe_interval, f"crf={crf}")


def _still(format: Format) -> Options:
    return _options("superfast", math.ceil(format.fps), f"crf={_STILL}:pred-struct=1")


def _options(preset: str, frames: int, rate: str) -> Options:
    """On one thread, because its rate control is repeatable only so."""
    return {"preset": str(_PRESETS[preset]), "svtav1-params": f"lp=1:scd=0:keyint={max(2, frames)}:{rate}"}


AV1 = Codec(
    name="av1",
    encoder="libsvtav1",
    decoder="libdav1d",
    most_kbps=_most_kbps,
    highest_crf=63,
    constant_bitrate=_constant_bitrate,
    constant_quality=_constant_quality,
    still=_still,
    in_band_tag="av01",
    smallest_side=64,
    costs=(1.5, 1.9, 2.5),
    efficiency=1.7,
    usual_share=0.75,
)
