"""What aligning costs: on a pair that is in step, beside a version that does not align, and on long stalled videos.

Run:  python -m benchmarks.alignment --released FOLDER    where FOLDER holds the source of commit a197f22
"""

import argparse
import csv
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

from benchmarks.metrics import BUNNY, as_y4m, looped, median_run, peak_mb, show, timed


def small_pair(folder, frames):
    """A pan over smooth noise at 64x36, and the same with noise and a stall of 2 s in every minute."""
    rng = np.random.default_rng(1)
    scenery = gaussian_filter(rng.normal(size=(36, frames + 64)), 3)
    scenery = 125 + 30 * scenery / scenery.std()
    stalled = np.repeat(np.arange(frames), np.where(np.arange(frames) % 1800 == 899, 61, 1))
    paths = folder / "small.y4m", folder / "stalled.y4m"
    for path, numbers, noise in zip(paths, (range(frames), stalled), (0, 3), strict=True):
        noisy = (scenery + rng.normal(0, noise, scenery.shape)).clip(0, 255).astype(np.uint8)
        with path.open("wb") as file:
            file.write(b"YUV4MPEG2 W64 H36 F30:1 Ip Cmono\n")
            file.writelines(b"FRAME\n" + noisy[:, number : number + 64].tobytes() for number in numbers)
    return paths


def table(path):
    with path.open(newline="") as file:
        return np.array([[float(cell or "nan") for cell in row] for row in list(csv.reader(file))[1:]])


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--released", type=Path, required=True)
    parser.add_argument("--repeats", type=int, default=5)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        outputs = {args.released: folder / "released.csv", None: folder / "now.csv"}
        for make, metric in ((looped, "strred"), (looped, "psnr"), (as_y4m, "psnr")):
            pair = [make(path, folder, 4) for path in BUNNY]
            turns = [
                [timed(pair, "--metric", metric, "-o", output, source=source) for source, output in outputs.items()]
                for _ in range(args.repeats)
            ]
            before, now = (median_run(runs).wall_s for runs in zip(*turns, strict=True))
            change = np.abs(np.divide(*map(table, outputs.values())) - 1).max()
            figure = f"{now / before:.2f} × the time ({now:.2f} s); scores within {change:.0e}"
            show(f"in step, {metric}, 21 s of 720p {pair[0].suffix}", figure, "≤ 1.1 ×")
        pair = [looped(BUNNY[0], folder, 69), looped(BUNNY[1], folder, 69, pause=50)]
        start, peak = time.perf_counter(), peak_mb(pair, "stall")
        show("aligning 9,108 frames of 720p", f"{time.perf_counter() - start:.1f} s, {peak:.0f} MB", "< 500 MB")
        for frames in (9000, 90_000):
            run = timed(small_pair(folder, frames), "--metric", "stall", "-o", outputs[None])
            found = f"{table(outputs[None])[:, 1].sum():.1f} of {frames // 900} s of stalls found"
            show(f"aligning {frames:,} frames of 64x36", f"{run.wall_s:.1f} s; {found}", "linear")


if __name__ == "__main__":
    main()
