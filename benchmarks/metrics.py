"""Accuracy, speed and memory of `studyapp score`, with scikit-video and sewar timed in the same run.

The peers are not dependencies:  pip install --no-deps --target FOLDER scikit-video==1.1.11 sewar
Then:                            python -m benchmarks.metrics --peers FOLDER
"""

import argparse
import csv
import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import av
import numpy as np
import psutil
from threadpoolctl import threadpool_limits

from studyapp.media.decode import luma
from studyapp.media.probe import probe

CLIPS = Path(__file__).resolve().parents[2] / "shared" / "data" / "clips"
BUNNY = (CLIPS / "bunny.mp4", CLIPS / "bunny-300k.mp4")
FPS, CLIP_FRAMES = 25, 132
SCORE = [sys.executable, "-m", "studyapp", "score"]


@dataclass(frozen=True)
class Run:
    wall_s: float
    cpu_s: float


def timed(pair, *options, source=None):
    """The whole command, from start to exit. `source` is the folder of another version."""
    cpu, start = children_cpu(), time.perf_counter()
    subprocess.run([*SCORE, *pair, *options], check=True, capture_output=True, cwd=source)
    return Run(time.perf_counter() - start, children_cpu() - cpu)


def median_run(runs):
    return sorted(runs, key=lambda run: run.wall_s)[len(runs) // 2]


def children_cpu():
    times = psutil.Process().cpu_times()
    return times.children_user + times.children_system


def peak_mb(pair, metrics="strred,psnr,msssim"):
    command = [*SCORE, *pair, "--metric", metrics]
    peak = 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, process.memory_info().rss)
            time.sleep(0.02)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return peak / 1e6


def as_y4m(source, folder, loops):
    path = folder / f"{source.stem}-{loops}.y4m"
    with path.open("wb") as file:
        file.write(f"YUV4MPEG2 W1280 H720 F{FPS}:1 Ip A1:1 C420mpeg2\n".encode())
        for _ in range(loops):
            with av.open(source) as video:
                for frame in video.decode(video=0):
                    file.write(b"FRAME\n" + frame.to_ndarray().tobytes())
    return path


def looped(source, folder, loops, pause=0):
    """The same packets again and again, so that decoding costs what it does for the clip. `pause` is in frames."""
    path = folder / f"{source.stem}-{loops}.mp4"
    with av.open(path, "w") as output:
        for loop in range(loops):
            with av.open(source) as video:
                if not loop:
                    stream = output.add_stream_from_template(video.streams.video[0])
                for packet in video.demux(video=0):
                    if packet.size:
                        shift = int((loop * CLIP_FRAMES + loop // 6 * pause) / (FPS * packet.time_base))
                        packet.pts, packet.dts, packet.stream = packet.pts + shift, packet.dts + shift, stream
                        output.mux(packet)
    return path


def worst_errors():
    with (CLIPS / "scores.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    errors = dict.fromkeys(["strred", "stsq", "psnr", "ssim", "msssim"], 0.0)
    for pair in {(row["reference"], row["distorted"]) for row in rows}:
        command = [*SCORE, *(CLIPS / name for name in pair), "--metric", ",".join(errors), "--json"]
        seconds = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)["seconds"]
        for ours, known in zip(seconds, [row for row in rows if row["distorted"] == pair[1]], strict=True):
            for name in filter(known.get, errors):
                errors[name] = max(errors[name], abs(ours[name] / float(known[name]) - 1))
    return errors


def peer_seconds_a_frame(strred_frames, msssim_frames):
    """On one core, given frames in memory: the peers pay for no start-up and no decoding."""
    np.int, np.float = int, float  # scikit-video was written for an older NumPy
    from sewar.full_ref import msssim
    from skvideo.measure import strred

    reference, distorted = (np.array(list(luma(probe(path)))) for path in BUNNY)
    with threadpool_limits(1):
        start = time.perf_counter()
        strred(reference[:strred_frames], distorted[:strred_frames])
        middle = time.perf_counter()
        for number in range(msssim_frames):
            msssim(reference[number], distorted[number])
    return (middle - start) / (strred_frames // 2 * 2), (time.perf_counter() - middle) / msssim_frames


def show(what, figure, target=""):
    print(f"{what:<44}{figure:<58}{target}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--peers", type=Path, help="the folder that holds scikit-video and sewar")
    parser.add_argument("--peer-frames", type=int, default=48, help="frames for scikit-video; sewar gets a twelfth")
    parser.add_argument("--loops", type=int, default=12, help="the long .mp4 pair, in 5.28 s loops; .y4m gets a third")
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    if args.peers:
        sys.path.append(str(args.peers))
    try:
        strred_peer, msssim_peer = peer_seconds_a_frame(max(args.peer_frames, 2), max(args.peer_frames // 12, 1))
    except ModuleNotFoundError as error:
        parser.error(f"{error}.\n{__doc__}")
    show("scikit-video ST-RRED, sewar MS-SSIM", f"{strred_peer * 1000:.0f} and {msssim_peer * 1000:.0f} ms a frame")
    for name, error in worst_errors().items():  # this also compiles the kernels
        show(f"{name}: worst error against scores.csv", f"{error:.5%}", "≤ 0.1%")

    with tempfile.TemporaryDirectory() as name:
        folder, raw_loops = Path(name), max(args.loops // 3, 2)
        short = [as_y4m(path, folder, 1) for path in BUNNY]
        long_raw = [as_y4m(path, folder, raw_loops) for path in BUNNY]
        long = [looped(path, folder, args.loops) for path in BUNNY]
        for metric, pair, loops, target, cores_target in (
            ("strred", long_raw, raw_loops, "≥ 150 ×", ""),
            ("strred", long, args.loops, "", "≥ 1.7 ×"),
            ("msssim", short, 1, "≥ 60 ×", ""),
        ):
            seconds = loops * CLIP_FRAMES // FPS
            # ST-RRED leaves out the odd frame of each second, and so would the peer.
            peer = seconds * (strred_peer * (FPS - 1) if metric == "strred" else msssim_peer * FPS)
            turns = [[timed(pair, "--metric", metric, "--jobs", jobs) for jobs in "12"] for _ in range(args.repeats)]
            one, two = map(median_run, zip(*turns, strict=True))
            what = f"{metric}, {seconds} s of 720p {pair[0].suffix}"
            figure = f"{peer / one.wall_s:.0f} × the peer ({one.wall_s:.2f} s, {one.cpu_s / one.wall_s:.2f} cores busy)"
            show(f"{what}, one core", figure, target)
            figure = f"{one.wall_s / two.wall_s:.2f} × one core ({two.wall_s:.2f} s, {two.cpu_s:.2f} s of CPU)"
            show(f"{what}, two cores", figure, cores_target)
        turns = [[timed(pair, "--jobs", "1") for pair in (short, long_raw)] for _ in range(2 * args.repeats)]
        brief, whole = (median_run(runs).wall_s for runs in zip(*turns, strict=True))
        frame = (whole - brief) / ((raw_loops * CLIP_FRAMES // FPS - CLIP_FRAMES // FPS) * (FPS - 1))
        show(
            "strred, each further frame of .y4m",
            f"{strred_peer / frame:.0f} × the peer ({frame * 1000:.2f} ms)",
            "≥ 150 ×",
        )
        seconds = args.loops * CLIP_FRAMES // FPS
        show(f"peak memory, 5 s and {seconds} s", f"{peak_mb(BUNNY):.0f} and {peak_mb(long):.0f} MB")


if __name__ == "__main__":
    main()
