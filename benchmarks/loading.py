"""The wait for 60 s of 720p30 in the tier `ram`, beside FFmpeg only decoding it. It needs Xvfb and ffmpeg.

A session claims its memory once, so its first video is timed apart from its second.
"""

import argparse
import os
import subprocess
import tempfile
import time
from pathlib import Path
from statistics import median

from benchmarks.witnessed import stamped_clip, write_plan
from studyapp.media.probe import probe
from studyapp.media.survey import survey
from tests.support.screen import private_screen
from tests.support.subject import Run

SETTLING_SECONDS = 8
"""A virtual machine hands freed memory back to its host after a while, and must then fetch it again."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--later", action="store_true", help="play the first video, and time the second too")
    parser.add_argument("--clip", type=Path, help="where to keep the clip between benchmarks")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, private_screen() as screen:
        folder = Path(scratch)
        clip = options.clip or folder / "clip.mp4"
        if not clip.exists():
            stamped_clip(clip, 60)
        for video in (videos := [folder / "a.mp4", folder / "b.mp4"]):
            os.link(clip, video)
            survey(folder, video.name, probe(video))
        write_plan(folder, videos)
        peers, waits = [], []
        for number in range(options.runs):
            time.sleep(SETTLING_SECONDS)
            began = time.perf_counter()
            subprocess.run(["ffmpeg", "-nostdin", "-v", "error", "-i", clip, "-f", "null", "-"], check=True)
            peers.append(time.perf_counter() - began)
            run = Run(screen, folder, "--tier", "ram", subject=f"s{number}")
            waits.append([loading_seconds(run, position) for position in range(1, 2 + options.later)])
            run.stop()
            print(f"FFmpeg {peers[-1]:.2f} s; ours {', '.join(f'{wait:.2f}' for wait in waits[-1])} s", flush=True)
    for name, own in zip(("first", "second"), zip(*waits, strict=True), strict=False):
        print(
            f"the {name} video: {median(own):.2f} s, or {median(own) / median(peers):.2f} times FFmpeg's (target: 1.3)"
        )


def loading_seconds(run: Run, position: int) -> float:
    def shares() -> list[float]:
        return [event["share"] for event in run.of("loading") if event["position"] == position]

    if position > 1:
        run.begin()
    while not shares():
        time.sleep(0.005)
    began = time.perf_counter()
    while shares()[-1] < 1:
        time.sleep(0.005)
    return time.perf_counter() - began


if __name__ == "__main__":
    main()
