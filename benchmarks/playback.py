"""720p30 with sound in each tier, with `mpv --vo=x11` as the peer. It needs Xvfb, mpv and PulseAudio.

With `--freeze --seconds 7`, the figure at the end is the earlier of the two beeps that follow the freeze.
The players take turns. Runs in which the host took over 5% of the processor are dropped, and the rest give a median.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
from itertools import pairwise
from pathlib import Path
from statistics import median

from benchmarks.witnessed import FPS, Watched, stamped_clip, watch, watch_session, write_plan
from sessions.store import Store
from sessions.trials import list_trials, read_samples
from studyapp.media.probe import probe
from studyapp.media.survey import survey
from studyapp.player.frames.tiers import TIERS
from studyapp.rating.pages import track_reach

MOST_STOLEN = 5
FIGURES = {
    "missing": "missing",
    "late": "late",
    "interval_error_p99_ms": "interval p99 ms",
    "onset_error_p99_ms": "onset p99 ms",
    "sound_offset_ms": "sound late ms",
    "sound_offset_range_ms": "its range ms",
    "sound_offset_at_end_ms": "at the end ms",
    "sound_breaks": "breaks",
    "recording_drift_ms": "recording's drift ms",
    "watcher_longest_blink_ms": "witness's blink ms",
    "pointer_lag": "pointer lag",
    "wait_s": "wait s",
    "peak_mb": "peak MB",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=300)
    parser.add_argument("--busy", type=int, nargs="+", default=[0, 2], help="how many busy processes run alongside")
    parser.add_argument("--players", nargs="+", choices=("mpv", *TIERS), default=("mpv", *TIERS))
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--freeze", action="store_true", help="stop our player for 500 ms, once")
    parser.add_argument("--clip", type=Path, help="where to keep the stamped clip between benchmarks")
    args = parser.parse_args()
    if "mpv" in args.players and not shutil.which("mpv"):
        sys.exit("Install mpv, or leave it out of --players.")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        source = args.clip or folder / "source.mp4"
        if not source.exists():
            stamped_clip(source, args.seconds, "--sound")
        clip = Path(shutil.copy(source, folder / "clip.mp4"))
        write_plan(folder, [clip], "sound = true")
        survey(folder, clip.name, probe(clip))
        subprocess.run(["sync"], check=True)
        for busy in args.busy:
            runs = {player: [] for player in args.players}
            for number in range(args.runs):
                for player in args.players:
                    runs[player].append(play(clip, player, f"{player}-{busy}-{number}", busy, args))
            print(f"{args.seconds} s of 720p30 beside {busy} busy processes")
            show(runs)


def play(clip: Path, player: str, subject: str, busy: int, args: argparse.Namespace) -> dict:
    folder, frames, options = clip.parent, args.seconds * FPS, ["--sound", "--load", str(busy)]
    if player == "mpv":
        mpv = ["mpv", "--no-config", "--vo=x11", "--really-quiet", "--no-osc", "--geometry=+0+0", clip]
        return watch(folder, mpv, frames, [*options, "--no-keys"]).summary
    watched = watch_session(folder, subject, frames, player, *options, freeze=args.freeze)
    (trial,) = list_trials(Store(folder), subject)
    scores = [sample.score for sample in read_samples(Store(folder), trial.trial)]
    return watched.summary | {
        "late": trial.late_frames,
        "pointer_lag": pointer_lag(watched, scores),
        "wait_s": watched.loading_s[1],
        "peak_mb": watched.peak_bytes[1] / 1e6,
    }


def show(runs: dict[str, list[dict]]) -> None:
    print(f"{'':<8}{'runs':>5}" + "".join(f"{title:>{len(title) + 2}}" for title in FIGURES.values()))
    for player, summaries in runs.items():
        kept = [summary for summary in summaries if summary["stolen_percent"] <= MOST_STOLEN]
        cells = []
        for key, title in FIGURES.items():
            values = [summary[key] for summary in kept if key in summary]
            worst = key in ("missing", "sound_breaks")  # one is too many, so no median may hide it
            cells.append(f"{f'{(max if worst else median)(values):.5g}' if values else '':>{len(title) + 2}}")
        print(f"{player:<8}{len(kept):>5}{''.join(cells)}", flush=True)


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
