from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from analysis.adaptation.planning import best_paths, mpc_rung
from analysis.model.hammerstein_wiener import InputStage
from analysis.model.input_scales import Scale
from studyapp import api
from tests.support.ladders import made_up_ladder

BITS, VMAF = made_up_ladder()
MODEL = api.default_model("vmaf")
STORED = Path(__file__).parents[2] / "released/stall-model-2.json"


def play(kbps, model=MODEL, quality=VMAF, bits=BITS, **options):
    """The rungs and the stalled seconds, where segment n comes at `kbps[n]`."""
    controller, buffer, rungs, stalled = api.Controller(model, bits, quality, **options), 0.0, [], 0.0
    for sizes, speed in zip(bits, np.resize(kbps, len(bits)), strict=True):
        rungs.append(controller.choose(buffer))
        seconds = sizes[rungs[-1]] / 1000 / speed
        controller.downloaded(seconds, wait := max(seconds - buffer, 0))
        stalled, buffer = stalled + wait * bool(buffer), min(max(buffer - seconds, 0) + 4, 26)
    return rungs, stalled


@pytest.mark.filterwarnings("ignore:Do not let this model steer")
@pytest.mark.parametrize("model", [MODEL, api.default_model(), api.default_model("stall"), api.load_model(STORED)])
def test_with_any_model_it_follows_the_network_without_a_stall(model):
    quality = VMAF if "vmaf" in model.inputs else 30 + 0.4 * VMAF  # within the STSQ that the models have seen
    assert play([50_000], model, quality)[0][1:] == [4] * 29
    assert set(play([100], model, quality)[0]) == {0}
    rungs, stalled = play([1500] * 12 + [900] * 18, model, quality)
    assert stalled == 0 and 800 < BITS[range(30), rungs].mean() / 4000 < 1200


def test_thrift_saves_bits_and_saves_them_on_the_easy_scenes():
    plays = [np.array(play([5000], thrift=thrift)[0]) for thrift in (0, 0.1, 0.3, 10)]
    assert (np.diff([BITS[range(30), rungs].sum() for rungs in plays]) < 0).all() and not plays[-1].any()
    assert np.corrcoef(plays[1][2:], VMAF[2:, 2])[0, 1] < -0.5


def test_the_model_decides_what_is_worth_its_bits():
    content = replace(MODEL.stages[0], beta=(0.3, -9.0, *MODEL.stages[0].beta[2:]))  # with VMAF 45 and above
    rungs, _ = play([5000], replace(MODEL, stages=(content, MODEL.stages[1])), thrift=0.05)
    assert np.mean(rungs) < np.mean(play([5000], thrift=0.05)[0]) - 1


def test_a_metric_in_which_lower_is_better_and_rungs_in_any_order():
    falling = InputStage("niqe", Scale(), (-MODEL.stages[0].beta[0], *MODEL.stages[0].beta[1:]))
    low, high = MODEL.fitted_on.input_ranges["vmaf"]
    origin = MODEL.fitted_on.model_copy(update={"input_ranges": {"niqe": (-high, -low)}})
    model = replace(MODEL, stages=(falling, MODEL.stages[1]), fitted_on=origin)
    assert [4 - rung for rung in play([1200], model, -VMAF[:, ::-1], BITS[:, ::-1])[0]] == play([1200])[0]


def test_a_lawless_model_and_quality_on_another_scale_are_warned_of():
    with pytest.warns(api.StudyWarning, match="breaks the law that flicker"):
        api.Controller(api.load_model(STORED), BITS, 0.7 * VMAF)
    with pytest.warns(api.StudyWarning, match="vmaf is outside"):
        api.Controller(MODEL, BITS, VMAF / 100)


def test_bad_use_is_refused():
    holed = np.where(np.arange(30)[:, None] == 7, np.nan, VMAF)
    with pytest.raises(ValueError, match="hole at segment 7, rung 0"):
        api.Controller(MODEL, BITS, holed)
    with pytest.raises(ValueError, match="same rungs in every segment"):
        api.Controller(MODEL, [[1, 2], [1]], [[1, 2], [1]])
    with pytest.raises(ValueError, match="does not fit a buffer"):
        api.Controller(MODEL, BITS, VMAF, buffer_seconds=2)
    with pytest.raises(ValueError, match="one input of quality"):
        api.Controller(replace(MODEL, stages=MODEL.stages[1:]), BITS, VMAF)
    controller = api.Controller(MODEL, BITS[:2], VMAF[:2])
    with pytest.raises(ValueError, match="Call choose before"):
        controller.downloaded(1, 0)
    for seconds in (0, 1e9):
        controller.choose(0)
        controller.downloaded(seconds, seconds)
    with pytest.raises(ValueError, match="All 2 segments"):
        controller.choose(4)


@pytest.mark.parametrize("seed", range(20))
def test_the_searches_find_what_trying_every_plan_finds(seed):
    random = np.random.default_rng(seed)
    utility, times = np.sort(random.uniform(0, 1, 4)), np.sort(random.uniform(0.5, 9, (4, 4)))
    last, start, switch = int(random.integers(4)), random.uniform(0, 12), random.uniform(0.2, 2)

    def score(plan):
        buffer, total = start, 0.0
        for took, was, rung in zip(times[range(4), plan], (last, *plan), plan, strict=False):
            total += utility[rung] - switch * abs(utility[rung] - utility[was]) - 0.5 * max(took - buffer, 0)
            buffer = min(max(buffer - took, 0) + 4, 12)
        return total

    plans = list(product(range(4), repeat=4))
    found = mpc_rung(utility, times, last, start, 4.0, 12.0, switch, 0.5, np.empty((5, 3)))
    assert max(score(plan) for plan in plans if plan[0] == found) == pytest.approx(max(map(score, plans)))

    worth, rating, follow, path = *random.uniform(0, 1, (2, 4, 4)), np.zeros((4, 4), np.intp), [last]
    best_paths(worth, rating, switch, follow, np.empty((2, 4)))
    for n in (1, 2, 3):
        path.append(follow[n, path[-1]])
    values = {p: worth[range(4), p].sum() - switch * np.abs(np.diff(rating[range(4), p])).sum() for p in plans}
    assert values[tuple(path)] == pytest.approx(max(value for plan, value in values.items() if plan[0] == last))
