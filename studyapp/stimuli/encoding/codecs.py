"""The codecs, by name."""

from studyapp.stimuli.encoding.h264 import H264

CODECS = {codec.name: codec for codec in [H264]}
DEFAULT_CODEC = CODECS["h264"]
"""Of the rungs, and always of a reference, whose bytes must not change."""
