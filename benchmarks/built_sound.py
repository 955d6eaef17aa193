"""Sound against picture in a built video of 5 minutes with 10 stalls, from a clip that flashes whenever it beeps."""

import argparse
import json
import tempfile
from fractions import Fraction
from pathlib import Path

import av
import numpy as np

from benchmarks.streaming import played
from studyapp.media.probe import probe
from studyapp.stimuli.build import build_study
from studyapp.stimuli.output.manifest import load_record
from tests.support.sounds import beeps, onsets, write_with_sound

CLIP_FPS, CLIP_FRAMES, FLASHES = Fraction(30000, 1001), 2011, range(45, 2011, 150)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--play", action="store_true", help="also play it through mpv and ffmpeg")
    options = parser.parse_args()
    events = [event for n in range(10) for event in (["stall", 0.4 + 0.37 * n], [("low", "high")[n % 2], 30])]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        sound = beeps([float(frame / CLIP_FPS) for frame in FLASHES], float(CLIP_FRAMES / CLIP_FPS), 44100)
        write_with_sound(folder / "clip.mp4", sound, 44100, CLIP_FRAMES, CLIP_FPS, draw=flashing)
        for fps in ("29.97", "30"):
            (folder / "study.toml").write_text(
                f'name = "sound"\nsound = true\n[build]\nsize = "96x64"\nfps = {fps}\n'
                '[[rung]]\nname = "low"\nsize = "48x32"\nkbps = 20\n[[rung]]\nname = "high"\nkbps = 80\n'
                f'[[condition]]\nname = "x"\nevents = {json.dumps(events)}\n'
                '[[session]]\nname = "one"\nclips = ["clip.mp4"]\n'
            )
            build_study(folder)
            late = lateness(folder / "stimuli/one-x.mp4") * 1000
            print(f"{fps} fps, {len(late)} beeps: {late.min():+.2f} to {late.max():+.2f} ms (target: within 5)")
            if options.play:
                stalled = sum(stall.frames for stall in load_record(folder).videos["one-x"].stalls)
                print(
                    played(folder / "stimuli/one-x.mp4", probe(folder / "stimuli/one-reference.mp4").frames + stalled)
                )


def flashing(number: int, size: tuple[int, int]) -> np.ndarray:
    return np.full(size[::-1], 230 if number in FLASHES else 40, np.uint8)


def lateness(path: Path) -> np.ndarray:
    """The seconds from each flash to its beep, by the file's own timestamps."""
    with av.open(path) as file:
        flashes = [frame.time for frame in file.decode(video=0) if frame.to_ndarray()[0, 0] > 128]
    with av.open(path) as file:
        frames = list(file.decode(audio=0))
    sound = np.concatenate([frame.to_ndarray().reshape(-1, 2) for frame in frames])
    return frames[0].time + onsets(sound, frames[0].sample_rate) - flashes


if __name__ == "__main__":
    main()
