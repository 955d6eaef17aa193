from dataclasses import replace

import numpy as np
import pytest

from analysis.errors import DataError
from analysis.evaluate.accuracy import evaluate
from analysis.fit.estimation import FitOptions, criterion, fit, scan_orders
from analysis.fit.objective import Objective, log_error, smoothed_outage, squared_error
from analysis.fit.optimisers import FLEXIBLE, NU_SCHEDULE, StableSearch
from analysis.fit.options import default_inputs, default_skip
from analysis.fit.order import candidate_orders, description_length, lipschitz_quotient
from analysis.fit.training_set import training_set
from analysis.series import Series
from tests.support.viewers import known_series, known_tvsq, worst_error

NOISY, UNSEEN = known_series(noise=1.5), known_series(seed=1)
QUICK = FitOptions(order=2)


def with_input(series, name, from_stsq):
    return [replace(one, inputs={name: from_stsq(one.inputs["stsq"])}) for one in series]


def finite_differences(function, at):
    return np.array([(function(at + step) - function(at - step)) / 2e-6 for step in 1e-6 * np.eye(len(at))])


def awkward_objective(linear_output):
    """Two inputs, unequal lengths, a video shorter than the order, and missing ratings."""
    series = known_series((30, 3, 17), noise=3)
    series = [replace(one, inputs={**one.inputs, "other": np.sin(one.tvsq)}) for one in series]
    series[0].tvsq[[5, 29]] = np.nan
    objective = Objective(training_set(series, FitOptions(("stsq", "other"), skip=1)), 4, linear_output)
    search = StableSearch(objective, FLEXIBLE)
    search.phi += np.random.default_rng(0).normal(0, 0.15, objective.size)
    return series, objective, search


@pytest.mark.parametrize("linear_output", [False, True])
@pytest.mark.parametrize("kind", ["squared", "log", "outage"])
def test_gradients_match_finite_differences(kind, linear_output):
    _, objective, search = awkward_objective(linear_output)
    loss = {"squared": squared_error, "log": log_error, "outage": smoothed_outage(objective.data.ci, 0.8)}[kind]
    for function, at in ((objective, search.theta()), (search.cost, search.phi)):
        expected = finite_differences(lambda x, function=function: function(x, loss)[0], at)
        assert function(at, loss)[1] == pytest.approx(expected, rel=1e-5, abs=1e-8)


@pytest.mark.parametrize("linear_output", [False, True])
def test_the_model_that_comes_out_is_the_one_that_was_optimised(linear_output):
    series, objective, search = awkward_objective(linear_output)
    model = objective.model(search.theta())
    errors = np.concatenate([(model.predict(one.inputs) - one.tvsq)[1:] for one in series])
    optimised = objective(search.theta(), squared_error)[0] * objective.data.units.spread**2
    assert np.nanmean(errors**2) == pytest.approx(optimised)


def test_the_smoothed_outage_tends_to_the_outage_rate_over_the_papers_schedule():
    assert (NU_SCHEDULE[0], len(NU_SCHEDULE), NU_SCHEDULE[-1]) == pytest.approx((0.8, 18, 0.8 * 1.2**17))
    errors = np.array([0.0, 0.7, -0.7, 0.9, -2.0])
    assert smoothed_outage(np.full(5, 0.4), NU_SCHEDULE[-1])(errors)[0] == pytest.approx(0.4, abs=1e-6)


@pytest.mark.parametrize("order", [2, 12])
def test_a_known_model_is_recovered(order):
    model = fit(known_series(), FitOptions(order=order))
    assert worst_error(model, UNSEEN, skip=0) < 0.2
    assert model.gain == pytest.approx(1)


def test_a_known_model_is_recovered_through_noise_and_unequal_lengths():
    model = fit(known_series((200, 15, 90, 5, 140), noise=1.5))
    assert worst_error(model, UNSEEN) < 2
    assert (model.start, model.tau <= 20) == ((1, 0), True)


def test_a_long_memory_and_a_neutral_start_are_recovered():
    model = fit(known_series(noise=0.3, pole=0.95, start=0.5))
    assert worst_error(model, known_series(seed=1, pole=0.95, start=0.5)) < 1
    assert model.tau == pytest.approx(-3 / np.log(0.95), rel=0.1)


def test_a_drift_that_no_input_explains_leaves_the_filter_stable():
    drifting = [replace(one, tvsq=np.cumsum(one.inputs["stsq"])) for one in NOISY]
    assert fit(drifting, QUICK).tau <= 300.01
    assert fit(drifting, replace(QUICK, optimiser="paper")).root_radius < 1


def test_the_papers_optimiser_gets_within_the_band():
    model = fit(NOISY, replace(QUICK, optimiser="paper"))
    assert evaluate(UNSEEN, [model.predict(one.inputs) for one in UNSEEN]).mean.outage < 1
    assert model.start == (1, 0)


def test_a_linear_output_is_a_line():
    model = fit(NOISY, replace(QUICK, linear_output=True))
    assert np.diff(model.output(np.arange(5.0)), 2) == pytest.approx(0, abs=1e-9)
    assert worst_error(model, UNSEEN) < 5


@pytest.mark.parametrize(("factor", "shift"), [(0.04, 1.0), (0.08, -4.0), (1e4, 0.0), (-1.0, 100.0)])
def test_fitting_does_not_depend_on_the_scale_of_the_ratings(factor, shift):
    rescaled = [replace(one, tvsq=factor * one.tvsq + shift, ci=abs(factor) * one.ci) for one in NOISY]
    inputs = UNSEEN[0].inputs
    predicted = (fit(rescaled, QUICK).predict(inputs) - shift) / factor
    assert predicted == pytest.approx(fit(NOISY, QUICK).predict(inputs), abs=0.05)


@pytest.mark.parametrize(
    ("name", "from_stsq", "rises"),
    [
        ("strred", lambda stsq: 0.6444 * np.expm1((93.5 - stsq) / 9.7111), False),
        ("ssim", lambda stsq: 1 - np.exp(-stsq / 15), True),
        ("distortion", lambda stsq: 1e-5 * (100 - stsq), False),
        ("bits", lambda stsq: 1e3 * np.exp(stsq / 15), True),
    ],
)
def test_other_metrics_get_their_scale_and_direction(name, from_stsq, rises):
    model = fit(with_input(NOISY, name, from_stsq), replace(QUICK, inputs=(name,)))
    assert (model.stages[0].beta[0] * model.stages[0].beta[3] >= 0) == rises
    assert worst_error(model, with_input(UNSEEN, name, from_stsq)) < 2.5


def test_a_second_input_explains_what_the_first_cannot():
    def two_causes(series, others):
        pairs = [(one, other.inputs["stsq"]) for one, other in zip(series, others, strict=True)]
        return [replace(one, tvsq=one.tvsq - known_tvsq(x) / 2, inputs={**one.inputs, "blur": x}) for one, x in pairs]

    seen, unseen = two_causes(NOISY, known_series(seed=2)), two_causes(UNSEEN, known_series(seed=3))
    assert worst_error(fit(seen, replace(QUICK, inputs=("stsq", "blur"))), unseen) < worst_error(fit(seen), unseen) / 3


@pytest.mark.parametrize(
    ("ci", "expected"),
    [
        (None, "least squares"),
        (np.zeros(80), "least squares"),
        (np.where(np.arange(80) % 4, np.nan, 2.0), "least squares"),
        (np.where(np.arange(80) % 4, 2.0, np.nan), "outage"),
        (np.where(np.arange(80) % 4, 2.0, 0.0), "outage"),
    ],
)
def test_ci_may_be_absent_zero_or_partly_missing(ci, expected):
    series = [replace(one, ci=ci) for one in NOISY]
    assert criterion(series, 12) == expected
    assert worst_error(fit(series, QUICK), UNSEEN) < 1.5


def test_the_outage_fit_has_fewer_outages_than_least_squares():
    lapses = [replace(one, tvsq=one.tvsq + 12 * (np.arange(80) % 5 == 0)) for one in NOISY]
    models = [fit(series, QUICK) for series in (lapses, [replace(one, ci=None) for one in lapses])]
    outage, squares = (evaluate(lapses, [m.predict(one.inputs) for one in lapses]).mean.outage for m in models)
    assert outage < squares - 3


def test_missing_seconds_are_left_out_and_the_skipped_ones_are_never_read():
    def spoilt(one):
        tvsq = np.where(np.arange(80) % 7 == 0, np.nan, one.tvsq)
        tvsq[:12] = 1000
        return replace(one, tvsq=tvsq)

    assert worst_error(fit([spoilt(one) for one in NOISY], QUICK), UNSEEN) < 1.5


def test_a_constant_input_predicts_one_level():
    series = [replace(one, ci=None) for one in with_input(NOISY, "stsq", lambda x: np.full(len(x), 50.0))]
    level = np.mean([one.tvsq[12:] for one in series])
    assert fit(series, QUICK).predict(UNSEEN[0].inputs) == pytest.approx(level, abs=0.1)


def test_constant_ratings_are_predicted_as_that_constant():
    series = [replace(one, tvsq=np.full(80, 3.0), ci=np.zeros(80)) for one in NOISY]
    assert fit(series, QUICK).predict(UNSEEN[0].inputs) == pytest.approx(3.0)


@pytest.mark.parametrize(
    ("series", "message"),
    [
        ([], "Only 0 seconds"),
        (known_series((14, 13)), "Only 3 seconds"),
        (with_input(NOISY, "psnr", np.sqrt), "has no input 'stsq'. It has: psnr"),
        (with_input(NOISY, "stsq", lambda x: x[1:]), "differ in length"),
        (with_input(NOISY, "stsq", lambda x: x * 1e200), "beyond"),
    ],
)
def test_unusable_data_is_refused(series, message):
    with pytest.raises(DataError, match=message):
        fit(series)


def test_defaults_follow_the_data():
    assert [default_skip(known_series((length,))) for length in (300, 16, 10, 3)] == [12, 12, 2, 0]

    def chosen(*names):
        return default_inputs([replace(NOISY[0], inputs=dict.fromkeys(names, NOISY[0].tvsq))])

    assert [chosen("psnr", "stsq"), chosen("x", "psnr", "vmaf"), chosen("x")] == [("stsq",), ("vmaf",), ("x",)]
    with pytest.raises(DataError, match="--input"):
        chosen("x", "y")


def test_auto_takes_the_order_that_a_delay_needs():
    series = [replace(one, tvsq=np.roll(one.tvsq, 2), ci=None) for one in known_series((50,) * 4, noise=0.5)]
    trials = scan_orders(series)
    assert [trial.order for trial in trials] == candidate_orders(series, 12) == [1, 2, 3, 4, 6]
    chosen = fit(series, FitOptions(order="auto"))
    assert chosen == min(trials, key=lambda trial: trial.description_length).model
    assert chosen.order in (3, 4)  # the true taps are at 3 and 4 s, and the pole can nearly stand in for the last


def test_description_length():
    assert description_length(NOISY, 5, 0.1) == pytest.approx(0.1 * (1 + 11 * np.log(450) / 450))


def test_the_lipschitz_quotient_is_the_steepest_pair():
    x, y = np.array([0.0, 0, 1, 1, 0, 1]), np.array([0.0, 1, 3, 2, 2, 5])
    options = FitOptions(("x",), skip=0)
    phi = np.column_stack([x[1:] / x.std(), x[:-1] / x.std(), y[:-1] / y.std()])
    slopes = [abs(y[i + 1] - y[j + 1]) / y.std() / np.linalg.norm(phi[i] - phi[j]) for i in range(5) for j in range(i)]
    assert lipschitz_quotient([Series("v", "g", y, None, {"x": x})], options, 1) == pytest.approx(max(slopes))


def test_progress_can_stop_a_fit():
    def stop(stage, done, total):
        raise InterruptedError

    with pytest.raises(InterruptedError):
        fit(NOISY, QUICK, stop)
