"""One whole session of the paper's size under the witness: missing frames, memory, and the wait between videos."""

import argparse
import os
import tempfile
from pathlib import Path

from benchmarks.witnessed import FPS, stamped_clip, watch_session, write_plan
from sessions.store import Store
from sessions.trials import list_trials
from studyapp.player.frames.tiers import TIERS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--videos", type=int, default=7)
    parser.add_argument("--seconds", type=int, default=300)
    parser.add_argument("--tier", choices=("auto", *TIERS), default="auto")
    options = parser.parse_args()
    frames = options.seconds * FPS
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        clip = stamped_clip(folder / "clip.mp4", options.seconds)
        videos = [folder / f"video{number}.mp4" for number in range(options.videos)]
        for video in videos:
            os.link(clip, video)
        write_plan(folder, videos)
        watched = watch_session(folder, "soak", frames, options.tier)
        trials = list_trials(Store(folder))

    showings: list[set[int]] = []
    previous = frames
    for frame, _, _ in watched.sightings:
        if frame < previous:
            showings.append(set())
        showings[-1].add(frame)
        previous = frame
    for trial, seen in zip(trials, showings, strict=False):
        print(
            f"video {trial.position} ({trial.tier}): waited {watched.loading_s[trial.position]:.1f} s for it, "
            f"{frames - len(seen)} frames missing, {trial.late_frames} late, {trial.rated_frames} samples, "
            f"peak memory so far {watched.peak_bytes[trial.position] / 1e6:.0f} MB"
        )
    peaks, total = list(watched.peak_bytes.values()) or [0], options.videos * frames
    print(f"frames missing: {total - sum(map(len, showings))} of {total} (target: 0)")
    print(f"memory grew by {(peaks[-1] - peaks[0]) / 1e6:.0f} MB after the first video (target: flat)")
    print(f"longest wait between videos: {max(list(watched.loading_s.values())[1:], default=0):.1f} s")


if __name__ == "__main__":
    main()
