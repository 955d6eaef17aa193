"""The simulated player, on cases worked by hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.adaptation.preferences import preferences_of
from sessions.settings import Condition
from studyapp.modelfile import default_model
from studyapp.stimuli.conditions.adaptation import RULES, ByBuffer, ByThroughput
from studyapp.stimuli.conditions.network import Content, NetworkTrace, Player, Rule, Stream, simulate

PLAYER = Player(segment_seconds=2, buffer_seconds=20, startup_seconds=2)
each_second = NetworkTrace.each_second


@pytest.mark.parametrize(
    ("start", "kilobits", "end"),
    [(0, 50, 0.5), (0, 100, 1), (0.5, 150, 2.25), (1.5, 400, 3), (2.5, 300, 4), (0, 1050, 6.5), (1, 1e-9, 2)],
)
def test_a_download_waits_out_an_outage_and_the_trace_repeats(start, kilobits, end):
    assert each_second([100, 0, 400]).arrival(start, kilobits) == pytest.approx(end)


def test_a_network_of_half_the_bitrate_stalls_before_every_segment():
    # Each segment takes 4 s to come and 2 s to play.
    playback = simulate(each_second([500] * 20), PLAYER, ByBuffer, [1000], 6)
    assert playback.stalls == [(0, 4), (2, 2), (4, 2)]
    assert (playback.fetched_by, playback.buffer[-1]) == (12, (14, 0))


def test_a_segment_that_comes_just_in_time_is_no_stall():
    assert simulate(each_second([0.1] * 9), PLAYER, ByBuffer, [0.1], 300).stalls == [(0, pytest.approx(2))]


def test_a_full_buffer_waits_and_an_outage_drains_it():
    # Segments take 0.5 s. Play starts at 0.5, and a buffer of 4 has room for the third at 2.5, as the outage has
    # begun. It comes at 8.5, and the buffer ran dry at 4.5.
    trace = each_second([4000, 4000, *[0] * 6, *[4000] * 9])
    playback = simulate(trace, Player(2, 4, 2), ByBuffer, [1000], 8)
    assert playback.stalls == [(0, 0.5), (4, 4)]
    assert max(level for _, level in playback.buffer) == 3.5


@pytest.mark.parametrize(("startup", "seconds", "loading"), [(5, 20, 3), (5, 3, 1.5), (7, 20, 3)])
def test_play_starts_at_the_threshold_or_when_no_more_can_come(startup, seconds, loading):
    assert simulate(each_second([2000]), Player(2, 7, startup), ByBuffer, [1000], seconds).stalls == [(0, loading)]


@pytest.mark.parametrize(("buffer", "rung"), [(0, 0), (5, 0), (8.9, 0), (9, 1), (14.9, 1), (15, 2)])
def test_the_buffer_rule_follows_a_line_from_a_quarter_to_three_quarters(buffer, rung):
    assert ByBuffer(PLAYER, [100, 500, 1100]).choose(range(2), buffer, []) == rung


def test_a_small_buffer_still_reaches_the_top_rung():
    assert simulate(each_second([9000]), Player(2, 4, 2), ByBuffer, [100, 900], 8).rungs == [0] * 2 + [1] * 6


def test_the_throughput_rule_follows_the_harmonic_mean():
    # 200 kbit come at 1000 kbit/s. Then 900 is affordable: 800 of its 1800 kbit come by 1 s, and the rest by 6 s, which
    # is 310 kbit/s. The harmonic mean is 474, and 90% of that affords 400.
    playback = simulate(each_second([1000, *[200] * 30]), PLAYER, ByThroughput, [100, 400, 900], 6)
    assert playback.rungs == [0, 0, 2, 2, 1, 1]
    assert playback.stalls == [(0, 0.2), (2, pytest.approx(3.8)), (4, pytest.approx(2))]


def test_a_segment_takes_as_long_as_its_real_size():
    stream = Stream(each_second([1000]), PLAYER, ByBuffer, [1000], 3)
    for request, kilobits in (((0, range(2)), 500), ((0, range(2, 3)), 3000)):
        assert stream.request == request
        stream.deliver(kilobits)
    assert (stream.request, stream.playback.stalls) == (None, [(0, 0.5), (2, 1)])


def test_a_rule_is_told_its_downloads_and_keeps_its_state_for_one_playback():
    class Climbing(Rule):
        rung = -1

        def choose(self, segment, buffer, downloads):
            assert downloads == [(0, 1000, 1), (1, 2000, 2)][: segment.start // 2]
            self.rung += 1
            return self.rung

    for _ in range(2):
        assert simulate(each_second([1000]), PLAYER, Climbing, [500, 1000, 2000], 5).rungs == [0, 0, 1, 1, 2]


@pytest.mark.parametrize("name", RULES)
def test_a_plan_can_name_every_rule(name):
    assert Condition(name="a", trace="t.csv", player=name).player == name


PREFERENCES = preferences_of(default_model("vmaf"), (10, 100))


@given(
    st.lists(st.sampled_from([0, 30, 333.3, 5000]), min_size=1, max_size=9).filter(any),
    st.builds(Player, st.integers(1, 4), st.floats(4, 12), st.floats(0.1, 4)),
    st.sampled_from(list(RULES.values())),
)
def test_the_viewer_waits_for_the_content_and_the_stalls_and_nothing_else(kbps, player, rule):
    lengths = np.diff(np.arange(0, 15, player.segment_seconds), append=15)[:, None]
    content = Content(lengths * np.array([100.0, 700.0]), np.tile([40.0, 80.0], (len(lengths), 1)), PREFERENCES)
    playback = simulate(each_second(kbps), player, rule, [100, 700], 15, content)
    times, levels = zip(*playback.buffer, strict=True)
    assert len(playback.rungs) == 15
    assert times[-1] == pytest.approx(15 + sum(length for _, length in playback.stalls))
    assert all(0 <= level <= player.buffer_seconds + 1e-6 for level in levels)
    assert sorted({second for second, _ in playback.stalls}) == [second for second, _ in playback.stalls]
