import math

import numpy as np
import pytest

from analysis.evaluate.bootstrap import mean_interval


def test_many_videos_give_the_normal_interval():
    values = np.random.default_rng(0).normal(8, 3, 200)
    half = 1.96 * values.std() / math.sqrt(200)
    assert mean_interval(values, seed=1) == pytest.approx((values.mean() - half, values.mean() + half), abs=0.03)


def test_the_seed_decides_and_the_order_of_videos_does_not():
    values = list(np.random.default_rng(0).normal(size=15))
    assert mean_interval(values, 1) == mean_interval(values[::-1], 1) != mean_interval(values, 2)


def test_videos_without_the_figure_do_not_count():
    assert mean_interval([4.0, math.nan, 4.0, 4.0], 1) == (4, 4)
    assert mean_interval([1.0, 2.0, math.nan], 1) is None
