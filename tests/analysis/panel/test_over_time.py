import math

import numpy as np
import pytest

from analysis.panel.over_time import by_length, by_video, mean_trace, stall_responses
from analysis.series import Trace


def test_a_stalls_drop_and_recovery_are_read_from_the_panels_mean():
    mean = np.array([50, 70, 70, 60, 30, 40, 55, 67, 70, 70, 50, 45, 45.0])
    stall = np.array([1, 0, 0, 1, 0.5, 0, 0, 0, 0, 0, 1, 0, 0])
    traces = [Trace(who, "one", "v", 70 + gain * (mean - 70)) for who, gain in (("a", 0.5), ("b", 1.5))]
    first, second = found = stall_responses("v", by_video(traces, {})["v"], stall)
    assert (first.second, first.length, first.drop, first.half_recovery, first.recovery) == (4, 1.5, 40, 2, 3)
    assert (second.drop, second.half_recovery, second.recovery) == (25, math.inf, math.inf)
    short, long = by_length(found)
    assert (short.length, short.recovered, long.length, long.recovered) == (1, 0, 1.5, 1)
    assert long.ci == pytest.approx(12.706 * 20, rel=1e-4)
    found = stall_responses("v", by_video(traces, {})["v"], stall, frozen=stall * (np.arange(13) > 8))
    assert [(one.kind, one.length) for one in by_length(found)] == [("stall", 1.5), ("freeze", 1)]


def test_a_conditions_trace_weighs_its_videos_alike_and_leaves_out_biases():
    given = (("a", "v", [30, 40, 9]), ("b", "v", [10, 20, 9]), ("a", "w", [70, 90]))
    rated = by_video([Trace(who, "one", video, np.array(x, float)) for who, video, x in given], {"a": 10, "b": -10})
    mean, ci = mean_trace(list(rated.values()))
    assert (mean.tolist(), ci.tolist()) == ([40, 55], [0, 0])
