"""The threads, open files and memory of each process of a session, over many short trials with sound.

It starts its own Xvfb and PulseAudio.  Run:  python -m benchmarks.many_trials
"""

import argparse
import os
import tempfile
from pathlib import Path

import psutil

from benchmarks.witnessed import write_plan
from tests.support.screen import private_screen
from tests.support.sounds import beeps, write_with_sound
from tests.support.speaker import private_room
from tests.support.subject import Run

SETTLED = 3
"""The trial after which everything has been loaded once."""


def usage(session: psutil.Process) -> dict[str, tuple[int, int, float]]:
    """Threads, open files and MB, by the process's job."""
    found = {}
    for process in (session, *session.children(recursive=True)):
        helper = "resource_tracker" in " ".join(process.cmdline())
        job = "the session" if process is session else "Python's resource tracker" if helper else "the sound"
        found[job] = process.num_threads(), process.num_fds(), process.memory_info().rss / 1e6
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--trials", type=int, default=100)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name, private_screen(640, 480) as screen, private_room() as room:
        folder = Path(name)
        clip = write_with_sound(folder / "clip.mp4", beeps([0.2], 1, 22_050), 22_050, 10)
        videos = [folder / f"video{number}.mp4" for number in range(options.trials + 1)]
        for video in videos:
            os.link(clip, video)
        write_plan(folder, videos, "sound = true")
        run, seen = Run(screen, folder, env=room.env), []
        run.space()
        for _ in videos:  # as each waits for Space, so that it is loaded and the one before is done with
            run.expect("waiting")
            seen.append(usage(psutil.Process(run.process.pid)))
            screen.tap("space")
            run.expect("trial_end")
        run.stop()
    for job, early in seen[SETTLED].items():
        pairs = zip(("threads", "open files", "MB"), early, seen[-1][job], strict=True)
        figures = "; ".join(f"{before:.0f} and {after:.0f} {what}" for what, before, after in pairs)
        print(f"{job}, after {SETTLED} and {options.trials} trials: {figures} (target: within 20%)")


if __name__ == "__main__":
    main()
