from dataclasses import replace

import numpy as np
import pytest

from analysis.errors import DataError
from analysis.evaluate.accuracy import evaluate
from analysis.evaluate.stall_effect import stall_effect
from analysis.fit.estimation import FitOptions, fit
from analysis.fit.objective import squared_error
from analysis.fit.optimisers import Search
from analysis.fit.options import default_inputs
from analysis.fit.stall_objective import StallObjective
from analysis.fit.training_set import training_set
from analysis.model.online import OnlinePredictor
from analysis.model.properties import output_range
from tests.support.viewers import known_series, stalled_series

SERIES, UNSEEN = stalled_series(), stalled_series(seed=1)
OPTIONS = FitOptions(("stsq", "stall"), order=3, skip=0)


@pytest.fixture(scope="module")
def model():
    return fit(SERIES, OPTIONS)


def rmse(model, series):
    return evaluate(series, [model.predict(one.inputs) for one in series], 0).mean.rmse


@pytest.mark.parametrize("names", [("stall",), ("other", "stall", "stsq")])
def test_the_gradient_is_exact_and_the_model_is_the_one_that_was_optimised(names):
    series = [replace(one, inputs={**one.inputs, "other": np.sin(one.tvsq)}) for one in stalled_series(3, 60)]
    series[0].tvsq[5] = series[1].inputs["stsq"][:2] = np.nan
    series[2].inputs["stall"][15:50] = 1.0  # beyond the viewer's patience
    data = training_set(series, FitOptions(names, skip=0))
    objective = StallObjective(data, 4, names)
    search = Search(objective, *objective.prior())
    phi = search.phi + np.random.default_rng(0).normal(0, 0.3, len(search.phi))

    def cost(phi):
        return search.cost(phi, objective.error)

    expected = [(cost(phi + d)[0] - cost(phi - d)[0]) / 2e-6 for d in 1e-6 * np.eye(len(phi))]
    assert cost(phi)[1] == pytest.approx(expected, rel=1e-5, abs=1e-8)
    model = objective.model(phi)
    errors = np.concatenate([model.predict(one.inputs) - one.tvsq for one in series])
    assert np.nanmean(errors**2) == pytest.approx(objective(phi, squared_error)[0] * data.units.spread**2)
    assert model.inputs == names


def test_it_predicts_other_viewers_stalls_far_better_than_the_papers_model(model):
    paper = fit(SERIES, replace(OPTIONS, model="paper"))
    assert (model.kind, paper.kind) == ("stall", "paper")
    assert rmse(model, UNSEEN) < min(1.5, 0.6 * rmse(paper, UNSEEN))
    assert (model.order, len(model.b), model.gain) == (3, 4, pytest.approx(1))


def test_without_a_stall_it_is_the_papers_model_and_no_default_input():
    calm = [replace(one, inputs={**one.inputs, "stall": np.zeros(80)}) for one in known_series()]
    assert fit(calm, OPTIONS).stalls is None
    assert (default_inputs(calm), default_inputs(SERIES)) == (("stsq",), ("stsq", "stall"))


def test_it_is_causal_and_predicts_while_loading(model):
    inputs = UNSEEN[0].inputs
    whole = model.predict(inputs)
    assert inputs["stall"][0] == 1 and np.isfinite(whole).all()
    for end in (0, 1, 2, 20):
        assert model.predict({name: x[:end] for name, x in inputs.items()}) == pytest.approx(whole[:end])
    assert model.predict({**inputs, "stsq": np.nan_to_num(inputs["stsq"])}) == pytest.approx(whole)


def test_online_it_gives_the_same(model):
    inputs = {name: x.copy() for name, x in UNSEEN[0].inputs.items()}
    inputs["stsq"][[2, 6]] = np.nan
    viewer, found = OnlinePredictor(model), []
    for stsq, stall in zip(inputs["stsq"], inputs["stall"], strict=True):
        viewer.copy().step({"stsq": 10, "stall": 0.5})
        found.append(viewer.step({"stall": 1} if stall == 1 else {"stsq": stsq, "stall": stall}))
    np.testing.assert_allclose(found, model.predict(inputs))
    assert np.flatnonzero(np.isnan(found)).tolist() == [2]
    with pytest.raises(DataError, match="also needs stall"):
        viewer.step(50)


def test_stall_alone_is_enough_and_scores_may_be_of_impairment():
    options = replace(OPTIONS, inputs=("stall",))
    alone = fit(SERIES, options)
    flipped = fit([replace(one, tvsq=100 - one.tvsq) for one in SERIES], options)
    predicted = alone.predict(UNSEEN[0].inputs)
    assert np.corrcoef(predicted, UNSEEN[0].tvsq)[0, 1] > 0.85
    assert 100 - flipped.predict(UNSEEN[0].inputs) == pytest.approx(predicted, abs=0.05)
    assert OnlinePredictor(alone).step(1.0) == pytest.approx(predicted[0])


def test_no_prediction_leaves_the_output_range(model):
    random = np.random.default_rng(0)
    inputs = {"stsq": np.repeat(random.choice([0, 100], 60), 40), "stall": np.repeat(random.choice([0, 0, 1], 48), 50)}
    low, high = output_range(model)
    assert low <= model.predict(inputs).min() < model.predict(inputs).max() <= high


def test_the_effect_of_a_stall_is_that_of_the_viewers(model):
    effect = stall_effect(model, SERIES)
    short, _, five, _ = effect.dips
    assert effect.steady == pytest.approx(effect.quality["stsq"], abs=2)
    assert five.drop == pytest.approx(effect.steady - 18, abs=2) and short.drop < five.drop
    assert 3 <= five.half_forgiven_s <= 6 and 12 <= five.forgiven_s <= 25
    assert effect.longest_seen_s == pytest.approx(5.4)


def test_figures_beyond_the_data_are_marked_and_all_have_intervals(model):
    stall = np.repeat([1.0, 0.0, 1.0, 0.0], [2, 40, 3, 6])
    short = [replace(SERIES[0], inputs={"stsq": np.full(51, 50.0), "stall": stall})]
    effect = stall_effect(model, short, [fit(SERIES[:n] + SERIES[n + 1 :], OPTIONS) for n in range(4)])
    _, two, five, _ = effect.dips
    assert effect.followed_s == 6  # the 40 s after the initial buffering do not count
    assert two.extrapolated == ("forgiven_s",)
    assert five.extrapolated == ("drop", "half_forgiven_s", "forgiven_s")
    assert two.intervals["drop"][0] < two.drop < two.intervals["drop"][1] < 1.5 * two.drop
    assert set(two.intervals) == set(five.extrapolated)


def test_a_stall_that_is_no_share_is_refused(model):
    with pytest.raises(DataError, match="from 0 to 1"):
        model.predict({"stsq": [50, 50], "stall": [0, 3]})
