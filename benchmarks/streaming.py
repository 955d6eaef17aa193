"""A streaming study from real footage, beside only encoding its whole ladder.

The peer's frames are raw. It scales and encodes them, writes and scores nothing, and runs one encoder on each core.
"""

import argparse
import csv
import io
import json
import math
import subprocess
import tempfile
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import av
import numpy as np
from av.video.reformatter import VideoReformatter

from benchmarks.build import CLIPS, time_build
from sessions.plan import load_plan
from studyapp.media.decode import frames
from studyapp.media.probe import probe
from studyapp.scoring.score import score_videos
from studyapp.stimuli.encoding.codec import Encoding
from studyapp.stimuli.encoding.format import Format
from studyapp.stimuli.encoding.h264 import H264
from studyapp.stimuli.encoding.threads import default_jobs
from studyapp.stimuli.output.manifest import load_record

STEPS = ["build", "peer", "rescore", "play"]
RUNGS = {"240p": (426, 240, 300), "360p": (640, 360, 700), "480p": (854, 480, 1200), "540p": (960, 540, 1800)}
RUNGS["720p"] = (1280, 720, 3000)
EVENTS = {  # for 60 s
    "steady": [["720p", 60]],
    "loading": [["stall", 4], ["480p", 15], ["720p", 45]],
    "dip": [["stall", 2], ["720p", 20], ["stall", 3.5], ["240p", 10], ["720p", 30]],
    "stairs": [["720p", 12], ["540p", 12], ["480p", 12], ["360p", 12], ["240p", 12]],
    "stutter": [["540p", 15], ["stall", 1.5], ["360p", 15], ["stall", 2], ["360p", 15], ["stall", 0.7], ["540p", 15]],
    "recovery": [["240p", 10], ["stall", 6], ["360p", 10], ["480p", 10], ["720p", 30]],
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, help="keep the study here, so that the steps can be run one by one")
    parser.add_argument("--steps", nargs="+", default=STEPS, choices=STEPS, help="play needs mpv and ffmpeg")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.folder or Path(scratch)
        if "build" in options.steps:
            write_plan(folder)
            _, wall, cpu, peak = time_build(folder)
            print(f"build: {wall:.1f} s ({cpu:.1f} s of CPU); peak memory {peak / 1e9:.2f} GB (target: under 2)")
            print(f"its videos use {used_share(folder):.0%} of the ladder's pixels", flush=True)
        if "peer" in options.steps:
            peer_wall, peer_cpu = time_peer(folder)
            print(f"encoding the whole ladder alone: {peer_wall:.1f} s ({peer_cpu:.1f} s of CPU)")
            if "build" in options.steps:
                print(f"build / encoding alone: {wall / peer_wall:.2f} ({cpu / peer_cpu:.2f} by CPU) (target: 1.15)")
        if "rescore" in options.steps:
            stsq, stall = rescoring_errors(folder)
            print(f"scored again, at worst: STSQ off by {stsq:.6f} (target: 0.01), stall by {stall:.0f} frames (2)")
        if "play" in options.steps:
            for video in load_record(folder).videos.values():
                if video.role == "test":
                    print(played(folder / video.file, 60 * 30 + sum(stall.frames for stall in video.stalls)))


def write_plan(folder: Path) -> None:
    clips = json.dumps([str(CLIPS / clip) for clip in ("bunny.mp4", "bikes.mp4", "carphone.mp4")])
    plan = f'name = "benchmark"\n[build]\nseconds = 60\n[[session]]\nname = "one"\nclips = {clips}\n'
    for name, (width, height, kbps) in RUNGS.items():
        plan += f'[[rung]]\nname = "{name}"\nsize = "{width}x{height}"\nkbps = {kbps}\n'
    for name, events in EVENTS.items():
        plan += f'[[condition]]\nname = "{name}"\nevents = {json.dumps(events)}\n'
    for player in ("buffer", "throughput"):
        plan += f'[[condition]]\nname = "{player}"\ntrace = "train.csv"\nplayer = "{player}"\n'
    folder.mkdir(exist_ok=True)
    (folder / "study.toml").write_text(plan)
    rates = (30 if 25 < second <= 42 else 2200 + 1500 * math.sin(second / 5) for second in range(1, 121))
    (folder / "train.csv").write_text("second,kbps\n" + "".join(f"{n},{x:.0f}\n" for n, x in enumerate(rates, 1)))


def rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def used_share(folder: Path) -> float:
    used = sum(math.prod(map(int, row["size"].split("x"))) for row in rows(folder / "stimuli/rungs.csv"))
    return used / sum(60 * width * height for width, height, _ in RUNGS.values())


def rescoring_errors(folder: Path) -> tuple[float, float]:
    """In STSQ, over the seconds without a stall, and in frames of stall."""
    listed = defaultdict(list)
    for row in rows(folder / "stimuli/manifest.csv"):
        if row["role"] == "test":
            listed[row["file"]].append((float(row["stsq"] or "nan"), float(row["stall"])))
    reference, errors = probe(folder / "stimuli/one-reference.mp4"), []
    for file, seconds in listed.items():
        (stsq, stall), scores = np.transpose(seconds), score_videos(reference, probe(folder / file))
        stalled = np.abs(scores.get("stall", 0) - stall) * 30
        errors.append((np.abs(scores["stsq"] - stsq)[stall == 0].max(), stalled.max()))
    return tuple(np.max(errors, axis=0))


def played(path: Path, count: int) -> str:
    """How many of its `count` frames other players show, and in what time."""
    commands = {
        "mpv": ["--no-config", "--really-quiet", "--vf=scale=64:36", "--ovc=rawvideo", "--of=nut", "--o=-", path],
        "ffmpeg": ["-v", "error", "-i", path, "-vf", "scale=64:36", "-c:v", "rawvideo", "-f", "nut", "-"],
    }
    found = []
    for player, words in commands.items():
        with av.open(io.BytesIO(subprocess.run([player, *words], stdout=subprocess.PIPE, check=True).stdout)) as shown:
            times = [frame.time for frame in shown.decode(video=0)]
        found.append(f"{player} shows {len(times)}, in {(times[-1] - times[0]) * len(times) / (len(times) - 1):.3f} s")
    return f"{path.name}, {count} frames: {'; '.join(found)}"


def time_peer(folder: Path) -> tuple[float, float]:
    reference = probe(folder / "stimuli/one-reference.mp4")
    format = Format(reference.width, reference.height, reference.fps, reference.matrix)
    raw = [format.stamp(frame, number) for number, frame in enumerate(frames(reference))]
    began, cpu = time.perf_counter(), time.process_time()
    with ThreadPoolExecutor(default_jobs(load_plan(folder).build)) as pool:
        list(pool.map(partial(encode_rung, raw, format), reversed(RUNGS.values())))
    return time.perf_counter() - began, time.process_time() - cpu


def encode_rung(raw: list[av.VideoFrame], shown: Format, rung: tuple[int, int, int]) -> None:
    (width, height, kbps), scaler = rung, VideoReformatter()
    format = replace(shown, width=width, height=height)
    encoder = Encoding(H264, format, "medium", H264.level_for(shown, kbps)).new_encoder(kbps)
    for frame in raw:
        encoder.encode(scaler.reformat(frame, width, height, interpolation="BICUBIC", threads=1))
    encoder.encode(None)


if __name__ == "__main__":
    main()
