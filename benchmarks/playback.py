"""720p30 in each memory tier, idle and beside two busy processes, with `mpv --vo=x11` as the peer. It needs Xvfb."""

import argparse
import shutil
import tempfile
import time
from itertools import pairwise
from pathlib import Path

import av

from benchmarks.witnessed import FPS, FRAME_BYTES, Watched, stamped_clip, watch, watch_session, write_plan
from sessions.store import Store
from sessions.trials import list_trials, read_samples
from studyapp.player.tiers import TIERS
from studyapp.rating.pages import track_reach


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=300, help="of the idle runs; 0 leaves them out")
    parser.add_argument("--busy-seconds", type=int, default=30, help="of the busy runs; 0 leaves them out")
    parser.add_argument("--tiers", nargs="+", choices=TIERS, default=TIERS)
    options = parser.parse_args()
    for seconds, busy in ((options.seconds, 0), (options.busy_seconds, 2)):
        if seconds:
            with tempfile.TemporaryDirectory() as folder:
                compare(Path(folder), seconds, busy, options.tiers)


def compare(folder: Path, seconds: int, busy: int, tiers: list[str]) -> None:
    clip, frames = stamped_clip(folder / "clip.mp4", seconds), seconds * FPS
    write_plan(folder, [clip])
    print(f"{seconds} s of 720p30 beside {busy} busy processes", flush=True)
    limit = "mpv's, which is not installed"
    if shutil.which("mpv"):
        mpv = ["mpv", "--no-config", "--vo=x11", "--really-quiet", "--no-osc", "--geometry=+0+0", clip]
        peer = watch(folder, mpv, frames, ["--load", str(busy), "--no-keys"]).summary
        limit = f"{peer['onset_error_p99_ms']} ms"
        print(f"  mpv: {peer['missing']} of {frames} frames missing, onset error p99 {limit}", flush=True)
    for tier in tiers:
        decoding = 0.0 if busy else decoding_seconds(clip)
        watched = watch_session(folder, tier, frames, tier, busy)
        summary = watched.summary
        if not watched.sightings:
            print(f"  {tier}: nothing was shown")
            continue
        (trial,) = list_trials(Store(folder), tier)
        scores = [sample.score for sample in read_samples(Store(folder), trial.trial)]
        print(f"  {tier}: {summary['missing']} of {frames} frames missing (target: 0), {trial.late_frames} late")
        print(f"    onset error p99 {summary['onset_error_p99_ms']} ms (target: at most {limit}; aim for half)")
        print(f"    a pointer move is in the samples after {pointer_lag(watched, scores)} frames (target: at most 2)")
        if decoding:
            loading, most = watched.loading_s[1], 1e9 if tier == "file" else 1.1 * frames * FRAME_BYTES + 4e8
            print(f"    preloading {loading:.1f} s, {loading / decoding:.2f} × decoding alone (target: at most 2)")
            print(f"    peak memory {watched.peak_bytes[1] / 1e6:.0f} MB (target: at most {most / 1e6:.0f})")


def decoding_seconds(clip: Path) -> float:
    began = time.perf_counter()
    with av.open(clip) as container:
        container.streams.video[0].thread_type = "AUTO"
        for _ in container.decode(video=0):
            pass
    return time.perf_counter() - began


def pointer_lag(watched: Watched, scores: list[float]) -> int:
    """The most frames from a move of the pointer to the first sample with its score."""
    lags = [0]
    for (_, _, before), (frame, _, x) in pairwise(watched.sightings):
        if x != before:
            wanted = 50 + 50 * (x - 640) / track_reach(1280)
            later = (lag for lag, score in enumerate(scores[frame:]) if abs(score - wanted) < 0.01)
            lags.append(next(later, len(scores) - frame))
    return max(lags)


if __name__ == "__main__":
    main()
