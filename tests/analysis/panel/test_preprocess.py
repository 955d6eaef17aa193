import statistics

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.errors import DataError
from analysis.panel.preprocess import LeftOut, preprocess
from analysis.series import Trace

NAN = np.nan
pytestmark = pytest.mark.filterwarnings("error")


def trace(subject, scores, video="a", role="test", session="one"):
    return Trace(subject, session, video, np.array(scores, float), role)


def by_hand(scores):
    """The method for one session, in plain loops. `scores` is by subject, then by (video, second)."""

    def z_scores(dropped):
        z = {}
        for subject, own in scores.items():
            kept = [score for place, score in own.items() if (subject, place) not in dropped]
            mean, sd = statistics.fmean(kept), statistics.stdev(kept)
            for place, score in own.items():
                if (subject, place) not in dropped:
                    z.setdefault(place, {})[subject] = (score - mean) / sd
        return z

    outliers = set()
    for place, panel in z_scores(set()).items():
        mean, sd = statistics.fmean(panel.values()), statistics.stdev(panel.values())
        outliers |= {(subject, place) for subject, z in panel.items() if abs(z - mean) > 2 * sd}
    result = {
        place: ((statistics.fmean(z.values()) + 4) * 12.5, 1.96 * statistics.stdev(z.values()) / len(z) ** 0.5 * 12.5)
        for place, z in z_scores(outliers).items()
    }
    return result, outliers


def test_two_subjects_give_the_values_worked_by_hand():
    # Their z-scores are -1, 0, 1 and -1, 1, 0.
    [series] = preprocess([trace("s1", [10, 20, 30]), trace("s2", [50, 90, 70])]).series
    assert series.tvsq == pytest.approx([37.5, 56.25, 56.25])
    assert series.ci == pytest.approx([0, 12.25, 12.25])


@given(st.integers(0, 10_000))
def test_a_panel_with_gaps_lapses_and_references_matches_plain_loops(seed):
    random = np.random.default_rng(seed)
    truth = {"a": random.uniform(20, 80, 9), "b": random.uniform(20, 80, 6)}
    traces, scores = [], {}
    for number in range(12):
        subject, reference = f"s{number}", random.normal(85, 3, 9)
        traces += [trace(subject, reference, "source", "reference"), trace(subject, [0, 99], "practice", "training")]
        for video in ["a", "b"][: 1 if number == 3 else 2]:
            rated = truth[video] + 4 * random.standard_t(2, len(truth[video]))
            rated[random.random(len(rated)) < 0.05] = NAN
            traces.append(trace(subject, rated, video))
            given = {(video, t): 100 - (reference[t] - c) for t, c in enumerate(rated.tolist()) if not np.isnan(c)}
            scores.setdefault(subject, {}).update(given)
    expected, outliers = by_hand(scores)
    result = preprocess([traces[index] for index in random.permutation(len(traces))])
    found = {(one.video, t): (one.tvsq[t], one.ci[t]) for one in result.series for t in range(len(one.tvsq))}
    assert found.keys() == expected.keys()
    np.testing.assert_allclose([found[place] for place in expected], list(expected.values()))
    assert {(p.subjects[s], (p.video, t)) for p in result.panels for s, t in np.argwhere(p.outliers)} == outliers
    assert result.missed == (("s3", "one", "b"),)


def test_missing_scores_and_videos_are_left_out_and_counted():
    result = preprocess(
        [
            trace("s1", [10, 20, 30, NAN]),
            trace("s2", [10, NAN, 30]),
            trace("s2", [20], "b"),
            trace("s1", [NAN], "b"),
            trace("s1", [NAN], "c"),
        ]
    )
    a, b = result.series
    np.testing.assert_allclose(a.tvsq, [37.5, 50, 62.5, NAN])
    np.testing.assert_allclose(a.ci, [0, NAN, 0, NAN])
    assert (b.tvsq.tolist(), b.ci) == ([50], None)
    assert (result.samples, result.missing_scores, result.unrated) == (6, 3, (("one", "c"),))
    assert result.notes[:-1] == [
        "Missing, and left out of the sums: 1 whole trace (s1 on b).",
        "Missing, and left out of the sums: 3 per-second scores.",
        "No usable score, and so no TVSQ: c in session one.",
        "No usable score, and so an empty tvsq: 1 second.",
        "Rated by only one subject, and so without an interval (ci): 2 seconds.",
    ]
    assert "subjects rated different videos or seconds" in result.notes[-1]


def test_a_still_slider_and_a_missing_reference_leave_a_subject_out_of_that_session_only():
    traces = [
        *(trace("good", [10, 20, 30]), trace("good", [90, 90, 90], "source", "reference")),
        *(trace("still", [33.3] * 3), trace("still", [33.3] * 3, "source", "reference")),
        *(trace("partial", [5, 80, 7]), trace("partial", [30, 20, 10], session="two")),
    ]
    result = preprocess(traces)
    assert result.left_out == (
        LeftOut("partial", "one", "has no rating of the hidden reference, source"),
        LeftOut("still", "one", "never moved the slider"),
    )
    found = [(one.group, one.video, one.tvsq.tolist(), one.ci) for one in result.series]
    assert found == [("one", "a", [37.5, 50, 62.5], None), ("two", "a", [62.5, 50, 37.5], None)]


def test_nobody_is_an_outlier_for_agreeing():
    shape = np.random.default_rng(1).uniform(0, 1, 200)
    result = preprocess([trace(f"s{n}", shape if n else 0.3 * shape + 17.1) for n in range(25)])
    assert result.outliers == 0
    assert not result.left_out
    assert (result.series[0].ci == 0).all()
    assert result.series[0].tvsq == pytest.approx(50 + 12.5 * (shape - shape.mean()) / shape.std(ddof=1))


@pytest.mark.parametrize(("gain", "offset"), [(0.04, 1), (0.05, -2.5), (1e-12, 0)])
def test_the_scale_does_not_matter(gain, offset):
    scores = np.random.default_rng(2).uniform(0, 100, (9, 20))
    plain, scaled = (
        preprocess([trace(f"s{n}", row) for n, row in enumerate(rows)]).series[0]
        for rows in (scores, gain * scores + offset)
    )
    assert scaled.tvsq == pytest.approx(plain.tvsq)
    assert scaled.ci == pytest.approx(plain.ci)


def test_a_subject_who_moved_only_in_an_outlier_is_named():
    others = [trace(f"s{n}", [10, 20, 30, 40, 50, 60 + n / 100, *[35 + n, 35 - n] * 20]) for n in range(-9, 10)]
    result = preprocess([*others, trace("jolt", [*[NAN] * 5, 0, *[50] * 40])])
    assert result.left_out == (LeftOut("jolt", "one", "moved the slider only in seconds that are outliers"),)
    assert np.isfinite(result.series[0].tvsq).all()


@pytest.mark.parametrize(
    ("traces", "message"),
    [
        ([], "no test video"),
        ([trace("s1", [50, 50]), trace("s2", [50, 50])], "s1 never moved the slider, s2 never"),
        ([trace("s1", [1, 2]), trace("s1", [1, 2])], "two traces"),
        ([trace("s1", [1, np.inf])], "one number or NaN"),
        ([trace("s1", [1, 2], role="anchor")], "role 'anchor'"),
        ([trace("s1", [1, 2]), trace("s2", [1, 2], role="reference")], "both reference and test"),
        ([trace("s1", [1], "r", "reference"), trace("s1", [1], "q", "reference")], "more than one reference"),
        ([trace(f"s{n}", np.arange(100), f"v{n}") for n in range(500)], "subjects × seconds"),
    ],
)
def test_what_cannot_be_preprocessed_is_refused(traces, message):
    with pytest.raises(DataError, match=message):
        preprocess(traces)


def test_the_hidden_reference_is_taken_at_the_same_media_time():
    reference = Trace("s", "one", "source", np.array([90.0, 80, 60, np.nan]), "reference")
    stalled = Trace("s", "one", "a", np.array([50.0, 50, 50, 50, 50, 50, 50]))
    (panel,) = preprocess([reference, stalled], {("one", "a"): np.array([0, 1, 1, 1.5, 2.5, 3, 4])}).panels
    np.testing.assert_array_equal(panel.scores[0], 150 - np.array([90, 90, 90, 85, 70, 60, np.nan]))
