import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from analysis.errors import DataError
from analysis.model.filtering import from_reflections, respond, root_radius
from analysis.model.hammerstein_wiener import InputStage, Model
from analysis.model.input_scales import Scale, choose_scale
from analysis.model.online import OnlinePredictor
from analysis.model.properties import describe, impulse_response, initial_state_effect, is_concave, output_range
from analysis.series import Series

STSQ = InputStage("stsq", Scale(), (0.1, -2.0, -1.0, 2.0))
SSIM = InputStage("ssim", Scale("log-gap", 1e-4), (0.5, -2.0, 0.0, 1.0))
MODEL = Model((STSQ,), b=(0.1, 0.5, -0.3), f=(0.9, -0.2), gamma=(2.0, 0.1, 10.0, 80.0))
X = np.random.default_rng(0).uniform(0, 100, 60)


def by_the_equations(model, x):
    beta, gamma, r = model.stages[0].beta, model.gamma, model.order
    u = [beta[2] + beta[3] / (1 + math.exp(-(beta[0] * value + beta[1]))) for value in x]
    before = model.start[0] * u[0] + model.start[1]
    u, v = [before] * r + u, [before * sum(model.b) / (1 - sum(model.f))] * r
    for t in range(r, len(u)):
        v.append(sum(model.b[d] * u[t - d] for d in range(r + 1)) + sum(model.f[d] * v[t - 1 - d] for d in range(r)))
    return [gamma[2] + gamma[3] / (1 + math.exp(-(gamma[0] * value + gamma[1]))) for value in v[r:]]


@pytest.mark.parametrize("start", [(1.0, 0.0), (0.3, -0.5)])
@pytest.mark.parametrize("length", [1, 2, 60])
def test_prediction_follows_the_equations(start, length):
    model = replace(MODEL, start=start)
    assert model.predict({"stsq": X[:length]}) == pytest.approx(by_the_equations(model, X[:length]))


def test_the_filter_agrees_with_scipy():
    assert respond(np.array(MODEL.b), np.array(MODEL.f), X) == pytest.approx(lfilter(MODEL.b, [1, -0.9, 0.2], X))


def test_a_missing_input_repeats_the_one_before():
    predicted = MODEL.predict({"stsq": np.array([np.nan, 30, np.nan, np.inf, 60])})
    assert np.isnan(predicted[0])
    assert predicted[1:] == pytest.approx(by_the_equations(MODEL, [30, 30, 30, 60]))


def test_no_seconds_give_no_prediction():
    assert MODEL.predict({"stsq": np.empty(0)}).shape == (0,)


def test_an_absent_input_is_named():
    with pytest.raises(DataError, match="needs stsq, but was given psnr"):
        MODEL.predict({"psnr": X})


@pytest.mark.parametrize("f", [(1.0, 0.0), (0.0, -1.0), (2.0, -1.0), (0.5, 0.6), (math.nan, 0.0)])
def test_an_unstable_model_cannot_be_made(f):
    with pytest.raises(DataError):
        replace(MODEL, f=f)


@given(st.lists(st.floats(-0.95, 0.95), min_size=1, max_size=12))
def test_any_reflection_coefficients_give_roots_within_the_bound(k):
    assert root_radius(from_reflections(np.array(k), 0.8)[0]) < 0.8 + 1e-6


@pytest.mark.parametrize(
    ("name", "values", "kind"),
    [
        ("stsq", X, "linear"),
        ("MS-SSIM", 0.9 + X / 1000, "log-gap"),
        ("ssim", X / 5, "linear"),  # in decibels
        ("strred", X, "log"),
        ("unknown", X, "linear"),
        ("unknown", np.exp(X / 12), "log"),
        ("unknown", 1 - np.exp(-X / 12), "log-gap"),
        ("stalled", (X > 90) * 1.0, "linear"),
    ],
)
def test_each_metric_gets_its_scale(name, values, kind):
    assert choose_scale(name, values).kind == kind


@given(st.lists(st.tuples(st.floats(0, 100) | st.just(math.nan), st.floats(0, 1) | st.just(math.nan)), min_size=1))
def test_online_equals_batch(seconds):
    model = replace(MODEL, stages=(STSQ, SSIM), start=(0.5, 0.2))
    predictor, (stsq, ssim) = OnlinePredictor(model), np.array(seconds).T
    online = [predictor.step({"stsq": a, "ssim": b}) for a, b in seconds]
    np.testing.assert_allclose(online, model.predict({"stsq": stsq, "ssim": ssim}), atol=1e-10)


def test_a_copy_tries_an_alternative_without_touching_the_original():
    predictor = OnlinePredictor(MODEL)
    predictor.step(50)
    assert predictor.copy().step(10) == pytest.approx(by_the_equations(MODEL, [50, 10])[1])
    assert predictor.step(90) == pytest.approx(by_the_equations(MODEL, [50, 90])[1])


def test_online_state_does_not_grow():
    predictor, sizes = OnlinePredictor(MODEL), set()
    for _ in range(5):
        for x in X:
            predictor.step(x)
        sizes.add(len(pickle.dumps(predictor)))
    assert len(sizes) == 1


def test_one_number_is_too_little_for_two_inputs():
    with pytest.raises(DataError, match="also needs ssim"):
        OnlinePredictor(replace(MODEL, stages=(STSQ, SSIM))).step(50)


def test_a_first_order_system_is_described_exactly():
    system = describe(replace(MODEL, b=(0.0, -2.0), f=(0.5,)), [])
    assert system.impulse_response[:4] == pytest.approx([0, -2, -1, -0.5])
    assert (system.root_radius, system.tau) == pytest.approx((0.5, 3 / math.log(2)))
    assert (system.peak_delay, system.l1_norm) == (1, pytest.approx(4))
    assert (system.concave, system.concave_over) == ({"stsq": True}, {"stsq": (30, 70)})


def test_a_sigmoid_is_concave_only_above_its_middle():
    assert is_concave(MODEL, "stsq", 20, 100)
    assert not is_concave(MODEL, "stsq", 15, 100)


def test_the_worst_inputs_reach_the_ends_of_the_output_range():
    model = replace(MODEL, b=(0.5, 0.3, -0.6))  # h has a negative part, so steady inputs are not the worst
    best = np.where(impulse_response(model)[::-1] > 0, 100.0, 0.0)
    reached = [model.predict({"stsq": x})[-1] for x in (100 - best, best)]
    assert output_range(model) == pytest.approx(reached)
    assert reached[1] > model.predict({"stsq": np.full(50, 100.0)})[-1] + 1


def test_the_initial_state_fades():
    model = replace(MODEL, b=(0.2, 0.0), f=(0.8,), gamma=(20.0, 50.0))
    truth = model.predict({"stsq": X})
    effect = initial_state_effect(model, Series("v", "g", truth, None, {"stsq": X}))
    assert effect.measured == pytest.approx(truth)
    assert effect.zero - truth == pytest.approx((50 - truth[0]) * 0.8 ** np.arange(60), abs=1e-9)
    assert effect.settled_after == math.ceil(model.tau)
