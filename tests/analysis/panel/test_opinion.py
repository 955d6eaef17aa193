import numpy as np
import pytest

from analysis.panel.opinion import Vote, opinions


def panel(subjects, videos, seed=0):
    random = np.random.default_rng(seed)
    quality, bias = random.uniform(20, 80, videos), random.normal(0, 8, subjects)
    noise = random.uniform(6, 11, subjects) * random.normal(size=(videos, subjects))
    return quality, bias, quality[:, None] + bias + noise


def votes(scores):
    return [Vote(f"s{s}", "one", f"v{v}", x) for (v, s), x in np.ndenumerate(scores) if np.isfinite(x)]


def test_the_weighted_mos_is_that_of_sureal():
    from types import SimpleNamespace

    from sureal.dataset_reader import RawDatasetReader
    from sureal.subjective_model import MosModel, SubjectMLEModelProjectionSolver

    scores = panel(18, 30)[2]
    scores[np.random.default_rng(1).random(scores.shape) < 0.15] = np.nan
    rated = [{"content_id": 0, "asset_id": n, "path": f"v{n}", "os": row} for n, row in enumerate(scores.tolist())]
    reader = RawDatasetReader(SimpleNamespace(ref_videos=[{"content_id": 0, "path": ""}], dis_videos=rated))
    theirs, ours = SubjectMLEModelProjectionSolver(reader).run_modeling(), opinions(votes(scores))
    assert [one.weighted_mos for one in ours.videos] == pytest.approx(theirs["quality_scores"], abs=1e-5)
    assert [one.bias for one in ours.voters] == pytest.approx(theirs["observer_bias"], abs=1e-5)
    assert [one.inconsistency for one in ours.voters] == pytest.approx(theirs["observer_inconsistency"], abs=1e-5)
    assert [one.mos for one in ours.videos] == pytest.approx(MosModel(reader).run_modeling()["quality_scores"])
    assert not ours.notes


def test_each_interval_covers_95_percent():
    covered = []
    for seed in range(60):
        quality, bias, scores = panel(20, 25, seed)
        for one, truth in zip(opinions(votes(scores)).videos, quality, strict=True):
            errors = one.mos - truth, one.unbiased_mos - truth - bias.mean(), one.weighted_mos - truth - bias.mean()
            covered.append(np.abs(errors) / [one.ci, one.unbiased_ci, one.weighted_ci])
    shares = np.sum(np.array(covered) <= 1, axis=0) / np.isfinite(covered).sum(axis=0)
    assert shares == pytest.approx([0.95] * 3, abs=0.02)


def test_too_few_scores_for_weights_are_said_to_be():
    found = opinions(votes(np.array([[40.0, 50, 63], [60, 71, 80]])))
    assert (found.videos[0].mos, found.videos[0].ci) == pytest.approx((51, 4.3027 * 133**0.5 / 3**0.5), abs=1e-3)
    assert np.isnan(found.videos[0].weighted_ci) and "Quote the bias-subtracted MOS" in found.notes[0]
    (alone,) = opinions([Vote("s", "one", "v", 40.0)]).videos
    assert alone.mos == alone.weighted_mos == 40 and np.isnan([alone.ci, alone.unbiased_ci]).all()
