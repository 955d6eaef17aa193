"""Tiny studies to build, and what came of them."""

import csv
from collections import defaultdict

import numpy as np

from sessions.hashes import file_sha256
from sessions.store import Store
from studyapp.media.decode import frames, planes
from studyapp.media.probe import probe
from tests.support.records import rate
from tests.support.videos import write_video

SETTINGS = {"seconds": 4, "size": '"96x64"', "fps": 10, "tests": 2, "bitrates": [8, 20, 60], "segment_seconds": [1, 2]}


def write_plan(folder, top="", session='clips = ["clip.y4m"]', **settings):
    """A plan, and a clip if there is none. A setting of None is left out."""
    if not (folder / "clip.y4m").exists():
        write_video(folder / "clip.y4m", 40, (96, 64), 10)
    lines = "".join(f"{key} = {value}\n" for key, value in (SETTINGS | settings).items() if value is not None)
    text = f'name = "tiny"\n{top}\n[build]\n{lines}[[session]]\nname = "one"\n{session}\n'
    (folder / "study.toml").write_text(text, encoding="utf-8")
    return folder


def table(folder, name):
    with (folder / "stimuli" / name).open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def manifest(folder, column):
    found = defaultdict(list)
    for row in table(folder, "manifest.csv"):
        found[row["video"]].append(float(row[column] or "nan"))
    return {video: np.array(values) for video, values in found.items()}


def pixels(path):
    """Every frame's three planes."""
    return [[plane.copy() for plane in planes(frame)] for frame in frames(probe(path))]


def contents(folder):
    return {path.name: path.read_bytes() for path in (folder / "stimuli").iterdir()}


def stamps(folder, pattern="stimuli/*"):
    """What changes when a file is written again."""
    return {path: (path.stat().st_ino, path.stat().st_mtime_ns) for path in folder.glob(pattern)}


def pieces(folder):
    return stamps(folder, ".cache/build/*/*/*kbps/[0-9]*.npz")


def rate_video(folder, video):
    rate(Store(folder), "s01", video, range(40), fps=10, sha256=file_sha256(folder, f"stimuli/{video}.mp4"))


LADDER = """
[[rung]]
name = "low"
size = "48x32"
kbps = 10
[[rung]]
name = "high"
kbps = 60
[[rung]]
name = "spare"
kbps = 200
"""
DIP = 'events = [["stall", 0.5], ["high", 2], ["stall", 1.2], ["low", 1], ["high", 1]]'


def write_streaming_plan(folder, conditions=None, top="", ladder=LADDER, session='clips = ["clip.y4m"]', **settings):
    """`conditions` has the lines of each, by name."""
    tables = "".join(f'[[condition]]\nname = "{name}"\n{own}\n' for name, own in (conditions or {"dip": DIP}).items())
    return write_plan(folder, top + ladder + tables, session, **{"tests": None, "bitrates": None} | settings)


def write_trace(path, kbps):
    path.parent.mkdir(exist_ok=True)
    path.write_text("second,kbps\n" + "".join(f"{second},{rate}\n" for second, rate in enumerate(kbps, 1)))


def rewritten(folder, before):
    return {path.name for path, stamp in stamps(folder, "stimuli/*.mp4").items() if before.get(path) != stamp}
