from dataclasses import replace

import numpy as np
import pytest

from analysis.errors import DataError
from analysis.panel.intervals import subjects_needed
from analysis.panel.preprocess import preprocess
from analysis.series import Trace
from tests.support.panels import neighbours, simulated_traces, true_quality

TRUTH = true_quality()


def joined(result, field="tvsq"):
    return np.concatenate([getattr(one, field) for one in result.series])


@pytest.mark.parametrize("memory", [0, 0.9])
def test_joint_recovers_the_truth_where_each_subject_rates_four_neighbours(memory):
    traces = simulated_traces(TRUTH, neighbours(), memory=memory)
    paper, joint = preprocess(traces), preprocess(traces, normalise="joint")
    assert np.corrcoef(joined(paper), TRUTH.ravel())[0, 1] < 0.8
    assert np.corrcoef(joined(joint), TRUTH.ravel())[0, 1] > 0.99
    assert "--normalise joint" in paper.cautions[0] and not joint.cautions


def test_in_a_whole_design_joint_is_close_to_the_paper_and_nothing_is_warned_of():
    traces = simulated_traces(TRUTH, [range(12)] * 12)
    traces[0].scores[[10, 30]] = np.nan
    paper = preprocess(traces)
    assert joined(preprocess(traces, normalise="joint")) == pytest.approx(joined(paper), abs=1.5)
    assert not paper.cautions and not preprocess(traces[1:]).cautions


def test_unconnected_groups_are_named_and_keep_their_order():
    traces = simulated_traces(TRUTH[[0, 11]], [[0], [1]] * 3, bias=2)
    found = {name: preprocess(traces, normalise=name) for name in ("paper", "joint", "none")}
    gaps = {name: np.diff([one.tvsq.mean() for one in result.series])[0] for name, result in found.items()}
    assert gaps == pytest.approx({"paper": 0, "joint": 24, "none": 50}, abs=3)
    assert all(
        "2 unconnected groups, which share no subject (v0; v1)" in found[n].cautions[0] for n in ("paper", "joint")
    )


def test_sessions_of_different_quality_are_warned_of_and_joined_by_their_subjects():
    traces = [replace(one, session=one.video) for one in simulated_traces(TRUTH[[0, 11]], [[0, 1]] * 4)]
    assert "Sessions v0 and v1" in preprocess(traces).cautions[0]
    low, high = preprocess(traces, normalise="joint").series
    assert high.tvsq.mean() - low.tvsq.mean() > 20


def test_a_trace_that_stops_is_named_and_does_not_mislead_joint():
    traces = simulated_traces(np.repeat([[80.0, 20]], 15, axis=1), [[0]] * 4, noise=1)
    stopped = [*traces[:3], replace(traces[3], scores=traces[3].scores[:15])]
    paper = preprocess(stopped)
    assert "s3 on v0 after second 15 of 30" in paper.partial[0] and "above all s3" in paper.cautions[0]
    assert joined(preprocess(stopped, normalise="joint")) == pytest.approx(joined(preprocess(traces[:3])), abs=0.5)


@pytest.mark.parametrize("normalise", ["joint", "none"])
def test_the_hidden_reference_is_subtracted_at_the_same_media_time(normalise):
    reference = np.array([90.0, 60, 80, 70])
    loss = np.array([10.0, 40, 50, 20, 30])
    traces = [Trace(s, "one", "source", reference + bias, "reference") for s, bias in (("a", 0), ("b", 5))]
    traces += [Trace(s, "one", "test", reference[[0, 1, 1, 2, 3]] - loss + bias) for s, bias in (("a", 0), ("b", 5))]
    tvsq = joined(preprocess(traces, {("one", "test"): np.array([1.0, 2, 2, 3, 4])}, normalise))
    assert tvsq == pytest.approx(100 - loss if normalise == "none" else 50 - 12.5 * (loss - 30) / loss.std())


def test_only_none_keeps_a_subject_who_never_moved():
    traces = [Trace("a", "one", "v", np.array([10.0, 30])), Trace("b", "one", "v", np.array([50.0, 50]))]
    assert joined(preprocess(traces, normalise="none")) == pytest.approx([30, 40])
    assert [out.subject for out in preprocess(traces, normalise="joint").left_out] == ["b"]
    with pytest.raises(DataError, match="never moved"):
        preprocess(traces[1:], normalise="joint")
    with pytest.raises(DataError, match="Choose paper, joint or none"):
        preprocess(traces, normalise="z")


@pytest.mark.parametrize("normalise", ["paper", "joint", "none"])
@pytest.mark.parametrize("subjects", [4, 10, 25])
def test_the_uncertainty_covers_95_percent_where_ci_does_not(subjects, normalise):
    truth = true_quality(6, 500).ravel()
    result = preprocess(simulated_traces(truth.reshape(6, -1), [range(6)] * subjects, bias=0, scale=0), None, normalise)
    error = np.abs(joined(result) - np.polyval(np.polyfit(truth, joined(result), 1), truth))
    assert 0.93 <= np.mean(error <= joined(result, "uncertainty")) <= 0.97
    assert normalise != "paper" or np.mean(error <= joined(result, "ci")) < 0.91


def test_the_uncertainty_of_joint_allows_for_its_estimates_of_the_subjects():
    covered = []
    for seed in range(12):
        result = preprocess(simulated_traces(TRUTH, neighbours(), seed, memory=0.97), normalise="joint")
        line = np.polyfit(TRUTH.ravel(), joined(result), 1)
        covered.append(np.abs(joined(result) - np.polyval(line, TRUTH.ravel())) <= joined(result, "uncertainty"))
    assert np.mean(covered) >= 0.93


def test_the_subjects_that_a_narrower_interval_takes():
    assert subjects_needed(25, 4.0, 4.0) == 25
    assert subjects_needed(25, 4.0, 2.0) == 93  # not 100, as t falls too: 1.986 / √93 < 2.064 / 10
    assert subjects_needed(25, 4.0, 100.0) == 2
