import json
import math
import subprocess
import sys

import numpy as np
import pytest

from assets.progress import Cancelled, no_progress
from sessions.plan import load_plan
from sessions.ratings import Rating, add_ratings
from sessions.settings import RawFormat
from studyapp.console.models import preferences
from studyapp.console.models.adding import add_files, find_videos, video_files
from studyapp.console.models.live import Live
from studyapp.console.models.traces import read_traces
from studyapp.errors import InputError
from studyapp.study import new_study
from tests.support.records import make_study
from tests.support.videos import write_video


def follow(*events):
    live = Live()
    for event in events:
        live.take(event if isinstance(event, str) else json.dumps(event))
    return live


def trial(position):
    return {"event": "trial", "position": position, "total": 2, "video": "a", "frames": 100, "fps": 10}


def samples(frame, scores, late=0):
    return {"event": "samples", "frame": frame, "scores": scores, "late": late}


def test_the_live_view_counts_stillness_from_the_last_real_move():
    live = follow(trial(1), "libEGL warning", "3", samples(0, [50, 60]), samples(2, [60.1, 59.9] * 20))
    assert live.still_seconds == pytest.approx(4.1)
    live.take(json.dumps(samples(42, [70])))
    assert live.still_seconds == pytest.approx(0.1)


def test_the_live_view_adds_up_late_frames_over_trials():
    ended = {"event": "trial_end", "complete": True, "late": 2}
    live = follow(trial(1), ended, trial(2), samples(0, [50], late=1), {"event": "end", "complete": False})
    assert live.summary("s01").startswith("s01 stopped early: 1 video rated, with 3 late frames.")


def test_the_review_band_leaves_out_excluded_subjects_and_missing_scores(tmp_path):
    store = make_study(tmp_path)
    given = {"s1": [10, 20, 30, 40], "s2": [30, 40, 50, np.nan], "s3": [90, 60, 30, 0]}
    add_ratings(store, [Rating(who, "one", "a", "test", np.array(scores, float)) for who, scores in given.items()])
    traces = read_traces(store, load_plan(store.folder), "one", "a", {"s3"})
    assert traces.mean == [20, 30, 40, 40]
    half = 12.706205 * 10  # Student's t for two scores, times their standard error
    assert traces.ci == pytest.approx([half, half, half, math.nan], nan_ok=True)
    assert traces.agreement["s1"] == pytest.approx(1)
    assert traces.agreement["s3"] == pytest.approx(np.corrcoef(given["s3"], traces.mean)[0, 1])
    assert traces.limits == (0, 100)


def test_a_five_point_scale_fills_the_review_plot(tmp_path):
    store = make_study(tmp_path)
    add_ratings(store, [Rating("s1", "one", "a", "test", np.array([1.2, 4.5, 3]))])
    traces = read_traces(store, load_plan(store.folder), "one", "a", ())
    assert traces.limits == (1, 5)
    assert math.isnan(traces.agreement["s1"])


@pytest.mark.parametrize(
    "stored", ["{", "[]", '{"recent": 3, "appearance": "dark"}', '{"recent": [], "appearance": 1}']
)
def test_damaged_preferences_give_the_defaults(stored, tmp_path):
    preferences.Preferences().remember(tmp_path)
    assert preferences.load_preferences().recent == [str(tmp_path)]
    next(tmp_path.rglob("console.json")).write_text(stored)
    assert preferences.load_preferences() == preferences.Preferences()


@pytest.fixture
def study(tmp_path):
    return new_study(tmp_path / "study").parent


def add(study, files, as_clips=False, raw=None, progress=no_progress):
    warnings = []
    add_files(study, "one", files, as_clips, dict.fromkeys(files, raw) if raw else {}, progress, warnings.append)
    return warnings


def test_good_videos_are_copied_in_and_bad_ones_refused_by_name(study, tmp_path):
    for name in ("clip_ref.mp4", "practice1.mp4", "prefix.mp4"):
        write_video(tmp_path / "in" / name, 3)
    (tmp_path / "in" / "broken.mp4").write_text("not a video")
    (warning,) = add(study, video_files([tmp_path / "in"]))
    assert "broken.mp4" in warning
    session = load_plan(study).sessions[0]
    assert (session.training, session.reference) == ("videos/practice1.mp4", "videos/clip_ref.mp4")
    assert session.tests == ("videos/prefix.mp4",)
    assert len(list((study / "videos").iterdir())) == 3


@pytest.mark.parametrize("twin", ["a.mp4", "a.mkv", "A.mp4"])
def test_another_video_of_one_name_is_refused_and_nothing_is_replaced(study, tmp_path, twin):
    first = write_video(tmp_path / "one" / "a.mp4", 3)
    add(study, [first])
    with pytest.raises(InputError, match=r"[Rr]ename"):
        add(study, [write_video(tmp_path / "two" / twin, 4)])
    assert [path.read_bytes() for path in (study / "videos").iterdir()] == [first.read_bytes()]


def test_raw_videos_of_two_sizes_each_get_their_format(study, tmp_path):
    for name, size in (("a.yuv", (64, 48)), ("b.yuv", (32, 32))):
        add(study, [write_video(tmp_path / name, 3, size)], raw=RawFormat(size=size, fps="29.97"))
    plan = load_plan(study)
    assert [plan.raw_format(file).size for file in plan.sessions[0].tests] == [(64, 48), (32, 32)]
    assert plan.raw.fps.denominator == 1001


def test_source_clips_stay_where_they_are(study, tmp_path):
    clip = write_video(tmp_path / "clip.y4m", 3)
    add(study, [clip], as_clips=True)
    assert load_plan(study).sessions[0].clips == (clip.resolve().as_posix(),)
    assert not (study / "videos").exists()


def test_a_cancelled_copy_leaves_no_trace(study, tmp_path):
    def progress(stage, done, total):
        if stage.startswith("Copying"):
            raise Cancelled

    with pytest.raises(Cancelled):
        add(study, [write_video(tmp_path / "a.mp4", 3)], progress=progress)
    assert list((study / "videos").iterdir()) == []
    assert load_plan(study).sessions[0].tests == ()


@pytest.mark.parametrize(
    ("modules", "absent"),
    [
        ("studyapp.console.window", "numpy sqlalchemy pydantic av pyqtgraph"),
        ("studyapp.console.workspace", "av scipy matplotlib numba OpenGL"),
        ("studyapp.console.models." + ", studyapp.console.models.".join(["adding", "traces", "live"]), "PySide6"),
    ],
)
def test_heavy_libraries_stay_out_of_the_windows_process_and_qt_out_of_the_models(modules, absent):
    code = f"import sys, {modules}; print(sorted(set({absent.split()}) & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"


def test_what_is_done_to_an_irregular_video_is_said_as_it_is_added(study, tmp_path):
    uneven = write_video(tmp_path / "uneven.mp4", stamps=[n + 4 * (n > 10) + 7 * (n > 20) for n in range(30)])
    (warning,) = add(study, [uneven])
    assert warning.startswith("uneven.mp4 has uneven timestamps")


def test_raw_files_keep_what_their_own_names_say(tmp_path):
    files = [tmp_path / name for name in ("a_720p50.yuv", "b_1920x1080_50_10bit.yuv", "c.yuv")]
    found = find_videos(files, no_progress, print)
    assert found.stated[files[0]] == {"size": "1280x720", "fps": "50"}
    formats = found.formats(RawFormat(size="1280x720", fps=25))  # the operator has corrected the rate
    assert [(raw.size[1], raw.fps, raw.pixel_format) for raw in formats.values()] == [
        (720, 25, "yuv420p"),
        (1080, 25, "yuv420p10le"),
        (720, 25, "yuv420p"),
    ]
