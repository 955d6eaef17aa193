import errno
import os

import pytest

from sessions.backup import back_up_study
from sessions.errors import StorageError, StudyError
from sessions.locks import run_lock
from tests.support.commands import studyapp
from tests.support.records import dump, rate, sql


def test_a_backup_is_a_study_without_videos_and_replaces_none(store, tmp_path):
    rate(store, "s01", "a")
    (store.folder / "stimuli").mkdir()
    for name in ("a.mp4", "stimuli/manifest.csv", "stimuli/b.mp4"):
        (store.folder / name).write_text("x")
    with run_lock(store.folder):
        first, second = (back_up_study(store.folder, tmp_path / "stick/new") for _ in range(2))
    assert sorted(first.parent.iterdir()) == [first, second]
    assert {path.name for path in first.rglob("*.*")} == {"study.toml", "study.sqlite", "manifest.csv"}
    assert dump(second) == dump(store.folder)
    assert "1 of 4" in studyapp("status", first).stdout


def test_a_broken_plan_is_backed_up_all_the_same(store, tmp_path):
    (store.folder / "study.toml").write_text("name = ")
    assert "Backed up to" in studyapp("backup", store.folder, tmp_path / "stick").stdout
    assert [path.read_text() for path in tmp_path.glob("stick/*/study.toml")] == ["name = "]


def test_a_failed_backup_leaves_nothing(store, tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(StudyError, match="not a study"):
        back_up_study(tmp_path, tmp_path / "stick")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(StorageError, match="No space left"):
        back_up_study(store.folder, tmp_path / "stick")
    assert not any((tmp_path / "stick").iterdir())
    assert not sql(store.folder, "SELECT * FROM backups")
