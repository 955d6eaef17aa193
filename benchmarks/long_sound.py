"""The peak memory of `build` with sound, and of loading the result's sound to play it, at two lengths.

With `--released FOLDER`, which holds the source of an earlier release, that builds the shorter one too, and the videos'
bytes are compared.  Run:  python -m benchmarks.long_sound
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.build import time_build
from tests.support.sounds import write_with_sound

PLAN = """name = "sound"
sound = true
[build]
size = "96x64"
fps = 10
seconds = {seconds}
[[rung]]
name = "only"
kbps = 40
[[condition]]
name = "x"
events = [["stall", 0.5], ["only", 3], ["stall", 1.2], ["only", {rest}]]
[[session]]
name = "one"
clips = ["../clip.mp4"]
"""
LOAD = """import sys, pathlib, psutil
from studyapp.media.probe import probe
from studyapp.media.sound import read_samples
track = read_samples(probe(pathlib.Path(sys.argv[1])), 48000)
print(psutil.Process().memory_info().rss)
"""


def study(folder: Path, seconds: int) -> Path:
    folder.mkdir()
    (folder / "study.toml").write_text(PLAN.format(seconds=seconds, rest=seconds - 3))
    return folder


def videos(folder: Path) -> dict[str, bytes]:
    return {path.name: path.read_bytes() for path in folder.glob("stimuli/*.mp4")}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seconds", type=int, default=300, help="the shorter length; the other is ten times that")
    parser.add_argument("--released", type=Path)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch, peaks = Path(name), []
        noise = np.random.default_rng(1).normal(0, 0.1, 44100 * 23)
        write_with_sound(scratch / "clip.mp4", noise, 44100, 230)
        time_build(study(scratch / "warm", 4))  # compiling the metric takes memory too
        for seconds in (options.seconds, 10 * options.seconds):
            folder = study(scratch / str(seconds), seconds)
            _, wall, _, peak = time_build(folder)
            peaks.append(peak)
            loaded = int(subprocess.check_output([sys.executable, "-c", LOAD, folder / "stimuli/one-x.mp4"]))
            print(
                f"{seconds} s: built in {wall:.0f} s and {peak / 1e6:.0f} MB; its sound plays in {loaded / 1e6:.0f} MB"
            )
        print(f"ten times the length takes {peaks[1] / peaks[0]:.2f} × the memory to build (target: at most 1.2)")
        if options.released:
            folder, env = study(scratch / "released", options.seconds), os.environ | {"PYTHONPATH": "."}
            command = [sys.executable, "-m", "studyapp", "build", folder]
            subprocess.run(command, cwd=options.released, env=env, check=True, capture_output=True)
            same = videos(folder) == videos(scratch / str(options.seconds))
            print(f"the earlier release builds {'the same' if same else 'OTHER'} bytes (target: the same)")


if __name__ == "__main__":
    main()
