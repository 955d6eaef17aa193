import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from analysis.errors import DataError
from analysis.evaluate.accuracy import evaluate, outages
from analysis.evaluate.baselines import needs_mapping, pool, pooled_predictions
from analysis.evaluate.cross_validation import cross_validate, fold_names, held_out_unit
from analysis.fit.estimation import FitOptions, fit
from analysis.series import Series
from tests.support.viewers import known_series

SERIES = known_series((40,) * 6, noise=1.5)
QUICK = FitOptions(order=1)


def test_an_outage_is_an_error_strictly_beyond_twice_ci_after_the_skipped_seconds():
    one = Series("v", "g", np.array([0.0, 0, 0, 0, np.nan, 0]), np.array([1.0, 1, 1, 1, 1, np.nan]))
    predicted = np.array([9.0, 2, -2.5, 0, 9, 9])
    assert outages(one, predicted, skip=1).tolist() == [False, False, True, False, False, False]
    scores = evaluate([one], [predicted], skip=1).mean
    assert (scores.outage, scores.rmse, scores.seconds) == pytest.approx((100 / 3, math.sqrt(91.25 / 4), 4))


def test_correlations_agree_with_scipy_and_are_averaged_over_videos():
    series = known_series((30, 90), noise=2)
    predictions = [one.inputs["stsq"] for one in series]  # full of ties
    mean = evaluate(series, predictions).mean
    pairs = [(x[12:], one.tvsq[12:]) for x, one in zip(predictions, series, strict=True)]
    assert mean.plcc == pytest.approx(np.mean([stats.pearsonr(*pair)[0] for pair in pairs]))
    assert mean.srocc == pytest.approx(np.mean([stats.spearmanr(*pair)[0] for pair in pairs]))


def test_an_undefined_figure_is_left_out_of_the_mean():
    flat = replace(SERIES[1], tvsq=np.full(40, 50.0), ci=np.zeros(40))
    found = evaluate([SERIES[0], flat], [SERIES[0].tvsq, SERIES[1].tvsq])
    assert np.isnan([found.videos["v1"].outage, found.videos["v1"].plcc, found.videos["v1"].srocc]).all()
    assert (found.mean.outage, found.mean.plcc) == pytest.approx((0, 1))


def test_one_name_in_two_groups_is_scored_twice():
    series = [replace(one, video="same") for one in SERIES[:2]]
    assert list(evaluate(series, [one.tvsq for one in series]).videos) == ["g0/same", "g1/same"]


@pytest.mark.parametrize("order", [1, "auto"])
def test_a_held_out_prediction_owes_nothing_to_its_own_groups_ratings(order):
    options = FitOptions(order=order, skip=20)
    spoilt = [replace(one, tvsq=-7 * one.tvsq, ci=None) if one.group == "g1" else one for one in SERIES]
    without = fit([one for one in SERIES if one.group != "g1"], options)
    predictions = cross_validate(spoilt, options)
    for n in (1, 4):
        assert predictions[n] == pytest.approx(without.predict(SERIES[n].inputs))


def test_with_one_group_each_video_is_held_out():
    series = [replace(one, group="only") for one in SERIES[:2]]
    assert (held_out_unit(SERIES), held_out_unit(series), held_out_unit(series[:1])) == ("group", "video", None)
    assert cross_validate(series, QUICK)[0] == pytest.approx(fit(series[1:], QUICK).predict(series[0].inputs))
    with pytest.raises(DataError, match="at least two videos"):
        cross_validate(series[:1])


@pytest.mark.parametrize(
    ("kind", "expected"),
    [("max", [1, 7, 7, 7, 4]), ("min", [1, 1, 1, 4, 1]), ("median", [1, 4, 4, 4, 4]), ("mean", [1, 4, 4, 5, 3])],
)
def test_pooling_looks_back_and_includes_the_current_second(kind, expected):
    pooled = pool(np.array([np.nan, 1, 7, 4, np.nan, 1]), kind, window=3)
    np.testing.assert_allclose(pooled, [np.nan, *expected])


def test_stsq_is_pooled_as_it_is_and_any_other_scale_is_mapped():
    assert pooled_predictions(SERIES, "stsq", "mean")[0] == pytest.approx(pool(SERIES[0].inputs["stsq"], "mean"))
    assert needs_mapping([replace(one, tvsq=1 + one.tvsq / 25) for one in SERIES], "stsq")
    falling = [
        replace(one, tvsq=1 + pool(one.inputs["stsq"], "max") / 25, inputs={"blur": -one.inputs["stsq"]})
        for one in SERIES
    ]
    assert pooled_predictions(falling, "blur", "max")[0] == pytest.approx(falling[0].tvsq)


def test_groups_that_share_a_video_are_held_out_together():
    again = replace(SERIES[0], group="g1")
    namesake = replace(SERIES[1], video=SERIES[0].video, group="g2")
    assert fold_names([*SERIES[:3], again, namesake]) == ["g0 + g1", "g0 + g1", "g2", "g0 + g1", "g2"]
    assert held_out_unit([SERIES[0], again]) is None
