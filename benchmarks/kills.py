"""Kills studyapp at seeded moments while it loads, rates, saves, migrates, builds and merges."""

import argparse
import random
import sys
import tempfile
import traceback
from itertools import cycle, islice
from pathlib import Path

from tests.support.kills import SCENARIOS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    moments, survived = random.Random(options.seed), 0
    for scenario in islice(cycle(SCENARIOS), options.kills):
        moment = moments.random()
        with tempfile.TemporaryDirectory() as folder:
            try:
                outcome = scenario(Path(folder), moment)
                survived += 1
            except Exception:
                outcome = f"FAILED\n{traceback.format_exc()}"
        print(f"{scenario.__name__:9} at {moment:.2f}: {outcome}", flush=True)
    print(f"Intact and resumed: {survived} of {options.kills} (target: all)")
    sys.exit(survived < options.kills)


if __name__ == "__main__":
    main()
