"""What a video is for in its session."""

from enum import StrEnum


class Role(StrEnum):
    """Records, tables and JSON hold the plain word, which equals its member. Messages quote it as a word too."""

    TRAINING = "training"
    REFERENCE = "reference"
    TEST = "test"

    __repr__ = str.__repr__
