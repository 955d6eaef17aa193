import json
import re
import shlex
import shutil
import subprocess
import sys

import pytest

from sessions.plan import load_plan, parse_plan
from sessions.store import Store
from tests.support.commands import studyapp
from tests.support.records import make_study, rate, sql


def test_new_writes_a_plan_whose_examples_all_work_and_never_overwrites(tmp_path):
    folder = tmp_path / "Zoë's study"
    studyapp("new", folder)
    assert load_plan(folder).name == "Zoë's study"
    text = (folder / "study.toml").read_text(encoding="utf-8")
    assert len(parse_plan(re.sub(r"(?m)^# (?!clips|conditions)(?=\[|\w+ = )", "", text)).videos("one")) == 4
    assert "exists already" in studyapp("new", folder, status=2).stderr
    assert "Nobody has taken part" in studyapp("status", folder).stdout


@pytest.mark.skipif(sys.platform == "win32", reason="splits the command as a Unix shell does")
def test_a_suggested_command_can_be_pasted(tmp_path):
    folder = tmp_path / "Zoë's first study"
    said = [studyapp("status", folder, status=2).stderr, studyapp("new", folder).stdout]
    for message in (*said, studyapp("status", folder).stdout):
        assert shlex.split(message.partition("with: ")[2])[2] == str(folder)


def test_status_tells_what_is_done_unfinished_and_late(tmp_path):
    store = make_study(tmp_path)
    for video in ("practice", "source", "a", "b"):
        rate(store, "s01", video)
        rate(store, "s02", video, late={3, 4} if video == "b" else ())
    rate(store, "s10", "practice", range(12), frames=60)
    studyapp("exclude", tmp_path, "--subject", "S02", "--reason", "[red]phone rang")
    subjects = json.loads(studyapp("status", tmp_path, "--json").stdout)["subjects"]
    assert [subject["sessions"][0]["state"] for subject in subjects] == ["done", "troubled", "unfinished"]
    lines = studyapp("status", tmp_path).stdout.splitlines()
    assert lines[-3:] == [
        "s02 is excluded: [red]phone rang",
        "s02, one, b: 2 late frames",
        "s10, one, practice: unfinished after 12 of 60 frames",
    ]
    studyapp("restore", tmp_path, "--subject", "s02")
    assert "excluded" not in studyapp("status", tmp_path).stdout


def test_merge_rename_and_erase(tmp_path):
    here, there = tmp_path / "here", tmp_path / "there"
    make_study(here)
    shutil.copytree(here, there)
    rate(Store(here), "s01", "a")
    rate(Store(there), "s01", "a")
    assert "two people" in studyapp("merge", here, there, status=2).stderr
    studyapp("rename", there, "--subject", "s01", "--to", "s02")
    assert json.loads(studyapp("merge", here, there, "--json").stdout)["subjects"] == ["s02"]
    assert "--yes" in studyapp("erase", here, "--subject", "s02", status=2).stderr
    studyapp("erase", here, "--subject", "s02", "--yes")
    assert "Nothing was new" in studyapp("merge", here, there).stdout
    assert sql(here, "SELECT subject FROM trials") == [("s01",)]
    assert "being merged into" in studyapp("merge", here, here, status=2).stderr
    make_study(there, 'name = "another"')
    assert "only copies of one study" in studyapp("merge", here, there, status=2).stderr


def test_a_folder_that_is_no_study_is_left_alone(tmp_path):
    assert "no study.toml" in studyapp("status", tmp_path, status=2).stderr
    assert list(tmp_path.iterdir()) == []


def test_an_unexpected_error_goes_to_a_log_in_the_study(tmp_path, monkeypatch):
    make_study(tmp_path)
    monkeypatch.setattr("sessions.status.study_status", lambda *args: 1 / 0)
    message = studyapp("status", tmp_path, status=1).stderr
    assert str(tmp_path / "studyapp.log") in message
    assert "Traceback" not in message
    assert "ZeroDivisionError" in (tmp_path / "studyapp.log").read_text()


@pytest.mark.parametrize(
    ("module", "unwanted"),
    [
        ("studyapp.cli.main", {"PySide6", "numpy", "av", "sqlalchemy", "scipy", "matplotlib"}),
        ("studyapp.study", {"PySide6", "av", "alembic", "scipy"}),
        ("studyapp.report.analyze", {"PySide6", "OpenGL"}),
    ],
)
def test_heavy_libraries_stay_unimported(module, unwanted):
    loaded = subprocess.check_output([sys.executable, "-c", f"import sys, {module}; print(*sys.modules)"], text=True)
    assert module in loaded.split()
    assert not unwanted & set(loaded.split())
