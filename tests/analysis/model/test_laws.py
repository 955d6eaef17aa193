from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from analysis.errors import DataError
from analysis.fit.estimation import FitOptions, fit
from analysis.model.laws import try_laws
from analysis.model.online import OnlinePredictor
from analysis.series import Series, input_ranges
from studyapp.modelfile import default_model, load_model
from tests.support.random_models import random_model, random_session
from tests.support.viewers import known_series

SEEDS = range(25)


def broken(model, ranges=None):
    return [one.law.name for one in try_laws(model, ranges or model.fitted_on.input_ranges) if one.broken]


def with_stall(inputs, at, seconds):
    return {name: np.insert(x, at, np.full(seconds, 1.0 if name == "stall" else np.nan)) for name, x in inputs.items()}


@pytest.mark.parametrize("seed", SEEDS)
def test_a_model_with_any_parameters_keeps_all_five(seed):
    assert broken(random_model(seed), {"vmaf": (0, 100)}) == []


@pytest.mark.parametrize("seed", SEEDS)
def test_in_any_session_better_quality_and_a_shorter_stall_lower_nothing(seed):
    model, random = random_model(seed), np.random.default_rng(seed)
    inputs = random_session(random, 50)
    inputs["stall"][-1] = 0
    for second in random.integers(0, 50, 6):
        better = inputs | {"vmaf": inputs["vmaf"] + 30 * (np.arange(50) == second)}
        assert (model.predict(better) >= model.predict(inputs) - 1e-9).all()
        assert model.overall(better) >= model.overall(inputs) - 1e-9
    calm = inputs | {"stall": inputs["stall"] * (np.arange(50) < 20)}
    for at in (0, 20, 27):
        start = calm if at else calm | {"stall": np.zeros(50)}
        sessions = {seconds: with_stall(start, at, seconds) for seconds in (0, 1, 2, 5, 40)}
        after = [model.predict(session)[at + seconds :] for seconds, session in sessions.items()]
        assert np.diff(after, axis=0).max() <= 1e-9
        assert np.diff([model.overall(session) for session in sessions.values()]).max() <= 1e-9


@pytest.mark.parametrize("seed", SEEDS)
def test_flicker_earns_no_overall_score(seed):
    model = random_model(seed)

    def overall(*levels):
        return model.overall({"vmaf": np.resize(levels, 48), "stall": np.zeros(48)})

    for seconds in (1, 4, 12):
        both_ways = [overall(*np.repeat(pair, seconds)) for pair in ((90, 10), (10, 90))]
        assert np.mean(both_ways) <= (overall(90) + overall(10)) / 2 + 1e-9


@pytest.mark.parametrize("seed", SEEDS[:8])
def test_online_gives_the_same_ratings_and_overall_score(seed):
    model, inputs = random_model(seed), random_session(np.random.default_rng(seed), 40)
    inputs = with_stall(with_stall(inputs, 20, 35), 0, 2)
    inputs["vmaf"][[2, 9]] = np.nan
    viewer = OnlinePredictor(model)
    assert np.isnan(viewer.overall())
    found = [viewer.step({"vmaf": x, "stall": stall}) for x, stall in zip(*inputs.values(), strict=True)]
    np.testing.assert_allclose(found, model.predict(inputs), atol=1e-10)
    assert viewer.overall() == pytest.approx(model.overall(inputs), abs=1e-10)


PANELS = {
    "noisy": lambda truth, inputs, noise: truth + 15 * noise,
    "only noise": lambda truth, inputs, noise: 50 + np.cumsum(3 * noise),
    "likes stalls": lambda truth, inputs, noise: inputs["vmaf"] / 2 + 30 * inputs["stall"] + noise,
    "likes poor quality": lambda truth, inputs, noise: 80 - inputs["vmaf"] / 2 - 30 * inputs["stall"] + noise,
    "likes flicker": lambda truth, inputs, noise: truth + np.abs(np.diff(inputs["vmaf"], prepend=50)) + noise,
    "tires": lambda truth, inputs, noise: truth - np.arange(len(truth)) + noise,
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("panel", PANELS)
def test_a_fit_to_a_small_and_wayward_panel_keeps_them(panel, seed):
    random, series = np.random.default_rng(seed), []
    for number in range(5):
        inputs = random_session(random, 25)
        tvsq = PANELS[panel](random_model(seed).predict(inputs), inputs, random.normal(size=25))
        series.append(Series(f"v{number}", f"g{number % 2}", tvsq, None, inputs, overall=random.uniform(1, 5)))
    model = fit(series, FitOptions(("vmaf", "stall"), skip=0))
    assert not model.of_impairment and broken(model, input_ranges(series, model.inputs)) == []
    assert model.overall_score.high >= model.overall_score.low


@pytest.mark.parametrize("name", ["stsq", "stall", "vmaf"])
def test_the_defaults_keep_them(name):
    assert broken(default_model(name)) == []


def test_the_second_releases_default_is_found_to_break_three():
    assert broken(load_model(Path(__file__).parents[2] / "released/stall-model-2.json")) == [
        "stall",
        "flicker",
        "freeze",
    ]


def test_an_overshoot_and_a_slow_drift_are_found():
    model = fit(known_series(), FitOptions(order=1))
    assert "quality" in broken(replace(model, b=(2.0, -1.0), f=(0.0,)), {"stsq": (30, 70)})
    assert broken(replace(model, b=(0.005, 0.0), f=(0.995,), start=(0.0, 0.0)), {"stsq": (30, 70)}) == ["settling"]


@pytest.mark.parametrize("change", [{"gamma": (1, 0, 0, 100)}, {"start": (1.0, 0.0)}, {"b": (1.5, -0.5), "f": (0,)}])
def test_a_stall_model_outside_its_form_cannot_be_made(change):
    with pytest.raises(DataError, match="The stall model needs"):
        replace(random_model(0), **change)
