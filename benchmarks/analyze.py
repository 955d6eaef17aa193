"""The time of a whole `studyapp analyze` of the paper's database, and its longest silence between progress reports."""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from statistics import median

import numpy as np

from studyapp.datasets.dataset import load_dataset
from studyapp.report.analyze import analyze
from studyapp.tables.layouts.series import write_series

TABLE = Path(__file__).resolve().parents[2] / "shared" / "data" / "live-http" / "tvsq.csv"
TARGET_SECONDS = 12
COPIES, TARGET_TIMES = 10, 12


def whole_command(source: Path, folder: str) -> tuple[float, str]:
    """The wall time, start-up included, and the headline."""
    began = time.perf_counter()
    command = [sys.executable, "-m", "studyapp", "analyze", str(source), "-o", folder, "--json"]
    done = subprocess.run(command, capture_output=True, encoding="utf-8")
    if done.returncode:
        sys.exit(done.stderr)
    return time.perf_counter() - began, json.loads(done.stdout)["headline"]


def enlarged(source: Path, path: Path) -> Path:
    """`COPIES` times the videos and the groups. Each copy has simulated noise of its own, so no fits are alike."""
    random, series = np.random.default_rng(0), load_dataset(source).series
    copies = [
        replace(one, video=f"{one.video}-{n}", group=f"{one.group}-{n}", tvsq=random.normal(one.tvsq, 1))
        for n in range(COPIES)
        for one in series
    ]
    write_series(path, copies, simulated=True)
    return path


def show_stages(source: Path, folder: str) -> None:
    reports = [("Loading", time.perf_counter())]
    analyze(source, Path(folder), progress=lambda stage, done, total: reports.append((stage, time.perf_counter())))
    gaps = [(stage, end - start) for (stage, start), (_, end) in pairwise([*reports, ("", time.perf_counter())])]
    stages: Counter[str] = Counter()
    for stage, seconds in gaps:
        stages[stage] += seconds
    for stage, seconds in stages.items():
        print(f"  {stage:28} {seconds:6.1f} s")
    stage, seconds = max(gaps, key=lambda gap: gap[1])
    print(f"Longest time without progress  {seconds:6.2f} s, in: {stage}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--source", type=Path, default=TABLE, help="another study or table, such as the demo")
    parser.add_argument("--runs", type=int, default=3, help="how often the command is timed")
    parser.add_argument("--large", action="store_true", help="also time ten times the videos and groups, once")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        runs = [whole_command(args.source, folder) for _ in range(args.runs)]
        seconds = median(run[0] for run in runs)
        verdict = f"   target <= {TARGET_SECONDS} s: {'met' if seconds <= TARGET_SECONDS else 'MISSED'}"
        print(runs[0][1])
        print(f"Whole command, median of {args.runs:<5} {seconds:6.1f} s{verdict if args.source == TABLE else ''}")
        if args.large:
            large = whole_command(enlarged(args.source, Path(folder, "large.csv")), folder)[0]
            verdict = f"target <= {TARGET_TIMES} times: {'met' if large <= TARGET_TIMES * seconds else 'MISSED'}"
            print(f"Ten times the videos and groups {large:6.1f} s, {large / seconds:.1f} times   {verdict}")
        else:
            show_stages(args.source, folder)


if __name__ == "__main__":
    main()
