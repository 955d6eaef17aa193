import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from sessions import migrations, schema
from sessions.errors import StorageError, StudyError
from sessions.hashes import file_sha256
from sessions.locks import run_lock
from sessions.store import Store
from sessions.subjects import register
from tests.support.faults import next_format
from tests.support.records import dump, rate, sql


def test_the_migrations_build_the_schema_that_the_code_uses(store):
    with store.reading() as connection:
        assert compare_metadata(MigrationContext.configure(connection), schema.metadata) == []


def test_the_record_is_one_file_without_wal(store):
    rate(store, "s01", "a")
    assert sql(store.folder, "PRAGMA journal_mode") == [("delete",)]
    assert [path.name for path in store.folder.glob("study.sqlite*")] == ["study.sqlite"]


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: b"subject,score\n" * 500,
        lambda data: data[: len(data) // 2],
        lambda data: data[:-8192] + b"\xff" * 4096 + data[-4096:],
    ],
    ids=["empty", "text", "truncated", "one page"],
)
def test_a_damaged_record_is_refused_and_left_untouched(store, tmp_path, damage):
    rate(store, "s01", "a", [50] * 3000)
    copy = shutil.copytree(store.folder, tmp_path / "copy") / "study.sqlite"
    copy.write_bytes(damaged := damage(copy.read_bytes()))
    with pytest.raises(StudyError, match=r"study\.sqlite is damaged"):
        Store(copy.parent)
    assert copy.read_bytes() == damaged


def test_a_newer_record_is_refused_and_left_untouched(store):
    sql(store.folder, "UPDATE alembic_version SET version_num = '9999'")
    before = store.path.read_bytes()
    with pytest.raises(StudyError, match="newer studyapp"):
        Store(store.folder)
    assert store.path.read_bytes() == before


def test_a_locked_record_says_so_and_works_afterwards(store, monkeypatch):
    monkeypatch.setattr("sessions.store.BUSY_SECONDS", 0.05)
    with closing(sqlite3.connect(store.path)) as browser:
        browser.execute("BEGIN EXCLUSIVE")
        for action in (lambda: register(store, "s01"), lambda: store.back_up("merge")):
            with pytest.raises(StorageError, match="locked by another program"):
                action()
    assert register(store, "s01").id == "s01"


def test_a_migration_is_backed_up_and_keeps_every_row(store, tmp_path, monkeypatch):
    rate(store, "s01", "a")
    before, samples = dump(store.folder), sql(store.folder, "SELECT trial, frame, score, shown_s, late FROM samples")
    monkeypatch.setattr(migrations, "SCRIPTS", next_format(tmp_path))
    (backup,) = Store(store.folder).backups()
    assert sql(store.folder, "SELECT added FROM trials") == [(None,)]
    assert sql(store.folder, "SELECT trial, frame, score, shown_s, late FROM samples") == samples
    backup.path.replace(store.path)
    assert dump(store.folder) == before


def test_a_migration_that_fails_changes_nothing(store, tmp_path, monkeypatch):
    rate(store, "s01", "a")
    before = dump(store.folder)
    monkeypatch.setattr(migrations, "SCRIPTS", next_format(tmp_path, last_step="1 / 0"))
    with pytest.raises(ZeroDivisionError):
        Store(store.folder)
    assert dump(store.folder) == before


def test_a_second_process_is_told_why_it_cannot_run_until_the_first_is_gone(store):
    hold = "import pathlib, sys, sessions.locks as s\nwith s.run_lock(pathlib.Path(sys.argv[1])): print(); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-u", "-c", hold, store.folder], **pipes) as first:
        first.stdout.readline()
        with pytest.raises(StudyError, match="own copy"), run_lock(store.folder):
            pass
        first.kill()
    with run_lock(store.folder):
        pass


def test_a_remembered_hash_notices_a_replacement_of_the_same_size_and_time(tmp_path):
    (tmp_path / "a.mp4").write_bytes(b"a" * 5_000_000)
    (tmp_path / "b.mp4").write_bytes(b"b" * 5_000_000)
    shutil.copystat(tmp_path / "a.mp4", tmp_path / "b.mp4")
    first = file_sha256(tmp_path, "a.mp4")
    assert file_sha256(tmp_path, "a.mp4") == first
    (tmp_path / "b.mp4").replace(tmp_path / "a.mp4")
    assert file_sha256(tmp_path, "a.mp4") != first
