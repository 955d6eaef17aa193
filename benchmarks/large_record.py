"""From Space to the first frame on the screen, with an empty record and with a large one."""

import argparse
import statistics
import tempfile
import time
from pathlib import Path

from sessions.hashes import file_sha256
from sessions.store import Store
from tests.support.records import rate, sql
from tests.support.screen import private_screen
from tests.support.subject import Run, make_study

VIDEOS = 8
DARK = 60
"""The videos begin darker than this, and the screen around them is lighter."""


def fill(folder: Path, trials: int) -> None:
    """Copies of one made-up trial, spread over the study's own videos and many subjects."""
    for number in range(VIDEOS):
        rate(Store(folder), "first", f"v{number}", sha256=file_sha256(folder, f"v{number}.mp4"))
    counting = f"WITH RECURSIVE n(i) AS (SELECT 2 UNION ALL SELECT i + 1 FROM n WHERE i < {trials // VIDEOS})"
    for table in ("subjects", "trials"):
        columns = [row[1] for row in sql(folder, f"PRAGMA table_info({table})") if row[1] != "trial"]
        values = [f"{name} || i" if name in ("subject", "uid") else name for name in columns]
        sql(folder, f"INSERT INTO {table} ({', '.join(columns)}) {counting} SELECT {', '.join(values)} FROM {table}, n")


def waits(trials: int) -> list[float]:
    with tempfile.TemporaryDirectory() as name, private_screen(640, 480) as screen:
        folder = make_study(Path(name), {f"v{number}": 8 for number in range(VIDEOS)}, size=(320, 240))
        if trials:
            fill(folder, trials)
        run, found = Run(screen, folder), []
        run.space()
        for _ in range(VIDEOS):
            run.expect("waiting")
            began = time.perf_counter()
            screen.tap("space")
            while screen.live[150:250, 200:440].max() > DARK:
                time.sleep(0.001)
            found.append(time.perf_counter() - began)
        run.finish()
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=48_000)
    for trials in (0, parser.parse_args().trials):
        found = waits(trials)
        print(f"{trials:,} trials in the record: median {statistics.median(found):.3f} s, longest {max(found):.3f} s")
    print("target: within 0.1 s of each other")


if __name__ == "__main__":
    main()
