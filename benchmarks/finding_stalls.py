"""How well `score` finds stalls in real footage, from good encodes to very poor ones, with a reference and without.

It needs FFmpeg's command. With `--peers FOLDER`, where `pip install --no-deps --target FOLDER bufferer docopt` went,
that tool makes stalled videos too.  Run:  python -m benchmarks.finding_stalls --peers FOLDER
"""

import argparse
import os
import subprocess
import sys
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFilter

from assets.progress import no_progress
from benchmarks.metrics import CLIPS
from studyapp.media.decode import luma
from studyapp.media.probe import probe
from studyapp.media.survey import thumbnails_of
from studyapp.scoring.alignment import align
from studyapp.scoring.freezes import frozen
from studyapp.scoring.matching import runs

FPS, WIDTH, HEIGHT = 30, 480, 270
ENCODES = {"good": (22, 1), "poor": (38, 1), "very poor": (48, 1), "very poor, small": (42, 3)}
"""CRF, and the factor that it is made smaller by."""


def footage():
    """By name. All but the first three are traps: little or no motion, or the same motion again."""
    bikes, bunny, car = (
        np.array(list(luma(probe(CLIPS / f"{name}.mp4"), size=(WIDTH, HEIGHT))))
        for name in ("bikes", "bunny", "carphone")
    )
    rng = np.random.default_rng(1)

    def grainy(frames):
        return np.array([(frame + rng.normal(0, 2, frame.shape)).clip(0, 255) for frame in frames], np.uint8)

    def slowed(frames, times):
        places = np.arange(240) / times
        return [frames[int(at)] * (1 - at % 1) + frames[int(at) + 1] * (at % 1) for at in places]

    still = np.concatenate([bunny[:70], bunny[[70] * 90], bunny[71:]])
    fade = [16 + (frame - 16.0) * np.clip(abs(number - 125) / 30 - 0.5, 0, 1) for number, frame in enumerate(bikes)]
    return {
        "bikes": bikes,
        "bunny": np.concatenate([bunny, bunny[::-1]]),
        "carphone": np.concatenate([car, car[::-1]]),
        "slow": grainy(slowed(bunny[60:], 8)),
        "still": still,
        "still with grain": grainy(still),
        "fade": np.array(fade, np.uint8),
        "loop": np.concatenate([bunny[20:70]] * 5),
    }


def spinner(number, size):
    picture = Image.new("RGBA", (size, size))
    ImageDraw.Draw(picture).arc((2, 2, size - 3, size - 3), 12 * number, 12 * number + 260, "white", size // 9)
    return picture


def with_stalls(frames, stalls, looks, skipping=False):
    """`stalls` are (frames played before, length). Returns the frames, and each stall's start and stop."""
    result, truth, at = [], [], 0
    for (place, length), look in zip(stalls, looks, strict=True):
        result += list(frames[at:place])
        black = look == "black" or not place
        last, at = (
            Image.fromarray(np.full_like(frames[0], 16) if black else frames[place - 1]),
            place + length * skipping,
        )
        truth.append((len(result), len(result) + length))
        if look in ("spinner", "blurred"):
            last = last.filter(ImageFilter.GaussianBlur(4))
        if look in ("spinner", "dimmed"):
            last = last.point(lambda level: 16 + 0.7 * (level - 16))
        for number in range(length):
            picture, ring = last.copy(), spinner(number, HEIGHT // 4)
            if look == "spinner":
                picture.paste(235, ((WIDTH - ring.width) // 2, (HEIGHT - ring.height) // 2), ring.getchannel("A"))
            result.append(np.array(picture))
    return [*result, *frames[at:]], truth


def encode(frames, path, crf, smaller=1):
    source = ["-f", "rawvideo", "-pix_fmt", "yuv420p", "-s", f"{WIDTH}x{HEIGHT}", "-r", str(FPS), "-i", "-"]
    size = f"{WIDTH // smaller}x{HEIGHT // smaller}"
    command = [
        "ffmpeg",
        "-v",
        "error",
        "-y",
        *source,
        "-s",
        size,
        "-preset",
        "veryfast",
        "-g",
        "60",
        "-crf",
        str(crf),
        path,
    ]
    grey = bytes([128]) * (WIDTH * HEIGHT // 2)
    subprocess.run(command, input=b"".join(frame.tobytes() + grey for frame in frames), check=True)
    return path


def cases(folder, name, frames, peers):
    """Each is a kind, a description, the test's file, and its true stalls."""
    rng = np.random.default_rng([2, len(name)])
    for quality, (crf, smaller) in ENCODES.items():
        clean = encode(frames, folder / f"{name} {quality}.mp4", crf, smaller)
        yield "no stall", quality, clean, []
        decoded = np.array(list(luma(probe(clean), size=(WIDTH, HEIGHT))))
        for look in ("plain", "spinner"):
            for order, source, settings in (("before", frames, (crf, smaller)), ("after", decoded, (18, 1))):
                # Within a still scene, a plain stall has no ends that anything could find.
                middle = int(rng.integers(15, 60) if name.startswith(("still", "fade")) else rng.integers(40, 200))
                lengths = rng.permutation([15, int(rng.integers(20, 90)), int(rng.integers(90, 301))]).tolist()
                stalled, truth = with_stalls(source, zip((0, middle, len(frames)), lengths, strict=True), [look] * 3)
                path = encode(stalled, folder / f"{name} {quality} {look} {order}.mp4", *settings)
                yield look, f"{quality}, put in {order} encoding", path, truth
        for look in ("plain", "blurred", "dimmed", "black", "spinner"):
            stalls = [(0, 15), (25, 30), (len(frames) - 20, 20)]
            stalled, truth = with_stalls(frames, stalls, [look] * 3, skipping=True)
            path = encode(stalled, folder / f"{name} {quality} {look} skipping.mp4", crf, smaller)
            yield "black, skipping" if look == "black" else "skipping", f"{quality}, {look}", path, truth
        if quality != "good":  # a fall to this rung and back is no stall
            switched = [*frames[:60], *decoded[60:180], *frames[180:]]
            yield "no stall", f"{quality}, for 4 s", encode(switched, folder / f"{name} {quality} dip.mp4", 18), []
        if peers and name in ("bikes", "bunny", "carphone"):
            spinner(0, HEIGHT // 4).save(folder / "spinner.png")
            path = folder / f"{name} {quality} bufferer.avi"
            options = ["-b", "[[0,1],[2,0.5],[6,4]]", "-s", folder / "spinner.png", "-r", "-0.1", "--audio-disable"]
            command = [sys.executable, "-m", "bufferer", "-f", "-i", clean, "-o", path, *options]
            subprocess.run(command, env=os.environ | {"PYTHONPATH": str(peers)}, check=True, capture_output=True)
            yield "bufferer", quality, path, [(0, 30), (90, 105), (225, 345)]


def worst_end(found, truth):
    """In frames. Infinite if a stall was missed or made up."""
    return np.abs(np.subtract(found, truth)).max(initial=0) if len(found) == len(truth) else np.inf


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--peers", type=Path, help="the folder that holds bufferer")
    args = parser.parse_args()
    tried, right, doubted = Counter(), Counter(), Counter()
    with tempfile.TemporaryDirectory() as name:
        for content, frames in footage().items():
            reference = probe(encode(frames, Path(name) / f"{content}.mp4", 0))
            originals = thumbnails_of(reference, no_progress)
            for kind, what, path, truth in cases(Path(name), content, frames, args.peers):
                test = probe(path)
                copies = thumbnails_of(replace(test, stored_size=reference.stored_size), no_progress)
                alignment = align(reference, test, originals, copies)
                results = {"with a reference": runs(alignment.stalled)}
                if not content.startswith(("still", "fade")):
                    results["alone"] = runs(frozen(copies, FPS))
                for way, found in results.items():
                    shifted = way != "alone" and not truth and not alignment.is_frame_for_frame
                    is_right = worst_end(found, truth) <= 2 and not shifted
                    group = f"{way}, {'slow' if content == 'slow' else 'other'} footage, {kind}"
                    tried[group] += 1
                    right[group] += bool(is_right)
                    doubted[group] += not is_right and way != "alone" and "uncertain" in " ".join(alignment.notes)
                    if not is_right:
                        print(f"missed {way}: {content}, {kind}, {what}: {found}, not {truth}", flush=True)
    for group in sorted(tried):
        found = f"{right[group]} of {tried[group]} videos have every end within 2 frames"
        print(f"{group}: {found}, and {doubted[group]} of the rest are said to be uncertain")


if __name__ == "__main__":
    main()
