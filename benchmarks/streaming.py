"""A streaming study from real footage, beside only encoding.

A peer's frames are raw. It scales and encodes them, writes and scores nothing, and runs one encoder on each core. The
first makes one pass over the whole ladder. Where the build fits segments to their bitrates, a second does that too.
"""

import argparse
import csv
import io
import json
import math
import subprocess
import tempfile
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import chain
from pathlib import Path

import av
import numpy as np
from av.video.frame import PictureType
from av.video.reformatter import VideoReformatter

from benchmarks.build import CLIPS, time_build
from sessions.plan import load_plan
from studyapp.media.decode import frames
from studyapp.media.probe import probe
from studyapp.scoring.score import score_videos
from studyapp.stimuli.conditions.playout import Rendition
from studyapp.stimuli.encoding.codecs import CODECS
from studyapp.stimuli.encoding.jobs import encode_segment
from studyapp.stimuli.encoding.pieces import Ladder
from studyapp.stimuli.encoding.threads import default_jobs
from studyapp.stimuli.output.manifest import load_record
from studyapp.stimuli.recipes import read_recipes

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
    parser.add_argument("--codec", choices=CODECS, default="h264")
    parser.add_argument("--seconds", type=int, default=60, help="a multiple of the segment")
    parser.add_argument("--segment-seconds", type=int, default=1)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.folder or Path(scratch)
        if "build" in options.steps:
            write_plan(folder, options.codec, options.seconds, options.segment_seconds)
            _, wall, cpu, peak = time_build(folder)
            print(f"build: {wall:.1f} s ({cpu:.1f} s of CPU); peak memory {peak / 1e9:.2f} GB (target: under 2)")
            print(f"its videos use {used_share(folder):.0%} of the ladder's pixels")
            print("a rung's bitrate over a video: from {:.3f} to {:.3f} of its own".format(*real_shares(folder)))
        for name, peer_wall, peer_cpu in time_peers(folder) if "peer" in options.steps else ():
            print(f"{name}: {peer_wall:.1f} s ({peer_cpu:.1f} s of CPU)", flush=True)
            if "build" in options.steps:
                print(f"  the build takes {wall / peer_wall:.2f} times that ({cpu / peer_cpu:.2f} by CPU)")
        if "rescore" in options.steps:
            stsq, stall = rescoring_errors(folder)
            print(f"scored again, at worst: STSQ off by {stsq:.6f} (target: 0.001), stall by {stall:.0f} frames")
        if "play" in options.steps:
            for video in load_record(folder).videos.values():
                if video.role == "test":
                    count = options.seconds * 30 + sum(stall.frames for stall in video.stalls)
                    print(played(folder / video.file, count))


def write_plan(folder: Path, codec: str, seconds: int, segment_seconds: int) -> None:
    clips = json.dumps([str(CLIPS / clip) for clip in ("bunny.mp4", "bikes.mp4", "carphone.mp4")])
    plan = f'name = "benchmark"\n[build]\nseconds = {seconds}\ncodec = "{codec}"\n'
    plan += f'segment_seconds = {segment_seconds}\n[[session]]\nname = "one"\nclips = {clips}\n'
    for name, (width, height, kbps) in RUNGS.items():
        plan += f'[[rung]]\nname = "{name}"\nsize = "{width}x{height}"\nkbps = {kbps}\n'
    for name, events in EVENTS.items():
        plan += f'[[condition]]\nname = "{name}"\nevents = {json.dumps(shortened(events, seconds, segment_seconds))}\n'
    for player in ("buffer", "throughput"):
        plan += f'[[condition]]\nname = "{player}"\ntrace = "train.csv"\nplayer = "{player}"\n'
    folder.mkdir(exist_ok=True)
    (folder / "study.toml").write_text(plan)
    rates = (30 if 25 < second * 60 / seconds <= 42 else 2200 + 1500 * math.sin(second / 5) for second in range(1, 121))
    (folder / "train.csv").write_text("second,kbps\n" + "".join(f"{n},{x:.0f}\n" for n, x in enumerate(rates, 1)))


def shortened(events: list[list], seconds: int, segment_seconds: int) -> list[list]:
    """Events for 60 s, made to last `seconds` and to change only between segments."""
    found, played_s, end = [], 0, 0
    for name, length in events:
        if name != "stall":
            played_s, start = played_s + length, end
            end = round(played_s * seconds / 60 / segment_seconds) * segment_seconds
            length = end - start
        found += [[name, length]] * bool(length)
    return found


def real_shares(folder: Path) -> tuple[float, float]:
    """The least and the most that a rung's real bitrate is of its nominal one, over the seconds of one video."""
    shares = defaultdict(list)
    for name, video in load_record(folder).videos.items():
        for nominal, real in zip(video.kbps, video.real_kbps, strict=True):
            shares[name, nominal].append(real / nominal)
    means = list(map(np.mean, shares.values()))
    return min(means), max(means)


def rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def used_share(folder: Path) -> float:
    used = sum(math.prod(map(int, row["size"].split("x"))) for row in rows(folder / "stimuli/rungs.csv"))
    return used / sum(load_plan(folder).build.seconds * width * height for width, height, _ in RUNGS.values())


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


def time_peers(folder: Path) -> Iterator[tuple[str, float, float]]:
    plan, record = load_plan(folder), load_record(folder)
    (recipe,), session = read_recipes(folder, plan, None, record), record.sessions["one"]
    reference = probe(folder / "stimuli/one-reference.mp4")
    ladder = Ladder(reference, recipe.encoding, plan.build.seconds, folder)
    raw = [recipe.encoding.format.stamp(frame, number) for number, frame in enumerate(frames(reference))]
    rungs = sorted(session.renditions, key=lambda rung: -rung.kbps)
    used = [(rung, at - 1) for rung in rungs for at in session.scores(rung) if (at - 1) % rung.segment_seconds == 0]
    peers = {"one pass over the whole ladder": [partial(one_pass, raw, ladder, rung) for rung in rungs]}
    if any(rung.is_fitted for rung in rungs):
        peers["its own segments, with their retries"] = [partial(segment, raw, ladder, *one) for one in used]
    for name, jobs in peers.items():
        began, cpu = time.perf_counter(), time.process_time()
        with ThreadPoolExecutor(default_jobs(plan.build)) as pool:
            list(pool.map(lambda job: job(), jobs))
        yield name, time.perf_counter() - began, time.process_time() - cpu


def scaled(raw: list[av.VideoFrame], rung: Rendition) -> Iterator[av.VideoFrame]:
    scaler = VideoReformatter()
    for frame in raw:
        frame.pict_type = PictureType.NONE
        yield scaler.reformat(frame, *rung.size, interpolation="BICUBIC", threads=1)


def one_pass(raw: list[av.VideoFrame], ladder: Ladder, rung: Rendition) -> None:
    encoder = ladder.encoding_of(rung).new_encoder(rung.kbps)
    for frame in chain(scaled(raw, rung), [None]):
        encoder.encode(frame)


def segment(raw: list[av.VideoFrame], ladder: Ladder, rung: Rendition, second: int) -> None:
    numbers = ladder.encoded_frames(rung, second)
    pictures = list(scaled(raw[numbers.start : numbers.stop], rung))
    encode_segment(ladder, rung, second, lambda: pictures, threading.Event())


if __name__ == "__main__":
    main()
