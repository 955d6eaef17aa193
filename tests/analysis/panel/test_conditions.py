import numpy as np
import pytest
from scipy import stats

from analysis.panel.conditions import Means
from analysis.panel.contrasts import holm
from analysis.panel.intervals import subjects_to_find
from tests.support.voters import ballots_of, null_study


def interval(values):
    return values.mean(), stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)


def test_a_complete_design_gives_students_t_on_the_subjects_means():
    scores = null_study(np.random.default_rng(0), 9, 4, 3)[0] + [0, -0.3, -0.7]
    means, each = Means(ballots_of(scores), 5), scores.mean(axis=1)
    lost = scores - scores[:, :, :1] + 5
    for rows, axis in ((means.conditions, 1), (means.sources, 2)):
        for one, own, relative in zip(rows, scores.mean(axis).T, lost.mean(axis).T, strict=True):
            assert (one.mos, one.ci, one.dmos, one.dmos_ci) == pytest.approx((*interval(own), *interval(relative)))
    assert (means.videos[5].dmos, means.videos[5].dmos_ci) == pytest.approx(interval(lost[:, 1, 2]))
    for pair, (a, b) in zip(means.pairs, [(0, 1), (0, 2), (1, 2)], strict=True):
        own, by_source = each[:, a] - each[:, b], (scores[:, :, a] - scores[:, :, b]).mean(axis=0)
        assert (pair.difference, pair.ci, pair.sd, pair.freedom) == pytest.approx((*interval(own), own.std(ddof=1), 8))
        assert pair.unadjusted_p == pytest.approx(stats.ttest_rel(each[:, a], each[:, b]).pvalue)
        assert (pair.spread, pair.ci_over_sources) == pytest.approx((by_source.std(ddof=1), interval(by_source)[1]))
    assert means.pairs[1].p == pytest.approx(3 * means.pairs[1].unadjusted_p) and not means.cautions


def test_holms_method():
    assert holm(np.array([0.04, np.nan, 0.01, 0.03, 0.6])) == pytest.approx(
        [0.09, np.nan, 0.04, 0.09, 0.6], nan_ok=True
    )


def test_neither_lenient_subjects_nor_easy_sources_pass_for_a_better_condition():
    bias, source = np.repeat([1.0, -1], 6), np.array([2.0, 2.5, 3.5, 4])
    scores = bias[:, None, None] + source[:, None] + np.array([0, -0.25])
    scores[:6, 1:, 1] = scores[6:, :3, 0] = np.nan  # the lenient mostly see c0, and the harsh c1
    scores[0, 3, 0] = scores[7, 0, 1] = np.nan
    means = Means(ballots_of(scores), 5)
    assert np.nanmean(scores[:, :, 0]) - np.nanmean(scores[:, :, 1]) > 1
    assert means.pairs[0].difference == pytest.approx(0.25)
    assert np.array([(one.mos, one.dmos) for one in means.conditions]) == pytest.approx(
        np.array([[3, 5], [2.75, 4.75]])
    )


def test_a_condition_that_lacks_a_source_is_compared_on_the_others():
    scores = null_study(np.random.default_rng(1), 8, 4, 2)[0]
    scores[:, 3, 1] = np.nan
    means = Means(ballots_of(scores))
    own = (scores[:, :3, 0] - scores[:, :3, 1]).mean(axis=1)
    assert (means.pairs[0].difference, means.pairs[0].ci) == pytest.approx(interval(own))
    assert "Not every source has votes in c1" in means.cautions[0] and np.isnan(means.conditions[1].dmos)


def test_groups_with_no_video_in_common_get_a_test_between_subjects():
    scores = null_study(np.random.default_rng(2), 12, 3, 2)[0]
    scores[:6, :, 0] = scores[6:, :, 1] = np.nan
    means = Means(ballots_of(scores))
    welch = stats.ttest_ind(scores[6:, :, 0].mean(axis=1), scores[:6, :, 1].mean(axis=1), equal_var=False)
    assert (means.pairs[0].p, means.pairs[0].freedom) == pytest.approx((welch.pvalue, welch.df))
    assert "2 groups" in means.cautions[0]


def test_unequal_shares_keep_the_error_rate_and_the_coverage():
    studies = [Means(ballots_of(null_study(np.random.default_rng(n), share=(0.2, 0.8))[0])) for n in range(150)]
    assert np.mean([any(pair.differs for pair in one.pairs) for one in studies]) <= 0.08
    assert 0.93 <= np.mean([abs(pair.difference) <= pair.ci for one in studies for pair in one.pairs]) <= 0.97
    assert 0.92 <= np.mean([abs(row.mos - 3) <= row.ci for one in studies for row in one.conditions]) <= 0.98


def test_one_subject_or_unanimous_ones_prove_little():
    alone = Means(ballots_of(np.array([[[5.0, 3], [4, 3]]])), 5)
    assert alone.pairs[0].difference == pytest.approx(1.5)
    assert np.isnan([alone.pairs[0].p, alone.pairs[0].ci, alone.conditions[0].ci, alone.conditions[0].dmos_ci]).all()
    alike = Means(ballots_of(np.tile([5.0, 4, 4], (3, 2, 1))))
    assert [pair.unadjusted_p for pair in alike.pairs] == pytest.approx([0.25, 0.25, 1])


def test_the_subjects_that_a_difference_takes_are_those_of_the_usual_tables():
    assert [subjects_to_find(effect, 1) for effect in (0.2, 0.5, -0.8, 1)] == [199, 34, 15, 10]
    assert subjects_to_find(0.25, 0.5, pairs=5) == 51 and subjects_to_find(40, 1) == 2
    assert {subjects_to_find(0, 1), subjects_to_find(1, np.nan), subjects_to_find(1e-6, 1)} == {None}
