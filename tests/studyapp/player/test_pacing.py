"""The pacing policy and the measuring of vsync, against simulated displays."""

import math
import random
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from studyapp.player.timing.pacing import Cadence, Pacer
from studyapp.player.timing.refresh import MEASURE_SECONDS, Refresh, measure
from studyapp.rating.preflight import other_clock

NTSC = Fraction(1000, 1001)
RATES = [Fraction(24), Fraction(25), 30 * NTSC, Fraction(30), Fraction(50), Fraction(60)]
DISPLAYS = [50, float(60 * NTSC), 60, 75, 120, 144]
EVEN = {
    50: {25: 2, 50: 1},
    float(60 * NTSC): {30 * NTSC: 2, 30: 2, 60: 1},
    60: {30 * NTSC: 2, 30: 2, 60: 1},
    75: {25: 3},
    120: {24: 5, 30 * NTSC: 4, 30: 4, 60: 2},
    144: {24: 6},
}


class Simulated:
    """A display with its own clock. `queue` is how many swaps its driver takes before it makes one wait.

    `stalls` come as a frame is first drawn. The others count swaps from the first frame's: `pauses` come before the
    swap, `hangs` within it, and `misreadings` between its return and the reading of its time.
    """

    def __init__(
        self,
        hz,
        vsync=True,
        queue=0,
        swap_s=0.0003,
        jitter=0.0002,
        stalls=None,
        pauses=(),
        hangs=(),
        misreadings=(),
        seed=1,
    ):
        self.pauses, self.misreadings, self.swaps = dict(pauses), dict(misreadings), 0
        self.hangs, self.close_calls = dict(hangs), 0
        self.period, self.vsync, self.queue, self.swap_s, self.jitter = 1 / hz, vsync, queue, swap_s, jitter
        self.time, self.drawn, self.stalls = 1000.0, None, dict(stalls or {})
        self.flips, self.onsets, self.random = [0.0] * (queue + 1), {}, random.Random(seed)

    def now(self):
        return self.time

    def wait_until(self, moment):
        self.time = max(self.time, moment)

    def draw(self, frame):
        self.drawn = frame
        self.swaps += bool(self.onsets)
        self.time += 0.001 + self.stalls.pop(frame, 0) + self.pauses.get(self.swaps, 0)

    def swap(self):
        called = self.time
        self.time += self.swap_s + self.hangs.get(self.swaps, 0)
        flip = self.time
        if self.onsets and self.time > self.flips[-1]:  # the queue is empty, so the time of this swap decides its flip
            margin = self.jitter / 2 + self.swap_s + 0.0001
            self.close_calls += (called - margin) // self.period != (called + margin) // self.period
        if self.vsync:
            flip = math.ceil(max(flip, self.flips[-1] + self.period / 2) / self.period) * self.period
        self.flips.append(flip)
        if self.drawn is not None:
            self.onsets.setdefault(self.drawn, flip)
            self.end = None
        elif self.onsets:
            self.end = self.end or flip
        self.time = max(self.time, self.flips[-1 - self.queue]) + self.random.uniform(0, self.jitter)
        self.time += self.misreadings.get(self.swaps, 0)
        return self.time


def play(display, fps, frames, reported_hz=None):
    """Returns the pacer, the recorded times, the late frames, and how long each frame really stayed."""
    pacer = Pacer(display, fps, measure(display, reported_hz or 1 / display.period))
    shown, late = zip(*pacer.play(frames, display.draw), strict=True)
    assert list(display.onsets) == list(range(frames))
    return pacer, np.array(shown), list(np.flatnonzero(late)), np.diff([*display.onsets.values(), display.end])


@pytest.mark.parametrize("hz", DISPLAYS)
@pytest.mark.parametrize("fps", RATES, ids=str)
def test_an_even_cadence_locks_and_an_uneven_one_keeps_the_speed(fps, hz):
    cadence = Cadence.of(fps, hz)
    assert cadence.too_fast == ((fps, hz) == (60, 50))
    assert cadence.even == (fps in EVEN[hz])
    if cadence.too_fast:
        return
    for queue in (0, 2):
        pacer, shown, late, stayed = play(Simulated(hz, queue=queue), fps, 300, round(hz))
        refreshes = set(np.round(stayed * hz))
        assert (pacer.mode, late, pacer.cadence.even) == ("vsync", [], cadence.even)
        if cadence.even:
            assert refreshes == {EVEN[hz][fps]}
        else:
            assert refreshes == {math.floor(hz / fps), math.ceil(hz / fps)}
            assert abs(shown - np.arange(300) / float(fps)).max() < 1.1 / hz


def test_the_clock_does_not_drift_in_five_minutes():
    pacer, shown, late, _ = play(Simulated(60, vsync=False), 30 * NTSC, 9000)
    assert (pacer.mode, late) == ("clock", [])
    assert shown == pytest.approx(np.arange(9000) * 1.001 / 30, abs=0.0005)


@pytest.mark.parametrize("vsync", [True, False])
def test_after_a_stall_the_timeline_slips_and_one_frame_is_late(vsync):
    _, shown, late, stayed = play(Simulated(60, vsync, stalls={10: 0.5}), Fraction(30), 30)
    assert late == [10]
    assert stayed[9] > 0.5 and np.delete(stayed, 9) == pytest.approx(1 / 30, abs=0.001)
    assert shown[10] - shown[9] == pytest.approx(stayed[9], abs=0.001)


@pytest.mark.parametrize("fps", [30, 60])
def test_a_stall_that_empties_the_drivers_queue_is_not_taken_for_lost_vsync(fps):
    pacer, _, late, stayed = play(Simulated(60, queue=3, stalls={20: 0.5}), Fraction(fps), 60)
    assert (pacer.mode, late) == ("vsync", [20])
    assert stayed.min() == pytest.approx(1 / fps)


@pytest.mark.parametrize(
    ("display", "reported", "vsync", "hz"),
    [
        (Simulated(59.94), 60, "on", 59.94),
        (Simulated(144, jitter=0.0006), 144, "on", 144),
        (Simulated(120), 60, "on", 120),  # the system reports another monitor's rate
        (Simulated(75, queue=2), 75, "on", 75),
        (Simulated(30), 60, "doubled", 30),
        (Simulated(60, vsync=False), 60, "off", 60),
        (Simulated(60, vsync=False, swap_s=0.0133, jitter=0), 60, "variable", 60),  # averages 60 Hz by chance
        (Simulated(60, vsync=False, swap_s=0.004, jitter=0.02), 60, "variable", 60),
        (Simulated(1), 60, "variable", 60),  # a compositor that throttles a hidden window
    ],
)
def test_vsync_is_measured_and_the_measuring_times_out(display, reported, vsync, hz):
    refresh = measure(display, reported)
    assert (refresh.vsync, refresh.hz) == (vsync, pytest.approx(hz, rel=0.0005))
    assert display.time - 1000 < MEASURE_SECONDS + max(display.period, 0.04) + 0.001
    assert Pacer(display, Fraction(30), refresh).mode == ("vsync" if vsync == "on" else "clock")


def test_the_clock_keeps_the_speed_under_doubled_vsync():
    _, shown, late, _ = play(Simulated(30), Fraction(30), 300, reported_hz=60)
    assert late == [] and shown[-1] == pytest.approx(299 / 30, abs=0.001)


@pytest.mark.parametrize("fps", [30, 60])
def test_the_clock_takes_over_if_vsync_goes_midway(fps):
    display = Simulated(60, vsync=False)
    pacer = Pacer(display, Fraction(fps), Refresh(60, "on"))
    shown = [shown_s for shown_s, _ in pacer.play(100, display.draw)]
    assert pacer.mode == "vsync, then clock"
    assert np.diff(shown[11:]) == pytest.approx(1 / fps, abs=0.001)


@given(
    fps=st.sampled_from(RATES),
    hz=st.sampled_from(DISPLAYS[1:]),
    vsync=st.booleans(),
    stalls=st.dictionaries(st.integers(1, 59), st.floats(0, 0.04) | st.floats(0, 2), max_size=12),
)
def test_no_frame_is_skipped_rushed_or_late_unnoticed(fps, hz, vsync, stalls):
    _, shown, late, stayed = play(Simulated(hz, vsync, stalls=stalls), fps, 60)
    period = 1 / float(fps)
    if vsync:
        shortest, longest = math.floor(hz * period + 0.01) / hz, math.ceil(hz * period - 0.01) / hz
    else:
        shortest, longest = period / 2, 1.5 * period
    assert stayed.min() > shortest - 0.001
    assert set(np.flatnonzero(stayed[:-1] > longest + 0.001) + 1) <= set(late)
    assert np.diff(shown) == pytest.approx(stayed[:-1], abs=0.001)
    assert len(late) <= len(stalls)
    if not vsync:
        assert stayed[[frame for frame in late if {frame + 1} - {*stalls}]] == pytest.approx(period, abs=0.001)


def overstays(stayed, cadence, hz):
    """The frames after those that the screen held too long. None may have been cut short."""
    extra = np.round(stayed * hz) - [cadence.held(frame) for frame in range(len(stayed))]
    assert extra.min() >= 0
    return list(np.flatnonzero(extra[:-1]) + 1)


@pytest.mark.parametrize("queue", range(4))
@pytest.mark.parametrize(("fps", "hz"), [(30, 120), (60, 60), (24, 60)])
def test_the_flags_agree_with_the_screen_after_a_stall_of_any_length(fps, hz, queue):
    for milliseconds in range(1, 60):
        for swap in (20, 21):
            display = Simulated(hz, queue=queue, pauses={swap: milliseconds / 1000})
            pacer, shown, late, stayed = play(display, Fraction(fps), 30)
            truth = overstays(stayed, pacer.cadence, hz)
            assert display.close_calls or late == truth
            assert len(late) == len(truth)
            if late == truth and not display.close_calls:
                assert np.diff(shown) == pytest.approx(stayed[:-1], abs=0.0003)


@pytest.mark.parametrize("queue", range(4))
def test_a_hang_within_a_swap_is_flagged_at_its_frame_or_the_one_before(queue):
    for milliseconds in range(1, 100):
        pacer, _, late, stayed = play(Simulated(60, queue=queue, hangs={20: milliseconds / 1000}), Fraction(30), 30)
        truth = overstays(stayed, pacer.cadence, 60)
        assert late in (truth, [frame - 1 for frame in truth])


@pytest.mark.parametrize("queue", range(4))
@pytest.mark.parametrize("fps", [30, 60])
@pytest.mark.parametrize("swap", [20, 21])
def test_a_time_that_is_read_late_is_no_late_frame(fps, queue, swap):
    pacer, shown, late, stayed = play(Simulated(60, queue=queue, misreadings={swap: 0.55 / 60}), Fraction(fps), 40)
    assert late == overstays(stayed, pacer.cadence, 60) == []
    assert shown == pytest.approx(np.arange(40) / fps, abs=0.0005)


@pytest.mark.parametrize("hz", [60, 120, 144])
def test_vsync_is_recognised_and_kept_through_jitter(hz):
    for seed in range(30):
        display = Simulated(hz, jitter=0.002, queue=seed % 4, seed=seed)
        pacer, _, late, stayed = play(display, Fraction(24), 7200 if seed == 0 else 24)
        assert (pacer.mode, late, overstays(stayed, pacer.cadence, hz)) == ("vsync", [], [])


@pytest.mark.parametrize(
    ("swaps", "panel", "differ", "fastest"),
    [(60, 50, True, 50), (50, 60, True, 50), (120, 60, True, 60), (59.94, 60, False, 60), (59.94, 59, False, 60)],
)
def test_swaps_on_another_clock_than_the_panels_are_noticed(swaps, panel, differ, fastest):
    refresh = measure(Simulated(swaps), panel)
    assert ("primary" in (other_clock(refresh) or "")) == differ
    assert [Cadence.of(Fraction(fps), refresh.shown_hz).too_fast for fps in (fastest, fastest + 5)] == [False, True]


@pytest.mark.parametrize("queue", [None, 0, 2])
def test_the_pictures_clock_is_announced_ahead_and_follows_a_slip(queue):
    display = Simulated(59.94, queue is not None, queue or 0, stalls={10: 0.5})
    pacer, announced = Pacer(display, Fraction(30), measure(display, 60)), []
    origins = [
        pacer.origin for _ in pacer.play(20, display.draw, lambda: announced.extend([display.time, pacer.origin]), 0.2)
    ]
    assert announced[1] == pytest.approx(display.onsets[0], abs=0.001) and announced[1] - announced[0] >= 0.199
    assert np.add(origins, np.arange(20) / 30 / pacer.speed) == pytest.approx(list(display.onsets.values()), abs=0.001)


@given(
    fps=st.sampled_from(RATES),
    hz=st.sampled_from(DISPLAYS[1:]),
    panel=st.sampled_from([1, 1, 0.5, 5 / 6]),
    queue=st.integers(0, 3),
    jitter=st.sampled_from([0.0002, 0.001, 0.002]),
    pauses=st.dictionaries(st.integers(1, 100), st.floats(0, 0.06) | st.floats(0, 2), max_size=8),
    seed=st.integers(0, 999),
)
def test_no_frame_is_cut_short_and_exactly_the_overstays_are_flagged(fps, hz, panel, queue, jitter, pauses, seed):
    display = Simulated(hz, queue=queue, jitter=jitter, pauses=pauses, seed=seed)
    pacer, _, late, stayed = play(display, fps, 60, hz * panel)
    assert pacer.mode == "vsync"
    truth = overstays(stayed, pacer.cadence, hz)
    if display.close_calls:  # a swap came so near a refresh that its time cannot tell whether it made it
        assert all(
            min(abs(np.subtract(others or [99], frame))) <= 4
            for one, others in ((late, truth), (truth, late))
            for frame in one
        )
    else:
        assert late == truth
