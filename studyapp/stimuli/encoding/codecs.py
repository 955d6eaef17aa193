"""The codecs, by name."""

import math

from studyapp.stimuli.conditions.playout import Rendition
from studyapp.stimuli.encoding.av1 import AV1
from studyapp.stimuli.encoding.h264 import H264
from studyapp.stimuli.encoding.hevc import HEVC
from studyapp.stimuli.encoding.vp9 import VP9

CODECS = {codec.name: codec for codec in [H264, HEVC, AV1, VP9]}


def rough_kbps(rendition: Rendition) -> float:
    """Its bitrate, or a guess for one of `crf`, to put rungs in order before any is encoded."""
    if not rendition.crf:
        return rendition.kbps
    share = rendition.crf / CODECS[rendition.codec].highest_crf
    return float(math.prod(rendition.size or ()) ** 0.75 * 2 ** (-8.5 * share))
