import math

import numpy as np
import pytest

from analysis.panel.preprocess import preprocess
from analysis.panel.reliability import Votes, gather_votes, reliability
from analysis.series import Series, Trace


def votes(z, session="one", video="a", first=0, stimulus=None):
    z = np.array(z, float)
    subjects = tuple(f"s{first + row}" for row in range(len(z)))
    return Votes(session, video, subjects, z, z, np.zeros(z.shape, bool), stimulus)


def noisy_panel(subjects, seconds, noise):
    random = np.random.default_rng(0)
    return random.normal(size=seconds) + noise * random.normal(size=(subjects, seconds))


def test_reliability_is_that_of_the_known_noise():
    (found,) = reliability([votes(noisy_panel(16, 2000, noise=2))], seed=1)
    assert found.split_half == pytest.approx(1 / (1 + 4 / 8), abs=0.02)
    assert found.whole_panel == pytest.approx(1 / (1 + 4 / 16), abs=0.02)


def test_the_interval_narrows_with_the_root_of_the_subjects():
    (found,) = reliability([votes(noisy_panel(36, 300, noise=1))], seed=1)
    assert list(found.ci_by_subjects) == list(range(2, 37))
    assert found.ci_by_subjects[36] == pytest.approx(1.96 / 6 * 12.5, rel=0.03)
    assert found.ci_by_subjects[9] / found.ci_by_subjects[36] == pytest.approx(2, rel=0.04)


def test_the_whole_panel_has_the_interval_of_preprocessing():
    scores = 50 + 10 * noisy_panel(9, 60, noise=1)
    scores[2, 20:30] = np.nan
    traces = [Trace(f"s{n}", "one", "a", row) for n, row in enumerate(scores)]
    result = preprocess(traces)
    assert result.outliers
    (found,) = reliability(gather_votes(result.panels, traces, result.series, skip=12), seed=1)
    assert found.ci_by_subjects[9] == pytest.approx(result.series[0].ci[12:].mean())


def test_votes_keep_the_raw_scores_and_turn_a_falling_metric_round():
    traces = [
        Trace("s1", "one", "ref", np.full(4, 90.0), "reference"),
        Trace("s1", "one", "a", np.array([10.0, 20, 30, 40])),
    ]
    series = [Series("a", "one", np.zeros(4), inputs={"strred": np.array([9.0, 5, 3, 1])})]
    (found,) = gather_votes(preprocess(traces).panels, traces, series, skip=1)
    assert found.scores.tolist() == [[10, 20, 30, 40]]
    assert np.isnan(found.z).tolist() == [[True, False, False, False]]
    assert (np.diff(found.stimulus) > 0).all()


def test_small_sessions_give_what_they_can():
    panel = [votes(noisy_panel(1, 30, 1), "lone"), votes(noisy_panel(3, 30, 1), "three"), votes([[np.nan]], "none")]
    lone, three, none = reliability(panel, seed=1)
    assert (lone.subjects, lone.ci_by_subjects, none.subjects) == (1, {}, 0)
    assert math.isnan(three.split_half) and list(three.ci_by_subjects) == [2, 3]


def test_subjects_who_missed_a_video_are_matched_by_name():
    z = noisy_panel(8, 100, noise=0.5)
    gapped = z.copy()
    gapped[:2] = np.nan
    absent = reliability([votes(z), votes(z[2:], video="b", first=2)], seed=1)
    assert absent == reliability([votes(z), votes(gapped, video="b")], seed=1)
