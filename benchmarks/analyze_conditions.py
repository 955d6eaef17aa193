"""The time of a whole `studyapp analyze` of a rehearsed study of sources × conditions: by votes, and by slider."""

import argparse
import tempfile
from pathlib import Path

from benchmarks.analyze import show_stages, whole_command
from studyapp.demo.rehearsal import rehearse
from tests.support.crossed import crossed_study

TARGET_SECONDS = {"acr": 10, "sscqe": 30}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--subjects", type=int, default=24)
    parser.add_argument("--sources", type=int, default=20, help="each has ten conditions")
    parser.add_argument("--seconds", type=int, default=30, help="the length of a video")
    parser.add_argument("--stages", action="store_true", help="run again, and say where the time goes")
    args = parser.parse_args()
    conditions = {f"c{n}": (300 * (1 + n), n // 2 * (n % 2)) for n in range(10)}
    for method, target in TARGET_SECONDS.items():
        with tempfile.TemporaryDirectory() as name:
            study = crossed_study(Path(name, "study"), f'method = "{method}"', args.sources, conditions, args.seconds)
            rehearse(study, Path(name, "copy"), args.subjects)
            seconds, headline = whole_command(Path(name, "copy"), f"{name}/report")
            print(headline)
            size = f"{args.subjects} subjects × {10 * args.sources} videos"
            print(
                f"{method:6} {size} {seconds:6.1f} s   target <= {target} s: {'met' if seconds <= target else 'MISSED'}"
            )
            if args.stages:
                show_stages(Path(name, "copy"), f"{name}/report")


if __name__ == "__main__":
    main()
