import json
import os
from pathlib import Path

import pytest

from assets.progress import Cancelled
from studyapp.errors import InputError
from studyapp.report.analyze import analyze
from studyapp.report.folder import DRAFT_PREFIX, LIST_NAME, publishing
from tests.studyapp.report.panels import made_series, tvsq_table
from tests.support.commands import studyapp


def publish(folder, *names, text="new"):
    with publishing(folder) as draft:
        for name in names:
            (draft / name).parent.mkdir(exist_ok=True)
            (draft / name).write_text(text)


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != LIST_NAME)
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def test_a_second_run_removes_its_own_stale_files_and_no_others(report, tmp_path):
    out = tmp_path / "out"
    own = [path.relative_to(report.folder).as_posix() for path in report.folder.rglob("*.*") if path.name != LIST_NAME]
    publish(out, *own, text="old")
    theirs = dict.fromkeys(("notes.txt", "tables/mine.csv", "figures/predictions-9.png"), "mine")
    for name in theirs:
        (out / name).write_text("mine")
    publish(out, "index.html", "tables/videos.csv")
    assert contents(out) == theirs | {"index.html": "new", "tables/videos.csv": "new"}


@pytest.mark.parametrize("name", ["index.html", "model.json"])
def test_a_file_of_another_is_refused_before_the_work(tmp_path, name):
    (tmp_path / name).write_text("mine")
    result = studyapp("analyze", tmp_path / "unread.csv", "-o", tmp_path, status=2)
    assert f"{name} is not from an earlier report" in result.stderr and contents(tmp_path) == {name: "mine"}


def test_a_table_of_another_is_not_replaced(tmp_path):
    publish(tmp_path, "index.html", "tables/videos.csv", text="old")
    (tmp_path / "tables/scores.csv").write_text("mine")
    with pytest.raises(InputError, match=r"scores\.csv"):
        publish(tmp_path, "index.html", "tables/scores.csv")
    assert contents(tmp_path) == {"index.html": "old", "tables/videos.csv": "old", "tables/scores.csv": "mine"}


def test_the_source_is_never_replaced(report, tmp_path):
    result = studyapp("analyze", report.folder / "tables/tvsq.csv", "-o", report.folder, status=2)
    assert "is part of the report" in result.stderr
    table = tvsq_table(tmp_path / "tvsq.csv", made_series())
    assert "is a file" in studyapp("analyze", table, "-o", table, status=2).stderr


def test_an_edited_list_deletes_nothing_else(tmp_path):
    out = tmp_path / "out"
    out.mkdir()
    for path in (tmp_path / "thesis.tex", out / "study.sqlite"):
        path.write_text("mine")
    (out / LIST_NAME).write_text(json.dumps({"files": ["../thesis.tex", "study.sqlite", str(tmp_path / "thesis.tex")]}))
    publish(out, "index.html")
    assert contents(tmp_path) == {"thesis.tex": "mine", "out/study.sqlite": "mine", "out/index.html": "new"}


def test_the_draft_of_a_killed_run_is_removed_and_that_of_a_live_one_is_not(tmp_path):
    killed, live = (tmp_path / f"{DRAFT_PREFIX}{pid}" for pid in (999_999_999, os.getppid()))
    for draft in (killed, live):
        (draft / "tables").mkdir(parents=True)
    publish(tmp_path, "index.html")
    assert {path.name for path in tmp_path.iterdir()} == {LIST_NAME, "index.html", live.name}


def test_cancelling_leaves_the_earlier_report_whole(tmp_path):
    def cancel(stage, done, total):
        if stage == "Drawing":
            raise Cancelled

    publish(tmp_path / "out", "index.html", "model.json", text="old")
    with pytest.raises(Cancelled):
        analyze(tvsq_table(tmp_path / "tvsq.csv", made_series(), inputs=()), tmp_path / "out", progress=cancel)
    assert contents(tmp_path / "out") == {"index.html": "old", "model.json": "old"}


def test_a_table_that_is_open_elsewhere_leaves_the_earlier_report_whole(tmp_path, monkeypatch):
    names = ("index.html", "tables/scores.csv", "tables/videos.csv")
    publish(tmp_path, *names, text="old")
    replace = Path.replace

    def as_on_windows(path, target):
        if tmp_path / "tables/videos.csv" in (path, target):
            raise PermissionError
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.raises(PermissionError):
        publish(tmp_path, *names)
    assert contents(tmp_path) == dict.fromkeys(names, "old")
