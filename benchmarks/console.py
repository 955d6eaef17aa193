"""The console's start-up, its longest freeze with a large study open, and what its live view costs the subject.

python -m benchmarks.console [--subjects 65] [--videos 420] [--seconds 30] [--session-seconds 60] [--only PART]

Needs Xvfb. The ratings are simulated.
"""

import argparse
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import av
import numpy as np

from sessions import schema, subjects
from sessions.ratings import Rating, add_ratings
from sessions.store import Store
from sessions.trials import list_trials
from tests.studyapp.console.monitors import OPERATOR_SIZE, SUBJECT_SIZE, two_monitors
from tests.support.screen import private_screen
from tests.support.videos import moving, numbered, write_video

FPS, SIZE, LOOP = 30, (1280, 720), 50
SESSION_VIDEOS = 140
PARTS = ("start", "freezes", "session")
STUDYAPP = [sys.executable, "-m", "studyapp"]
OPERATOR = [sys.executable, "-m", "benchmarks.console_operator"]


def stamped(number, size):
    """Texture, with a patch in the middle whose grey gives the frame's number."""
    luma = moving(number, size)
    luma[260:460, 540:740] = numbered(number, (200, 200))
    return luma


def write_long_video(path, seconds, size=SIZE, fps=FPS, draw=stamped):
    """Repeat the packets of a short clip, which is much quicker than encoding."""
    options = {"preset": "ultrafast", "qp": "24"}
    clip = write_video(path.with_name("loop.mp4"), LOOP, size, fps, draw=draw, options=options)
    with av.open(clip) as source, av.open(path, "w") as target:
        stream = target.add_stream_from_template(source.streams.video[0])
        packets = [packet for packet in source.demux(video=0) if packet.size]
        for number in range(seconds * fps):
            old = packets[number % LOOP]
            new = av.Packet(bytes(old))
            new.stream, new.time_base, new.is_keyframe = stream, old.time_base, old.is_keyframe
            new.pts = new.dts = number * old.duration
            new.duration = old.duration
            target.mux(new)
    clip.unlink()


def make_large_study(folder, people, videos, seconds):
    folder.mkdir()
    write_long_video(folder / "v0.mp4", seconds)
    for number in range(1, videos):
        (folder / f"v{number}.mp4").hardlink_to(folder / "v0.mp4")
    plan, ratings, random = 'name = "large"\n', [], np.random.default_rng(1)
    for first in range(0, videos, SESSION_VIDEOS):
        names = [f"v{number}" for number in range(first, min(first + SESSION_VIDEOS, videos))]
        session, tests = str(first // SESSION_VIDEOS + 1), [f"{name}.mp4" for name in names[1:]]
        plan += f'[[session]]\nname = "{session}"\nreference = "{names[0]}.mp4"\ntests = {tests}\n'
        for name in names:
            role = "reference" if name == names[0] else "test"
            quality = 50 + 20 * np.sin(np.arange(seconds) / random.uniform(4, 12))
            for person in range(1, people + 1):
                scores = np.clip(quality + random.normal(0, 8) + random.normal(0, 4, seconds), 0, 100)
                ratings.append(Rating(f"s{person:02}", session, name, role, scores))
    (folder / "study.toml").write_text(plan, encoding="utf-8")
    store = Store(folder)
    add_ratings(store, ratings, "simulated")
    with store.writing() as connection:  # a sample for every frame, so that the record has its real size
        audit = {"frames": seconds * FPS, "rated_frames": seconds * FPS, "fps_numerator": FPS, "fps_denominator": 1}
        connection.execute(schema.trials.update().values(audit | {"source": "rated"}))  # for their visits to be listed
        connection.exec_driver_sql(
            f"WITH RECURSIVE f(n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM f WHERE n + 1 < {FPS}) "
            f"INSERT INTO samples SELECT trial, (second - 1) * {FPS} + n, score, second - 1 + n / {FPS}.0, 0 "
            "FROM ratings CROSS JOIN f"
        )


def measure_start(study, env):
    times = []
    for _ in range(5):
        with private_screen(*OPERATOR_SIZE) as screen:
            began = time.perf_counter()
            console = screen.start([*STUDYAPP, "console", study], env)
            while np.ptp(screen.live[100:600:4, 300:900:4]) < 100:  # until words are drawn
                if console.poll() is not None:
                    raise SystemExit("The console did not start.")
                time.sleep(0.005)
            times.append(time.perf_counter() - began)
    print(f"The window is drawn after {statistics.median(times):.2f} s; worst of 5: {max(times):.2f} s (target: 1 s)")


def measure_freezes(study, env):
    other = shutil.copytree(study, study.with_name("other"), ignore=shutil.ignore_patterns("*.mp4"))
    with private_screen(*OPERATOR_SIZE) as screen:
        if screen.start([*OPERATOR, "freezes", study, other], env).wait():
            raise SystemExit("The console's actions did not finish.")


def measure_session(root, seconds, env):
    study = root / "short"
    study.mkdir()
    write_long_video(study / "a.mp4", seconds)
    (study / "study.toml").write_text('name = "short"\n[[session]]\nname = "1"\ntests = ["a.mp4"]\n', encoding="utf-8")
    store = Store(study)
    for subject, title, command in (
        ("s01", "alone", [*STUDYAPP, "run", study, "--subject", "s01"]),
        ("s02", "with the live view", [*OPERATOR, "session", study, "s02"]),
    ):
        subjects.register(store, subject, subjects.Details(consent=True))
        with two_monitors() as screen:
            process = screen.start(command, env, stdout=subprocess.DEVNULL)
            onsets = watch(screen, process, seconds * FPS)
        (trial,) = list_trials(store, subject)
        steps = np.abs(np.diff(list(onsets.values())) / np.diff(list(onsets)) - 1 / FPS) * 1000
        print(
            f"A session {title}: {trial.late_frames} late and {trial.frames - len(onsets)} missing of {trial.frames} "
            f"frames (target: 0 and 0); error of the intervals on screen, p99: {np.percentile(steps, 99):.1f} ms"
        )


def watch(screen, process, frames):
    """Be the subject, and note when each frame reaches the screen's memory."""
    onsets, last, tapped = {}, -1, 0.0
    row, column = SUBJECT_SIZE[1] // 2, SUBJECT_SIZE[0] // 2
    while process.poll() is None:
        now = time.perf_counter()
        patch, beside = screen.live[row, column - 60 : column + 60, 1], screen.live[row, 20:80, 1]
        if not np.ptp(patch) > 4 and np.ptp(beside) > 8:
            step = (round((int(patch[0]) * 219 / 255 + 16 - 20) / 4) - last) % LOOP
            if step and last + step < frames:
                last += step
                onsets[last] = now
                screen.point(400 + 3 * (last % 150), 400)
        elif now - tapped > 0.5:
            tapped = now
            screen.tap("space")
        time.sleep(0.001)
    if process.returncode or len(onsets) < 2:
        raise SystemExit("The session did not play.")
    return onsets


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--subjects", type=int, default=65)
    parser.add_argument("--videos", type=int, default=420)
    parser.add_argument("--seconds", type=int, default=30, help="of each video of the large study")
    parser.add_argument("--session-seconds", type=int, default=60, help="of the 720p video that is rated")
    parser.add_argument("--only", choices=PARTS)
    options = parser.parse_args()
    parts = [options.only] if options.only else PARTS
    with tempfile.TemporaryDirectory() as name:
        root = Path(name)
        env = {"XDG_CONFIG_HOME": str(root / "config"), "PYTHONPATH": str(Path(__file__).resolve().parents[1])}
        if options.only != "session":
            make_large_study(root / "large", options.subjects, options.videos, options.seconds)
            print(f"{options.subjects} subjects × {options.videos} videos of {options.seconds} s", flush=True)
        if "start" in parts:
            measure_start(root / "large", env)
        if "freezes" in parts:
            sys.stdout.flush()
            measure_freezes(root / "large", env)
        if "session" in parts:
            measure_session(root, options.session_seconds, env)


if __name__ == "__main__":
    main()
