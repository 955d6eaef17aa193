"""From SQLite to TVSQ: `studyapp preprocess` on a simulated study of the paper's size, and of ten times that.

    python -m benchmarks.analysis_speed [--subjects 25] [--frames 9000] [--times 10]

The larger study needs about 1.5 GB in the temporary folder.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil

from sessions.ratings import Rating, add_ratings
from sessions.store import Store

FPS = 30
SESSIONS = ("one", "two", "three")
ROLES = ("training", "reference", *["test"] * 5)
TARGET_SECONDS, TARGET_MB = 5, 1000

# Every frame gets its second's score, so that the samples and the per-second ratings agree as they do after a run.
FILL_SAMPLES = f"""
WITH RECURSIVE offsets(n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM offsets WHERE n < {FPS - 1})
INSERT INTO samples
SELECT trial, (second - 1) * {FPS} + n, score, second - 1 + (n + 0.01) / {FPS}, 0 FROM ratings CROSS JOIN offsets
"""


@dataclass(frozen=True)
class Run:
    samples: int
    seconds: float
    peak_mb: float


def make_study(folder: Path, subjects: int, frames: int) -> int:
    """Write a study with every sample in its record, and return how many there are."""
    (folder / "study.toml").write_text('name = "speed"\n', encoding="utf-8")
    store = Store(folder)
    random = np.random.default_rng(1)
    seconds = frames // FPS
    ratings = []
    for session in SESSIONS:
        for number, role in enumerate(ROLES):
            quality = np.full(seconds, 85.0) if role == "reference" else random.uniform(30, 70, seconds)
            for subject in range(subjects):
                scores = np.clip(quality + random.normal(0, 8, seconds), 0, 100)
                ratings.append(Rating(f"sim{subject}", session, f"{session}-{number}", role, scores))
    add_ratings(store, ratings, "simulated")
    with store.writing() as connection:
        connection.exec_driver_sql(FILL_SAMPLES)
        audit = "frames = ?1, rated_frames = ?1, fps_numerator = ?2, fps_denominator = 1"
        connection.exec_driver_sql(f"UPDATE trials SET {audit}", (seconds * FPS, FPS))
        return connection.exec_driver_sql("SELECT count(*) FROM samples").scalar_one()


def measure(subjects: int, frames: int) -> Run:
    """Time the whole command, from starting Python to the written table."""
    with tempfile.TemporaryDirectory() as name, tempfile.TemporaryFile() as output:
        samples = make_study(Path(name), subjects, frames)
        command = [sys.executable, "-m", "studyapp", "preprocess", name, "-o", f"{name}/tvsq.csv", "--json"]
        start, peak = time.perf_counter(), 0
        process = psutil.Popen(command, stdout=output, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            with suppress(psutil.Error):  # it may end just now
                peak = max(peak, process.memory_info().rss)
            time.sleep(0.01)
        elapsed = time.perf_counter() - start
        output.seek(0)
        expected = subjects * len(SESSIONS) * ROLES.count("test") * (frames // FPS)
        if process.returncode or json.load(output)["scores"] != expected:
            sys.exit("preprocess failed, or did not use every score")
    return Run(samples, elapsed, peak / 1e6)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--subjects", type=int, default=25)
    parser.add_argument("--frames", type=int, default=9000, help="of each of the 21 videos")
    parser.add_argument("--times", type=int, default=10, help="how much larger the second study is; 1 skips it")
    options = parser.parse_args()
    first = measure(options.subjects, options.frames)
    print(
        f"{first.samples:,} samples: {first.seconds:.2f} s (target ≤ {TARGET_SECONDS}), "
        f"{first.peak_mb:.0f} MB (target ≤ {TARGET_MB})",
        flush=True,
    )
    if options.times > 1:
        large = measure(options.subjects * options.times, options.frames)
        print(
            f"{large.samples:,} samples: {large.seconds:.2f} s, {large.seconds / first.seconds:.1f} × as long "
            f"(target ≤ {options.times}), {large.peak_mb:.0f} MB"
        )


if __name__ == "__main__":
    main()
