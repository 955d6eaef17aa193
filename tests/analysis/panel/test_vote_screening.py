from dataclasses import replace

import numpy as np
import pytest

from analysis.panel.trace_screening import screen_traces
from analysis.panel.vote_screening import flagged, screen_votes
from tests.analysis.panel.test_reliability import votes
from tests.support.voters import ballots_of, careless_traces, careless_votes


@pytest.mark.parametrize(("rule", "design"), [("correlation", (8, 8)), ("agreement", (8, 6)), ("agreement", (10, 3))])
def test_a_random_and_an_inverted_voter_are_flagged_and_nobody_else(rule, design):
    found = [flagged(ballots_of(careless_votes(np.random.default_rng(n), *design)), rule) for n in range(20)]
    assert found.count(("s0", "s1")) >= 19


def test_so_are_their_traces():
    panels = [screen_traces(careless_traces(np.random.default_rng(seed))) for seed in range(20)]
    assert [[one.subject for one in panel if one.disagrees] for panel in panels].count(["s0", "s1"]) >= 19


def test_a_taste_in_sources_is_spared_and_a_single_vote_for_all_is_not():
    scores = careless_votes(np.random.default_rng(0))[2:]
    scores[0] += np.where(np.arange(8) % 2, 2, -2)[:, None]
    scores[1] = 3
    ballots = ballots_of(scores)
    taste, flat, *_ = screen_votes(ballots)
    assert taste.correlation == pytest.approx(np.corrcoef(scores[0].ravel(), scores.mean(axis=0).ravel())[0, 1])
    assert taste.correlation < 0.75 < 0.8 < taste.by_condition and flagged(ballots, "correlation") == ("s1",)
    assert np.isnan(flat.correlation) and flat.flagged_by == ("correlation", "agreement")


def test_nobody_disagrees_where_there_is_nothing_to_agree_on():
    assert flagged(ballots_of(np.random.default_rng(0).integers(1, 6, (24, 6, 4)) * 1.0), "agreement") == ()
    for rule in ("correlation", "kurtosis", "agreement"):
        assert flagged(ballots_of(np.full((5, 2, 3), 4.0)), rule) == flagged(ballots_of(np.ones((1, 1, 1))), rule) == ()


def test_the_two_steps_find_a_shift_and_then_inversions():
    ladder = np.linspace(-6, 6, 20)[:, None]
    scores = 50 + ladder * np.where(np.arange(12) % 2, 1, -1)
    scores[9] += 12
    scores[10] += 11 * np.array([0, 0, 0, 0, 0, 0, 1, -1, 1, -1, 1, -1])
    scores[9, 6:] -= 12
    panel = replace(votes(np.repeat(scores, 10, axis=1)), z=np.zeros((20, 120)))
    found = screen_traces([panel])
    assert [one.subject for one in found if one.shifted or one.inverted] == ["s9", "s10"]
    assert (found[9].windows, found[9].above, found[9].below) == (12, 0.5, 0)
    scores[10, 10:] = 50
    found = screen_traces([replace(panel, scores=np.repeat(scores, 10, axis=1))])
    assert found[10].inverted and not found[10].shifted and (found[10].inversions, found[10].balance) == (4 / 12, 0)
    assert screen_traces([replace(panel, z=np.full((20, 120), np.nan))]) == ()
