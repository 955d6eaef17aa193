"""Design's longest freeze, with all the videos in one session and a locked design.

python -m benchmarks.design [--videos 420] [--subjects 65] [--share 150]

Needs Xvfb. The ratings are simulated.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from benchmarks.console_operator import Pulse
from studyapp.console.app import show_console
from tests.studyapp.console.driving import Operator

REST_OF_THE_PLAN = f"""
[[session]]
name = "two"
[build]
seconds = 3600
[[rung]]
name = "low"
kbps = 300
[[rung]]
name = "high"
kbps = 3000
[[condition]]
name = "long"
events = {[["high", 5], ["stall", 1], ["low", 4]] * 400}
[[condition]]
name = "trace"
trace = "trace.csv"
"""


def make_study(folder, videos, subjects, share):
    from sessions.ratings import Rating, add_ratings
    from tests.support import records
    from tests.support.videos import write_video

    first = write_video(folder / "videos" / "v0.mp4", 10, (1280, 720))
    for number in range(1, videos):
        first.with_stem(f"v{number}").hardlink_to(first)
    random = np.random.default_rng(1)
    (folder / "trace.csv").write_text("kbps\n" + "".join(f"{kbps:.0f}\n" for kbps in random.uniform(0, 2000, 5000)))
    tests = [f"videos/v{number}.mp4" for number in range(videos)]
    plan = f'name = "large"\n[[session]]\nname = "one"\ntests = {tests}\n{REST_OF_THE_PLAN}'
    store = records.make_study(folder, plan)
    shares = {f"s{number}": random.permutation(videos)[:share] for number in range(subjects)}
    ratings = [Rating(who, "one", f"v{n}", "test", np.full(5, 50.0)) for who, own in shares.items() for n in own]
    add_ratings(store, ratings, "simulated")
    records.rate(store, "locker", "v0")


def actions(operator, study):
    operator.open(study, "Design")
    yield "open Design, with thumbnails"
    videos = operator.field("Videos")
    for _ in range(40):
        QTest.keyClick(videos, Qt.Key.Key_PageDown)
        operator.wait(lambda: True)
    operator.settle()
    yield "page through the videos"
    operator.press("Remove")
    operator.press("Change it")
    operator.press("Undo")
    if operator.front is not operator.window:
        operator.press("Change it")
    yield "remove a video under the lock, and undo"
    videos.selectAll()
    operator.press("Score against")
    operator.press("Browse")
    operator.choose(study / "videos" / "v1.mp4")
    operator.press("Save")
    yield "give every test a reference"
    (study / "videos").rename(study / "moved")
    operator.menu("Refresh")
    operator.select("Videos", 1)
    operator.press("Locate")
    operator.choose(study / "moved" / "v1.mp4")
    yield "move them all, and locate them"
    operator.tab("Streaming")
    for key in (Qt.Key.Key_Right, Qt.Key.Key_Delete, Qt.Key.Key_S):
        QTest.keyClick(operator.field("Timeline"), key)
        operator.settle()
    yield "edit a timeline of 1,200 events"
    operator.pick("Condition", "trace")
    yield "preview an hour's trace"
    operator.tab("Words")
    operator.pick("Language", "Japanese")
    operator.press("Change it")
    yield "words, in Japanese"
    operator.tab("The subject's screen")
    yield "the subject's screen"
    operator.tab("Videos")
    for session in ("two", "one"):
        operator.pick("Session", session)
    yield "change the session"
    operator.menu("Dark colours")
    yield "change the colours"


def operate(study):
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    operator = Operator(show_console())
    operator.wait(operator.window.windowHandle().isExposed)
    pulse, began = Pulse(), time.perf_counter()
    print(f"{'action':44}{'takes':>8}{'longest freeze':>16}{'less waits for a core':>24}")
    try:
        for name in actions(operator, study):
            pulse.beat()
            if operator.front is not operator.window:
                raise SystemExit(f"{name}: {operator.words()}")
            taken, began = time.perf_counter() - began, time.perf_counter()
            print(f"{name:44}{taken:6.1f} s{1000 * pulse.longest:13.0f} ms{1000 * pulse.longest_own:21.0f} ms")
            pulse.reset()
    finally:
        operator.window.jobs.close()


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--videos", type=int, default=420)
    parser.add_argument("--subjects", type=int, default=65)
    parser.add_argument("--share", type=int, default=150, help="the tests that each subject has rated")
    parser.add_argument("--operate", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.operate:
        return operate(options.operate)
    from tests.support.screen import private_screen

    with tempfile.TemporaryDirectory() as name, private_screen(1366, 768) as screen:
        make_study(Path(name, "large"), options.videos, options.subjects, options.share)
        command = [sys.executable, "-m", "benchmarks.design", "--operate", Path(name, "large")]
        raise SystemExit(screen.start(command, {"XDG_CONFIG_HOME": name}).wait())


if __name__ == "__main__":
    main()
