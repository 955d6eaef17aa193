"""A session of 1080p60 and one of 2160p30 in the `stream` tier: its memory, and the order of the frames on the screen.

The pictures are flat, so that two cores decode them fast enough for that tier. Needs Xvfb.
"""

import argparse
import json
import subprocess
import tempfile
import threading
import time
from pathlib import Path

import numpy as np

from benchmarks.console import LOOP, STUDYAPP, write_long_video
from benchmarks.witnessed import peak_bytes, write_plan
from sessions.store import Store
from sessions.trials import list_trials
from tests.support.screen import private_screen
from tests.support.videos import number_of, numbered


def play(folder: Path, size: tuple[int, int], fps: int, seconds: int) -> None:
    write_long_video(folder / "a.mp4", seconds, size, fps, numbered)
    write_plan(folder, [folder / "a.mp4"], 'display = { fit = true, tier = "stream" }')
    seen, playing, peaks = [], threading.Event(), []

    def watch() -> None:
        while process.poll() is None:
            level = int(screen.live[screen.height // 2 - 40, screen.width // 2, 1])
            if playing.is_set() and (number := number_of(np.array(16 + level * 219 / 255))) not in seen[-1:]:
                seen.append(number)
            time.sleep(0.002)

    with private_screen(960, 620) as screen:
        command = [*STUDYAPP, "run", folder, "--subject", "s01", "--events"]
        process = screen.start(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        threading.Thread(target=watch, daemon=True).start()
        for event in map(json.loads, process.stdout):
            if event["event"] == "waiting":
                screen.tap("space")
            elif event["event"] == "samples":
                (playing.set if event["frame"] < (seconds - 1) * fps else playing.clear)()
                peaks.append(peak_bytes(process.pid) / 1e6)
        process.wait()
    (trial,) = list_trials(Store(folder))
    print(
        f"{size[1]}p{fps}: {trial.rated_frames} of {seconds * fps} frames, {trial.late_frames} late. "
        f"Of {len(seen)} seen, {(np.diff(seen) % LOOP != 1).sum()} did not follow the one before. "
        f"Peak memory {peaks[len(peaks) // 4]:.0f} MB after a quarter, {peaks[-1]:.0f} MB at the end (target: 1,500)",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=60)
    seconds = parser.parse_args().seconds
    for size, fps in (((1920, 1080), 60), ((3840, 2160), 30)):
        with tempfile.TemporaryDirectory() as folder:
            play(Path(folder), size, fps, seconds)


if __name__ == "__main__":
    main()
