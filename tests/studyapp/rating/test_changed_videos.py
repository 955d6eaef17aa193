"""What was checked before a session can change afterwards."""

import os

import pytest

from sessions.errors import StudyError
from sessions.hashes import file_sha256
from sessions.plan import load_plan
from sessions.store import Store
from studyapp.rating.run import run_session
from studyapp.stimuli.build import build_study
from studyapp.stimuli.recipes import replanned
from tests.studyapp.stimuli.studies import DIP, write_streaming_plan
from tests.support.records import rate
from tests.support.subject import Run, make_study, trials
from tests.support.videos import numbered, write_video

# The last frame waits for the test, so that the file always changes in mid-trial.
HELD_BACK = """
import os, time
from studyapp.player.frames.stores import StreamStore
textures = StreamStore.textures
def held(self, frame):
    while frame == 29 and not os.path.exists({signal!r}):
        time.sleep(0.01)
    return textures(self, frame)
StreamStore.textures = held
"""


@pytest.mark.parametrize("same_bytes", [False, True])
def test_a_file_that_is_written_while_it_streams_is_noticed(screen, tmp_path, same_bytes):
    (tmp_path / "study.toml").write_text('name = "x"\n[[session]]\nname = "one"\ntests = ["a.y4m"]\n')
    write_video(video := tmp_path / "a.y4m", 30, draw=numbered)
    run = Run(screen, tmp_path, "--tier", "stream", prelude=HELD_BACK.format(signal=str(tmp_path / "go")))
    run.begin()
    with video.open("r+b") as file:
        file.seek(-1, os.SEEK_END)
        file.write(video.read_bytes()[-1:] if same_bytes else b"\1")
    (tmp_path / "go").touch()
    said = run.finish() if same_bytes else run.end(2)
    (trial,) = trials(tmp_path)
    assert (trial.complete, trial.rated_frames) == (same_bytes, 30)
    assert "video rewritten" in trial.warnings
    assert ("a.y4m changed during the session" in said) != same_bytes


@pytest.fixture
def built(tmp_path):
    build_study(write_streaming_plan(tmp_path), plot=False)
    return tmp_path


def test_run_warns_of_an_out_of_date_build_and_the_trial_records_it(screen, built):
    write_streaming_plan(built, {"dip": DIP.replace("1.2", "2")})
    write_video(built / "stimuli/one-training.mp4", 10, (96, 64), 10)
    run = Run(screen, built)
    run.begin()
    said = run.stop()
    assert "earlier design or other clips, and is out of date: one-dip." in said
    assert "is not the file that was built, and is out of date: one-training." in said
    assert "out of date" in trials(built)[0].adjustments


def test_a_station_without_the_clips_still_notices_a_changed_plan(built):
    def changed(**settings):
        write_streaming_plan(built, **settings)
        (built / "clip.y4m").unlink()
        return replanned(built, load_plan(built))

    assert changed() == []
    assert changed(conditions={"dip": DIP.replace("1.2", "2")}) == ["stimuli/one-dip.mp4"]
    assert len(changed(fps=5)) == 3


def test_a_rated_video_that_the_plan_spells_anew_is_refused(tmp_path):
    folder = make_study(tmp_path, {"Café": 8})
    rate(Store(folder), "s1", "Café", sha256=file_sha256(folder, "Café.mp4"))
    (folder / "Café.mp4").rename(folder / "Cafe\u0301.mp4")
    plan = folder / "study.toml"
    plan.write_text(
        plan.read_text(encoding="utf-8").replace("Caf\\u00e9", "Café").replace("é", "e\u0301"), encoding="utf-8"
    )
    with pytest.raises(StudyError, match="Spell it as it was rated"):
        run_session(folder, "s2")
