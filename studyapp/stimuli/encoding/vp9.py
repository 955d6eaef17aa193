"""VP9, by libvpx."""

import math
from typing import get_args

from sessions.settings import Preset
from studyapp.stimuli.encoding.codec import Codec, Encoding, Options
from studyapp.stimuli.encoding.format import Format

_SPEEDS = dict(zip(get_args(Preset), (5, 5, 4, 4, 3, 2, 1, 1, 0), strict=True))
_STILL = 8  # a quantiser whose loss cannot be seen


def _most_kbps(level: str) -> int:
    return 800_000


def _constant_bitrate(encoding: Encoding, kbps: int) -> Options:
    bits = str(1000 * kbps)
    rate = {"b": bits, "minrate": bits, "maxrate": bits, "bufsize": bits}
    return _options(encoding.preset, encoding.keyframe_interval) | rate


def _constant_quality(encoding: Encoding, crf: int) -> Options:
    return _options(encoding.preset, encoding.keyframe_interval) | {"crf": str(crf), "b": "0"}


def _still(format: Format) -> Options:
    fixed = dict.fromkeys(("crf", "qmin", "qmax"), str(_STILL))
    return _options("superfast", math.ceil(format.fps)) | fixed | {"b": "0", "lag-in-frames": "0"}


def _options(preset: str, frames: int) -> Options:
    """Equal bounds on the keyframes' distance keep it from adding one at a cut."""
    interval = str(max(2, frames))
    return {"deadline": "good", "cpu-used": str(_SPEEDS[preset]), "g": interval, "keyint_min": interval}


VP9 = Codec(
    name="vp9",
    encoder="libvpx-vp9",
    decoder="vp9",
    most_kbps=_most_kbps,
    highest_crf=63,
    constant_bitrate=_constant_bitrate,
    constant_quality=_constant_quality,
    still=_still,
    in_band_tag="vp09",
    costs=(4.4, 7, 1.2),
    efficiency=1.3,
)
