import numpy as np

from assets.progress import no_progress
from sessions.plan import load_plan
from sessions.ratings import Rating, add_ratings
from sessions.store import Store
from studyapp.datasets.dataset import load_dataset
from studyapp.station.report import Report
from studyapp.station.videos import check_videos
from studyapp.stimuli.build import build_study
from studyapp.stimuli.estimate import estimate
from studyapp.stimuli.recipes import replanned
from tests.studyapp.stimuli.studies import DIP, manifest, rewritten, stamps, table, write_streaming_plan
from tests.support.commands import studyapp
from tests.support.videos import write_video

SOURCES = "".join(f'[[source]]\nname = "{name}"\nclips = ["{name}.y4m"]\n' for name in ("fox", "city", "lake"))
SESSIONS = """sources = ["fox", "city"]
training_source = "lake"
conditions = ["dip", "top"]
[[session]]
name = "two"
sources = ["fox"]
training_source = "lake"
conditions = ["top", "poor"]
"""
CONDITIONS = {"dip": DIP, "top": 'events = [["spare", 4]]', "poor": 'events = [["low", 4]]'}


def crossed(folder, top=""):
    for number, name in enumerate(("fox", "city", "lake")):
        write_video(folder / f"{name}.y4m", 40, (96 + 48 * number, 64 + 32 * number), 10)
    return write_streaming_plan(folder, CONDITIONS, top + SOURCES, session=SESSIONS)


def test_each_source_is_built_once_for_all_its_sessions(tmp_path):
    assert estimate(crossed(tmp_path)).videos == 9
    summary = build_study(tmp_path, plot=False)
    assert summary.describe().startswith("Source fox: SI")
    rows = table(tmp_path, "manifest.csv")
    assert list(rows[0])[-2:] == ["source", "condition"]
    assert [
        (row["session"], row["video"], row["source"], row["condition"]) for row in rows if row["second"] == "1"
    ] == [
        ("one", "lake-training", "lake", ""),
        *(("one", f"{source}-reference", source, "") for source in ("lake", "fox", "city")),
        *(("one", f"{source}-{name}", source, name) for source in ("fox", "city") for name in ("dip", "top")),
        ("two", "fox-poor", "fox", "poor"),
    ]
    assert {10, 200} <= set(manifest(tmp_path, "kbps")["lake-training"])
    assert {row["session"] for row in table(tmp_path, "rungs.csv")} == {"fox", "city", "lake"}

    plan, stsq, before = load_plan(tmp_path), manifest(tmp_path, "stsq"), stamps(tmp_path, "stimuli/*.mp4")
    draw = np.random.default_rng(1)
    shown = [(session.name, video) for session in plan.sessions[::-1] for video in plan.videos(session)]
    ratings = (Rating("s1", name, v.name, v.role, draw.uniform(0, 100, len(stsq[v.name]))) for name, v in shown)
    add_ratings(Store(tmp_path), ratings, "simulated")
    series = {one.video: one for one in load_dataset(tmp_path).series}
    assert len(series) == 5 and (series["fox-poor"].group, series["city-dip"].group) == ("fox", "city")
    for name, one in series.items():
        np.testing.assert_allclose(one.inputs["stsq"], stsq[name])
    assert list(check_videos(report := Report(), Store(tmp_path), plan, no_progress)) == ["one", "two"]
    assert "2 sources under 2 conditions" in repr(report)

    write_video(tmp_path / "city.y4m", 40, (96, 64), 10)
    assert replanned(tmp_path, plan) == [f"stimuli/city-{name}.mp4" for name in ("reference", "dip", "top")]
    assert replanned(tmp_path, plan, plan.sessions[1]) == []
    assert "give the source a new name" in studyapp("build", tmp_path, status=2).stderr
    assert build_study(tmp_path, session="two", plot=False).encoded_seconds == 0 and not rewritten(tmp_path, before)


def test_votes_are_practised_on_the_best_the_worst_and_one_between(tmp_path):
    build_study(crossed(tmp_path, 'method = "acr"\n'), session="two", plot=False)
    kbps, stall = manifest(tmp_path, "kbps"), manifest(tmp_path, "stall")
    names = [f"lake-training{number}" for number in (1, 2, 3)]
    assert [set(kbps[name][np.isfinite(kbps[name])]) for name in names] == [{200}, {10}, {60}]
    np.testing.assert_allclose([stall[name].sum() for name in names], [0, stall["fox-dip"].sum(), 0])
