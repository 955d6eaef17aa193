from dataclasses import replace

import numpy as np
import pytest

from analysis.evaluate import comparison as module
from analysis.evaluate.accuracy import evaluate
from analysis.evaluate.comparison import assess
from analysis.evaluate.cross_validation import cross_validate, fold_jobs, fold_names
from analysis.fit.estimation import fit
from analysis.fit.options import FitOptions
from tests.studyapp.report.panels import made_series

OPTIONS = FitOptions(order=2, model="paper")


@pytest.fixture(scope="module")
def assessed():
    series = made_series(groups=3, videos=1)
    series = [replace(one, inputs={**one.inputs, "other ratings": one.tvsq}) for one in series]
    series[0] = replace(series[0], inputs={**series[0].inputs, "vmaf": np.arange(40.0)})
    return assess(series, OPTIONS)


def test_the_model_and_its_scores_are_those_of_fit(assessed):
    series = assessed.series
    assert assessed.main.model == fit(series, OPTIONS)
    assert assessed.main.held_out.mean == evaluate(series, cross_validate(series, OPTIONS)).mean
    assert assessed.comparison.base is assessed.main


def test_the_true_input_beats_noise_and_pooling(assessed):
    stsq, noise = assessed.comparison.inputs
    assert stsq.held_out.mean.rmse < 2 and noise.held_out.mean.rmse > 6
    assert all(baseline.mean.rmse > 5 for baseline in assessed.baselines.values())
    assert assessed.system.peak_delay == 1
    assert assessed.comparison.inputs_left_out == ["vmaf"]


def test_each_rival_differs_in_one_choice(assessed):
    comparison = assessed.comparison
    assert comparison.other_output.model == fit(assessed.series, replace(OPTIONS, linear_output=True))
    assert comparison.other_optimiser.options == replace(OPTIONS, optimiser="paper")


def test_merged_folds_keep_groups_whole_and_no_chosen_order_leaks(monkeypatch):
    seen = []

    def spy(series, options, folds):
        seen.append(("".join(name[-1] for name in fold_names(series, folds)), options.order))
        return fold_jobs(series, options, folds)

    monkeypatch.setattr(module, "MAX_COMPARISON_FOLDS", 2)
    monkeypatch.setattr(module, "fold_jobs", spy)
    series = [replace(one, inputs={"stsq": one.inputs["stsq"]}) for one in made_series(3, 2, seconds=20)]
    assert assess(series, FitOptions(order="auto")).comparison.folds == 2
    assert seen == [("001122", "auto"), *[("112211", 12)] * 3]
