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
