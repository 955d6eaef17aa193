"""Kills studyapp at seeded moments while it loads, rates, plays sound, saves, migrates, builds, merges, takes votes."""

import argparse
import random
import re
import sys
import tempfile
import traceback
from concurrent.futures import ProcessPoolExecutor
from itertools import cycle, islice
from pathlib import Path

from tests.support.kills import SCENARIOS


def attempt(scenario, moment: float) -> str:
    with tempfile.TemporaryDirectory() as folder:
        try:
            return scenario(Path(folder), moment)
        except Exception:
            return f"FAILED\n{traceback.format_exc()}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=3, help="at a time; nothing here is timed")
    names = {scenario.__name__: scenario for scenario in SCENARIOS}
    parser.add_argument("--only", nargs="+", choices=names, default=list(names), help="such as: acr dcr")
    options = parser.parse_args()
    moments, survived, lost = random.Random(options.seed), 0, [0.0]
    kills = [(scenario, moments.random()) for scenario in islice(cycle(map(names.get, options.only)), options.kills)]
    with ProcessPoolExecutor(options.jobs) as pool:
        for (scenario, moment), outcome in zip(kills, pool.map(attempt, *zip(*kills, strict=True)), strict=True):
            survived += not outcome.startswith("FAILED")
            lost += map(float, re.findall(r"^([\d.]+) s lost", outcome))
            print(f"{scenario.__name__:9} at {moment:.2f}: {outcome}", flush=True)
    print(f"Intact and resumed: {survived} of {options.kills} (target: all)")
    print(f"The most that was lost of a running trial: {max(lost):.2f} s (target: 1 s)")
    sys.exit(survived < options.kills)


if __name__ == "__main__":
    main()
