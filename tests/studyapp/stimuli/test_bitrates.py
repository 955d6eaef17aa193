from fractions import Fraction

import numpy as np
import pytest

from studyapp.stimuli.encoding.bitrates import choose_bitrates
from studyapp.stimuli.encoding.codec import Encoding
from studyapp.stimuli.encoding.format import Format
from studyapp.stimuli.encoding.h264 import H264

HD = Format(1280, 720, Fraction(30), "bt709")


def choose(halfway_kbps, count):
    """For made-up seconds that reach an STSQ of 50 at `halfway_kbps`: the ladder's scores, and how many were tried."""
    tried = set()

    def measure(bitrates):
        tried.update(bitrates)
        return {kbps: 83.5 - 33.5 * (kbps / np.asarray(halfway_kbps)) ** -0.4 for kbps in bitrates}

    chosen = choose_bitrates(measure, count, (30, 70), Encoding(H264, HD, "medium", "4.1"))
    assert chosen == sorted(set(chosen)) and len(chosen) == count
    return np.array(list(measure(chosen).values())), len(tried)


@pytest.mark.parametrize("halfway_kbps", [(80, 120), (300, 900), (3000, 6000), (100, 3000)])
def test_every_second_spans_the_levels_with_few_encodes_wasted(halfway_kbps):
    scores, tried = choose(np.geomspace(*halfway_kbps, 30), 28)
    assert scores[0].max() <= 31 and scores[-1].min() >= 69
    assert tried <= 31
    assert np.abs(scores[..., None] - np.linspace(30, 70, 81)).min(axis=0).mean() < 1


def test_a_second_that_nothing_degrades_does_not_thin_the_ladder():
    scores, _ = choose([1e-6, *np.geomspace(500, 900, 30)], 28)
    assert np.abs(scores[:, 1:, None] - np.linspace(30, 70, 81)).min(axis=0).mean() < 0.6


@pytest.mark.parametrize("count", [2, 3, 5, 13, 200])
@pytest.mark.parametrize("halfway_kbps", [1e-6, 600, 1e9])
def test_there_are_always_as_many_rungs_as_were_asked_for(count, halfway_kbps):
    assert len(choose([halfway_kbps], count)[0]) == count


def test_the_level_holds_the_picture_and_the_bitrate():
    full = Format(1920, 1080, Fraction(60), "bt709")
    assert [H264.level_for(HD, 0), H264.level_for(HD, 100_000), H264.level_for(full, 0)] == ["4.1", "5.1", "4.2"]
