"""A streaming study from its clips to its report."""

import csv

import numpy as np

from studyapp.api import load_model
from studyapp.demo.panel import add_panel
from studyapp.stimuli.build import build_study
from tests.studyapp.stimuli.studies import manifest, write_streaming_plan, write_trace
from tests.support.commands import studyapp
from tests.support.screen import private_screen
from tests.support.subject import Run, samples, trials
from tests.support.videos import write_video

CONDITIONS = {
    "short": 'events = [["high", 3], ["stall", 1.5], ["low", 3]]',
    "steady": 'events = [["low", 2], ["high", 4]]',
    "train": 'trace = "t.csv"\nplayer = "throughput"\nbuffer_seconds = 4',
}
SESSIONS = 'clips = ["clip.y4m"]\nconditions = ["short"]\n[[session]]\nname = "two"\nclips = ["other.y4m"]'


def test_a_study_with_stalls_is_built_rated_and_analysed(tmp_path):
    write_video(tmp_path / "other.y4m", 30, (96, 64), 10)
    write_trace(tmp_path / "t.csv", [90, 90, *[0] * 8, *[90] * 20])
    build_study(write_streaming_plan(tmp_path, CONDITIONS, session=SESSIONS, seconds=6), plot=False)

    with private_screen(640, 480) as screen:
        run = Run(screen, tmp_path, "--session", "one")
        assert "s01 rated 3 videos" in run.finish()
    rated = {trial.video: [sample.frame for sample in samples(tmp_path, trial)] for trial in trials(tmp_path)}
    assert rated == {"one-training": [*range(80)], "one-reference": [*range(60)], "one-short": [*range(75)]}

    add_panel(tmp_path)
    studyapp("analyze", tmp_path, "-o", tmp_path / "report", "--skip", 0)
    assert "stall" in load_model(tmp_path / "report/model.json").inputs
    with (tmp_path / "report/tables/tvsq.csv").open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if row["video"] == "two-train"]
    stall, tvsq = (np.array([float(row[column]) for row in rows]) for column in ("stall", "tvsq"))
    assert list(stall) == list(manifest(tmp_path, "stall")["two-train"])
    stalled = np.flatnonzero(stall == 1)
    assert tvsq[stalled[-1] + 1] < tvsq[stalled[0]] - 10
