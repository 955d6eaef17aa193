"""A whole build from real footage, beside only encoding the same ladder.

The peer has every advantage: its frames are raw, it writes and scores nothing, and it runs one encoder on each core.
"""

import argparse
import csv
import json
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import av
import numpy as np
import psutil

from sessions.plan import load_plan
from studyapp.media.decode import frames
from studyapp.media.probe import probe
from studyapp.scoring.score import score_videos
from studyapp.stimuli.encoding.codec import Encoding
from studyapp.stimuli.encoding.format import Format
from studyapp.stimuli.encoding.h264 import H264
from studyapp.stimuli.encoding.threads import default_jobs

CLIPS = Path(__file__).resolve().parents[2] / "shared" / "data" / "clips"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=60)
    parser.add_argument("--rungs", type=int, default=28)
    parser.add_argument("--size", default="1280x720")
    parser.add_argument("--fps", default="30")
    parser.add_argument("--clips", nargs="+", default=["bunny.mp4", "bikes.mp4", "carphone.mp4"])
    parser.add_argument("--peer-every", type=int, default=1, metavar="N", help="time every Nth rung, and scale up")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "study.toml").write_text(
            f'name = "benchmark"\n[build]\nseconds = {options.seconds}\nrungs = {options.rungs}\n'
            f'size = "{options.size}"\nfps = "{options.fps}"\n[[session]]\nname = "one"\n'
            f"clips = {json.dumps([str(CLIPS / clip) for clip in options.clips])}\n"
        )
        session, wall, cpu, peak = time_build(folder)
        bitrates = session["bitrates"]
        print(f"{options.seconds} s of {options.size}, {len(bitrates)} rungs of {bitrates[0]} to {bitrates[-1]} kbit/s")
        print(f"build: {wall:.1f} s ({cpu:.1f} s of CPU); peak memory {peak / 1e9:.2f} GB (target: under 2)")
        print(f"achieved against target STSQ: mean error {session['mean_error']:.2f} (target: at most 1.0)")
        print(f"seconds whose rungs span the levels: {session['covered_share']:.0%}")
        print(f"a video scored again: off by {rescoring_error(folder):.6f} at worst (target: 0.01)", flush=True)
        timed = bitrates[options.peer_every // 2 :: options.peer_every]
        peer_wall, peer_cpu = time_peer(folder, timed)
        if timed != bitrates:
            print(f"the peer is scaled up from {len(timed)} rungs, as if it kept every core busy throughout")
            peer_cpu *= len(bitrates) / len(timed)
            peer_wall = peer_cpu / default_jobs(load_plan(folder).build)
        print(f"encoding alone: {peer_wall:.1f} s ({peer_cpu:.1f} s of CPU)")
        print(f"build / encoding alone: {wall / peer_wall:.2f} ({cpu / peer_cpu:.2f} by CPU) (target: at most 1.4)")


def time_build(folder: Path) -> tuple[dict, float, float, int]:
    """The whole command: its summary, its seconds by the clock and of CPU, and its peak memory."""
    began, peak, cpu = time.perf_counter(), 0, 0.0
    with tempfile.TemporaryFile() as output:
        process = psutil.Popen([sys.executable, "-m", "studyapp", "build", str(folder), "--json"], stdout=output)
        while process.poll() is None:
            try:
                peak, cpu = max(peak, process.memory_info().rss), sum(process.cpu_times()[:2])
            except psutil.NoSuchProcess:
                break
            time.sleep(0.05)
        if process.wait():
            raise subprocess.CalledProcessError(process.returncode, process.args)
        output.seek(0)
        return json.load(output)["sessions"][0], time.perf_counter() - began, cpu, peak


def rescoring_error(folder: Path) -> float:
    listed = defaultdict(list)
    with (folder / "stimuli/manifest.csv").open(encoding="utf-8-sig") as manifest:
        for row in csv.DictReader(manifest):
            listed[row["file"]].append(float(row["stsq"]))
    scores = score_videos(probe(folder / "stimuli/one-reference.mp4"), probe(folder / "stimuli/one-test1.mp4"))
    return float(np.abs(scores["stsq"] - listed["stimuli/one-test1.mp4"]).max())


def time_peer(folder: Path, bitrates: list[int]) -> tuple[float, float]:
    reference = probe(folder / "stimuli/one-reference.mp4")
    format = Format(reference.width, reference.height, reference.fps, reference.matrix)
    raw = [format.stamp(frame, number) for number, frame in enumerate(frames(reference))]
    encode = partial(encode_rung, raw, Encoding(H264, format, "medium", H264.level_for(format, max(bitrates))))
    began, cpu = time.perf_counter(), time.process_time()
    with ThreadPoolExecutor(default_jobs(load_plan(folder).build)) as pool:
        list(pool.map(encode, reversed(bitrates)))
    return time.perf_counter() - began, time.process_time() - cpu


def encode_rung(raw: list[av.VideoFrame], encoding: Encoding, kbps: int) -> None:
    encoder = encoding.new_encoder(kbps)
    for frame in [*raw, None]:
        encoder.encode(frame)


if __name__ == "__main__":
    main()
