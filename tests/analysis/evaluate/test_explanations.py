"""The tuned baselines, the sources of error, and the overall score from the trace."""

from dataclasses import replace

import numpy as np
import pytest

from analysis.evaluate.baselines import pool, smooth, tuned_baselines
from analysis.evaluate.bootstrap import mean_interval
from analysis.evaluate.error_sources import error_sources
from analysis.evaluate.pooling import pooled_against
from analysis.fit.options import FitOptions
from analysis.series import Series
from tests.support.viewers import known_series


@pytest.mark.parametrize(("kind", "viewer"), [("window", lambda x, n: pool(x, "mean", n)), ("smoother", smooth)])
def test_a_baseline_is_chosen_without_the_fold_that_it_predicts(kind, viewer):
    series = [
        replace(one, tvsq=viewer(one.inputs["stsq"], n), ci=None)
        for one, n in zip(known_series(), (3, 8), strict=False)
    ]
    tuned = tuned_baselines(series, FitOptions(), ["a", "b"])[kind]
    assert tuned.seconds == [8, 3]
    assert tuned.predictions[0] == pytest.approx(viewer(series[0].inputs["stsq"], 8))


def test_the_error_is_divided_as_it_was_made_though_stalls_shift_the_content():
    random, series, predictions = np.random.default_rng(0), [], []
    for group, blind in enumerate(random.normal(0, 3, (4, 501))):
        for video in range(5):
            stall = np.zeros(500)
            stall[10 : 10 + video] = 1
            series.append(Series(f"v{video}", f"g{group}", random.normal(0, 2, 500), None, {"stall": stall}))
            predictions.append(blind[np.cumsum(1 - stall).astype(int)] + random.normal(0, 1.5, 500))
    found = error_sources(series, predictions, [np.full(500, 2.0)] * 20, 0)
    assert (found.noise, found.shared, found.rest) == pytest.approx((4, 9, 2.25), rel=0.08)
    alone = error_sources(series[:1], predictions[:1], [np.full(500, np.nan)], 0)
    assert np.isnan([alone.noise, alone.shared]).all() and alone.rest == alone.total


def test_the_summary_that_made_the_overall_score_is_found():
    traces = list(np.random.default_rng(0).normal(50, 10, (20, 6)))
    overall = np.array([trace.min() / 20 + 1 for trace in traces])
    mean, lowest, end, together = pooled_against(traces, overall, list("abcd") * 5)
    assert (lowest.plcc, lowest.rmse, together.rmse) == pytest.approx((1, 0, 0), abs=1e-9)
    assert min(mean.rmse, end.rmse) > 0.1 and not pooled_against(traces[:3], overall[:3], list("abc"))


def test_the_interval_of_a_score_covers_95_percent_with_few_videos(monkeypatch):
    monkeypatch.setattr("analysis.evaluate.bootstrap.RESAMPLES", 1000)
    intervals = [mean_interval(values, 1) for values in np.random.default_rng(0).normal(size=(600, 10))]
    assert 0.93 <= np.mean([low <= 0 <= high for low, high in intervals]) <= 0.97
