import numpy as np
import pytest

from tests.support.videos import moving, write_video


def coarse(number, size):
    """`moving`, with fewer levels."""
    return moving(number, size) // np.uint8(24) * np.uint8(24)


@pytest.fixture
def pair(tmp_path):
    """Write a reference and a distorted copy."""

    def write(frames=12, size=(64, 48), fps=6, suffix=".y4m", draw=coarse):
        reference = write_video(tmp_path / f"ref{suffix}", frames, size, fps)
        return reference, write_video(tmp_path / f"dist{suffix}", frames, size, fps, draw=draw)

    return write
