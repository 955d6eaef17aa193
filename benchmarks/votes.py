"""A whole ACR session of 720p30, watched from outside: the wait after each vote, missing frames, and memory."""

import argparse
import os
import statistics
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks.witnessed import FPS, SHARED, stamped_clip, write_plan
from studyapp.player.frames.tiers import TIERS
from tests.support.screen import PATIENCE_S, Screen, private_screen
from tests.support.subject import Run, trials

SETTLED = 3
"""The video after which everything has been loaded once."""


def frame_on(screen: Screen) -> int | None:
    """The number that the witness stamped on the picture."""
    import witness

    code = 0
    for level in screen.live[witness.PROBE_ROW, witness.CELL_WIDTH // 2 :: witness.CELL_WIDTH, 1].tolist():
        if 40 < level < 215:
            return None
        code = code << 1 | (level > 128)
    return code >> 6 if witness.stamp(code >> 6) == code else None


def seconds_until(condition, since: float) -> float:
    while not condition():
        if time.perf_counter() > since + PATIENCE_S:
            sys.exit("The screen did not change.")
        time.sleep(0.001)
    return time.perf_counter() - since


def watch_video(screen: Screen, run: Run, votes: int) -> tuple[set[int], float]:
    """The frames that appear until the next vote is asked for, and the longest that this process looked away."""
    seen, blind, looked = set(), 0.0, time.perf_counter()
    while not (run.events[-1].get("for") == "vote" and len(run.of("vote")) == votes) and run.process.poll() is None:
        if (frame := frame_on(screen)) is not None:
            seen.add(frame)
            blind = max(blind, time.perf_counter() - looked)
        looked = time.perf_counter()
        time.sleep(0.001)
    return seen, blind


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--videos", type=int, default=200)
    parser.add_argument("--seconds", type=int, default=10)
    parser.add_argument("--vote-seconds", type=float, default=3)
    parser.add_argument("--tier", choices=("auto", *TIERS), default="auto")
    options = parser.parse_args()
    sys.path.insert(0, str(SHARED / "tools"))
    frames, missing, blind, to_grey, to_picture, memory = options.seconds * FPS, 0, 0.0, [], [], []
    with tempfile.TemporaryDirectory() as scratch, private_screen() as screen:
        folder = Path(scratch)
        clip = stamped_clip(folder / "clip.mp4", options.seconds)
        videos = [folder / f"video{number}.mp4" for number in range(options.videos)]
        for video in videos:
            os.link(clip, video)
        write_plan(folder, videos, 'method = "acr"\nrest_minutes = 600')
        run = Run(screen, folder, "--tier", options.tier)
        with suppress(PermissionError):  # as the witness does, so as not to blink
            os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
        run.space()
        run.space()
        for number in range(options.videos):
            seen, blinked = watch_video(screen, run, number)
            missing, blind, asked = missing + frames - len(seen), max(blind, blinked), time.perf_counter()
            time.sleep(options.vote_seconds / 2)
            screen.tap(str(1 + number % 5))
            time.sleep(max(0, asked + options.vote_seconds - time.perf_counter()))
            memory.append(psutil.Process(run.process.pid).memory_info().rss / 1e6)
            confirmed = time.perf_counter()
            screen.key("space", True)
            screen.key("space", False)
            if number + 1 < options.videos:
                to_grey.append(seconds_until(lambda: (screen.live[::4, 600:680:8] == 128).all(), confirmed))
                to_picture.append(seconds_until(lambda: frame_on(screen) is not None or waits(run), confirmed))
                if waits(run):
                    screen.tap("space")
            print(f"video {number + 1}: {frames - len(seen)} frames missing, {memory[-1]:.0f} MB", flush=True)
        seconds_until(lambda: waits(run), confirmed)
        run.stop()
        recorded = trials(folder)
    right = sum(trial.counts and trial.overall_score == 1 + n % 5 for n, trial in enumerate(recorded))
    print(f"votes recorded as given: {right} of {options.videos}, in the tier {recorded[0].tier}")
    for what, times, target in (("grey", to_grey, "target: 0.3 s"), ("picture", to_picture, "0.8 s of grey included")):
        print(f"confirming to {what}: median {statistics.median(times):.3f} s, worst {max(times):.3f} s ({target})")
    late = sum(trial.late_frames for trial in recorded)
    print(f"frames missing: {missing} of {options.videos * frames} (target: 0); {late} late")
    print(f"the watcher's longest blink: {1000 * blind:.0f} ms")
    early = memory[min(SETTLED, len(memory)) - 1]
    print(f"memory: {early:.0f} MB after {SETTLED} videos, {memory[-1]:.0f} MB after the last (target: flat)")


def waits(run: Run) -> bool:
    return run.events[-1] == {"event": "waiting"}


if __name__ == "__main__":
    main()
