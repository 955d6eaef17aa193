import os
import shutil
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from assets.progress import no_progress, no_warning
from sessions.plan import load_plan, parse_plan
from sessions.store import Store
from sessions.subjects import list_subjects
from sessions.trials import list_trials
from studyapp.demo import study, tour
from studyapp.demo.footage import SCENES, write_footage
from studyapp.errors import InputError
from studyapp.media.decode import luma
from studyapp.media.probe import probe
from studyapp.stimuli.encoding.format import Format
from tests.studyapp.stimuli.studies import stamps
from tests.support.commands import studyapp
from tests.support.demos import with_small_pictures
from tests.support.records import rate
from tests.support.screen import private_screen, wait_for
from tests.support.subject import command

REAL_PLAN = study.PLAN


@pytest.fixture(scope="module", autouse=True)
def small_pictures():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(study, "PLAN", with_small_pictures(REAL_PLAN))
        yield


@pytest.fixture(scope="module")
def first_run(tmp_path_factory, small_pictures):
    folder = tmp_path_factory.mktemp("first") / "new" / "demo"
    return folder, studyapp("demo", folder)


@pytest.fixture
def demo(first_run, tmp_path):
    return shutil.copytree(first_run[0], tmp_path / "demo")


def test_with_no_display_it_says_so_and_does_the_rest(first_run):
    folder, result = first_run
    assert "no display" in result.stderr
    assert "Simulated" in result.stdout and str(folder / "report" / "index.html") in result.stdout
    assert "simulated" in (folder / "report" / "index.html").read_text(encoding="utf-8")
    assert (folder / "report" / "model.json").is_file()
    store = Store(folder)
    assert [subject.simulated for subject in list_subjects(store)] == [True] * 16
    assert [trial.source for trial in list_trials(store)] == ["simulated"] * 160


def test_a_second_time_nothing_is_made_again_and_a_lost_video_is(demo):
    before = stamps(demo)
    study.prepare_demo(demo)
    assert stamps(demo) == before
    (demo / "stimuli/lake-test1.mp4").unlink()
    study.prepare_demo(demo)
    assert stamps(demo).keys() == before.keys()
    assert len(list_trials(Store(demo))) == 160


def test_the_users_turn_waits_only_for_their_session_and_can_always_be_taken(tmp_path):
    for subject, session, built in [("you", "lake", 5), ("you", "canyon", 10), ("you2", "lake", 10)]:
        assert study.prepare_turn(tmp_path) == subject
        assert len(list(tmp_path.glob("stimuli/*.mp4"))) == built
        for video in load_plan(tmp_path).videos(session):
            rate(Store(tmp_path), subject, video.name, session=session)


@pytest.mark.parametrize("name", ["study.toml", "holiday.jpg", "DEMO.txt"])
def test_a_folder_that_is_not_the_demos_is_left_alone(tmp_path, name):
    (tmp_path / name).write_text("mine")
    for target in (tmp_path, tmp_path / name):
        assert "is not a demo" in studyapp("demo", target, status=2).stderr
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: "mine"}


@pytest.mark.parametrize("change", [("clips/lake.mp4", "mine.mp4"), ("seed = 7", "seed = 8")])
def test_a_demo_that_became_a_real_study_gets_no_panel(demo, change):
    (demo / "study.sqlite").unlink()
    (demo / "study.toml").write_text(study.PLAN.replace(*change))
    with pytest.raises(InputError, match="its plan has changed"):
        study.prepare_demo(demo)
    assert not list_subjects(Store(demo))


def test_a_screen_that_cannot_be_used_only_costs_the_turn(demo):
    (demo / "stimuli/lake-test1.mp4").write_text("not a video")
    assert tour.take_turn(demo, "you", no_warning).startswith("Your turn is skipped.")


def test_the_user_rates_on_a_real_screen_and_the_report_is_opened(demo, tmp_path):
    opener, opened = tmp_path / "xdg-open", tmp_path / "opened"
    opener.write_text(f'#!/bin/sh\necho "$1" > "{opened}"\n')
    opener.chmod(0o755)
    windows_opener = (
        f"import os, pathlib; os.startfile = lambda page: pathlib.Path({str(opened)!r}).write_text(str(page))"
    )
    with private_screen() as screen:
        path = {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}
        process = screen.start([*command(windows_opener), "demo", demo], path, stdout=subprocess.PIPE, text=True)

        def is_rating():
            screen.tap("space")
            return any(trial.rated_frames for trial in list_trials(Store(demo), "you"))

        wait_for(is_rating, "the first samples")
        if sys.platform == "win32":  # where to terminate is to kill
            screen.tap("Escape")
            screen.tap("y")
        else:
            process.terminate()  # as Escape and its confirmation would
        assert "The report is" in process.communicate(timeout=280)[0]
    assert wait_for(lambda: opened.exists() and opened.read_text()).strip().endswith(str(demo / "report/index.html"))


def test_the_users_turn_takes_two_minutes_at_most():
    plan = parse_plan(REAL_PLAN)
    assert 60 <= len(plan.videos(plan.sessions[0])) * plan.build.seconds <= 120


@pytest.mark.parametrize("scene", SCENES)
def test_the_footage_moves_and_has_the_falling_spectrum_of_a_natural_scene(tmp_path: Path, scene):
    write_footage(tmp_path / "a.mp4", SCENES[scene], Format(256, 144, Fraction(10), "bt709"), 1, no_progress)
    frames = np.array(list(luma(probe(tmp_path / "a.mp4"))), float)
    assert np.abs(np.diff(frames, axis=0)).mean(axis=(1, 2)).min() > 1
    amplitude = np.abs(np.fft.rfft(frames[0] * np.hanning(256), axis=1)).mean(axis=0)[4:100]
    assert -1.6 < np.polyfit(np.log(np.arange(4, 100)), np.log(amplitude), 1)[0] < -0.5
