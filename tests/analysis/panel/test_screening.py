import math
from dataclasses import replace

import numpy as np
import pytest

from analysis.panel.screening import kurtosis_outliers, subject_health
from tests.analysis.panel.test_reliability import noisy_panel, votes


def steps(seconds=400):
    return np.repeat(np.random.default_rng(3).normal(size=seconds // 5), 5)


def test_agreement_is_with_the_others_alone():
    z = noisy_panel(5, 80, noise=1)
    assert subject_health([votes(z)])[0].agreement == pytest.approx(np.corrcoef(z[0], z[1:].mean(axis=0))[0, 1])


def test_a_random_and_a_reversed_subject_are_flagged_and_nobody_else():
    z = noisy_panel(12, 300, noise=0.3)
    z[3], z[7] = np.random.default_rng(1).normal(size=300), -z[7]
    assert [one.subject for one in subject_health([votes(z)]) if one.low_agreement] == ["s3", "s7"]


def test_lag_and_reaction_are_recovered():
    quality = steps()
    delays = [2, 2, 2, 2, 2, 2, 5, 0]
    health = subject_health([votes([np.roll(quality, delay) for delay in delays], stimulus=quality)])
    assert [one.reaction_s for one in health] == pytest.approx(delays, abs=0.1)
    assert [one.lag_s for one in health] == pytest.approx([delay - 2 for delay in delays], abs=0.1)


def test_a_random_subject_has_no_lag():
    health = subject_health([votes([steps(), *np.random.default_rng(0).normal(size=(10, 400))], stimulus=steps())])
    assert [math.isnan(one.reaction_s) for one in health] == [False] + [True] * 10


def test_half_a_second_of_lag_shows():
    quality = steps()
    health = subject_health([votes([quality, quality, (np.roll(quality, 1) + np.roll(quality, 2)) / 2])])
    assert health[2].lag_s == pytest.approx(1.5, abs=0.1)


def test_flat_stretches_the_scale_and_outliers():
    scores = np.arange(101.0)
    scores[20:45], scores[60:69] = 20, 60  # 25 s count as flat, 9 s do not
    panel = replace(votes([scores]), outliers=np.arange(101)[None] < 3)
    (one,) = subject_health([panel])
    assert (one.low, one.high, one.longest_flat_s) == (5, 95, 25)
    assert (one.flat_share, one.outlier_share) == (25 / 101, 3 / 101)
    assert math.isnan(one.agreement) and math.isnan(one.lag_s) and not one.low_agreement and not one.bt500_flag


def test_a_missing_score_ends_a_flat_stretch():
    (one,) = subject_health([votes([[5] * 8 + [np.nan] + [5] * 7])])
    assert (one.longest_flat_s, one.flat_share) == (8, 0)


def test_the_kurtosis_rule_takes_its_limit_from_the_shape():
    near_normal = [-2, -1, -1, 0, 0, 0, 0, 1, 1, 3.5]  # kurtosis 3.8, and the last lies 2.2 SD out
    heavy_tailed = [0] * 9 + [4]  # kurtosis 8.1, and the last lies 2.8 SD out
    far = kurtosis_outliers(np.array([near_normal, heavy_tailed, np.negative(near_normal)], float).T)
    assert far[-1].tolist() == [1, 0, -1] and not far[:-1].any()


def test_the_kurtosis_rule_flags_the_erratic_and_not_the_biased():
    z = noisy_panel(24, 400, noise=0.3)
    z[0] += np.where(np.arange(400) % 2, 0.8, -0.8)
    z[1] += 0.8
    health = subject_health([votes(z)])
    assert [one.subject for one in health if one.bt500_flag] == ["s0"]
    assert health[1].bt500_share > 0.05 and health[1].bt500_balance == 1


def test_nobody_is_rejected_for_agreeing():
    z = np.tile(steps() / 3, (7, 1)) * (1 + 1e-16 * np.arange(7))[:, None]
    for one in subject_health([votes(z)]):
        assert one.agreement == pytest.approx(1) and one.bt500_share == 0 and not one.bt500_flag


@pytest.mark.parametrize(("of_picture", "of_stall"), [(0.3, 45), (0, 45), (1, 0)])
def test_a_stall_that_follows_a_drop_in_quality_is_not_taken_for_a_slow_reaction(of_picture, of_stall):
    random, panel = np.random.default_rng(0), []
    for start in (12, 20, 15, 24):
        quality, stall = random.normal(70, 2, 60), np.zeros(60)
        quality[start : start + 20] -= 25
        stall[start + 7 : start + 11] = 1
        scores = np.roll(of_picture * quality - of_stall * stall, 1) + random.normal(0, 1, (4, 60))
        panel.append(replace(votes(scores, stimulus=np.where(stall, np.nan, quality)), stall=stall))
    assert [one.reaction_s for one in subject_health(panel)] == pytest.approx([1] * 4, abs=0.2)


def test_a_reaction_that_two_causes_would_explain_is_empty():
    quality = np.repeat([70.0, 45, 60], [20, 25, 15])
    stall = (np.arange(60) // 4 == 3) * 1.0  # it begins 8 s before the drop
    scores = np.roll(quality, 1) - 30 * np.roll(stall, 9)
    panel = [replace(votes([scores] * 3, stimulus=quality), stall=stall)] * 3
    assert not any(one.reaction_s > 2 for one in subject_health(panel))
