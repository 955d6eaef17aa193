import csv
import sys
import time
from itertools import count
from pathlib import Path

from sessions.checks import list_checks
from sessions.store import Store
from sessions.subjects import copy_tag, list_subjects
from sessions.trials import list_trials
from tests.studyapp.console.monitors import two_monitors
from tests.support.videos import numbered, write_video


def test_a_new_user_runs_a_whole_study_in_the_console(tmp_path):
    write_video(tmp_path / "footage" / "source.mp4", 40, (192, 144), 10, draw=numbered)
    write_video(tmp_path / "footage" / "blurred.mp4", 40, (192, 144), 10)
    log = tmp_path / "log.txt"
    with two_monitors() as screen, log.open("w") as output:
        command = [sys.executable, "-m", "tests.studyapp.console.walkthrough", tmp_path]
        console = screen.start(command, cwd=Path(__file__).parents[3], stdout=output, stderr=output)
        for step in count():
            if console.poll() is not None:
                break
            if "rate\n" in log.read_text() and "rated\n" not in log.read_text():
                screen.point(400 + 37 * step % 500, 400)
                screen.tap("space")
            time.sleep(0.2)
    assert console.returncode == 0, log.read_text()
    assert "Traceback" not in log.read_text()

    study = tmp_path / "pilot"
    store = Store(study)
    assert [(subject.id, subject.details.consent) for subject in list_subjects(store)] == [
        (f"s01-{copy_tag(store)}", True)
    ]
    assert [check.notes for check in list_checks(store)] == ["Blinds down"]
    assert {(trial.video, trial.complete, trial.rated_frames) for trial in list_trials(store)} == {
        ("source", True, 40),
        ("blurred", True, 40),
    }
    assert f"opened {study / 'report' / 'index.html'}" in log.read_text()
    assert "blurred" in (study / "report" / "index.html").read_text(encoding="utf-8")
    with (study / "ratings.csv").open(encoding="utf-8-sig") as table:
        ratings = list(csv.DictReader(table))
    assert len(ratings) == 8
    assert len({row["score"] for row in ratings}) > 1
