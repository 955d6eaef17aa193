import shutil

import pytest

from sessions.backup import back_up_study
from sessions.erasure import erase
from sessions.store import Store
from tests.support.commands import studyapp
from tests.support.records import make_study, rate, sql


@pytest.fixture(autouse=True)
def rated(store):
    rate(store, "leaver01", "a")
    rate(store, "stayer01", "a")


def holding(folder, text=b"leaver01"):
    return [path for path in folder.rglob("*") if path.is_file() and text in path.read_bytes()]


def test_every_backup_in_reach_is_erased_and_named(store, tmp_path):
    made = [back_up_study(store.folder, place) for place in (tmp_path / "stick", store.folder / "backups")]
    Store(made[0]).back_up("import")
    made.append(back_up_study(made[0], tmp_path / "a backup's backup"))
    moved = store.folder.rename(tmp_path / "moved")
    said = studyapp("erase", moved, "--subject", "leaver01", "--yes").stdout
    assert not holding(tmp_path)
    assert len(holding(tmp_path, b"stayer01")) == 5
    assert "Erased from 4 backups" in said and str(made[0]) in said and str(made[2]) in said
    assert "NOT" not in said and "not erased: exports, reports" in said


@pytest.mark.parametrize("again", ["erase", "backup"])
def test_a_backup_out_of_reach_is_listed_and_erased_once_it_is_back(store, tmp_path, again):
    made = back_up_study(store.folder, stick := tmp_path / "stick")
    away = stick.rename(tmp_path / "in a drawer")
    said = studyapp("erase", store.folder, "--subject", "leaver01", "--yes").stdout
    assert "NOT erased from 1 backup" in said and f"{made} (not found)" in said
    assert holding(away) and not stick.exists()
    away.rename(stick)
    result = studyapp(again, store.folder, *(["--subject", "leaver01"] if again == "erase" else [stick]))
    assert "Erased from 1 backup" in result.stdout + result.stderr
    assert not holding(tmp_path)


def test_a_damaged_backup_is_listed_and_holds_nothing_up(store):
    (damaged := store.back_up("merge")).write_text("leaver01, and no database" * 100)
    assert erase(store, "leaver01").unreached == [f"{damaged.resolve()} (damaged)"]
    assert holding(store.folder) == [damaged]


def test_a_restored_backup_finds_the_later_ones_beside_it(store, tmp_path):
    first, _ = (back_up_study(store.folder, tmp_path / "stick") for _ in range(2))
    shutil.copyfile(first / "study.sqlite", store.path)
    erase(store, "leaver01")
    assert not holding(tmp_path)


def test_another_studys_backup_is_left_alone(store, tmp_path):
    rate(other := make_study(tmp_path / "other"), "leaver01", "a")
    record = back_up_study(other.folder, tmp_path / "stick") / "study.sqlite"
    before = record.read_bytes()
    back_up_study(store.folder, tmp_path / "stick")
    assert len(erase(store, "leaver01").cleared) == 1
    assert record.read_bytes() == before


def test_a_merge_carries_an_erasure_into_this_stations_backups(store, tmp_path):
    there = shutil.copytree(store.folder, tmp_path / "there")
    made = back_up_study(store.folder, tmp_path / "stick")
    erase(Store(there), "leaver01")
    assert str(made) in studyapp("merge", store.folder, there).stdout
    assert not holding(tmp_path)
    assert sql(made, "SELECT subject FROM trials") == [("stayer01",)]


def test_a_renamed_backup_inside_the_study_is_erased(store):
    back_up_study(store.folder, store.folder / "backups").rename(store.folder / "backups" / "week 1")
    assert len(erase(store, "leaver01").cleared) == 1
    assert not holding(store.folder)


def test_a_later_backup_says_that_an_erasure_is_still_unfinished(store, tmp_path):
    back_up_study(store.folder, tmp_path / "stick").parent.rename(tmp_path / "in a drawer")
    erase(store, "leaver01")
    assert "NOT erased from 1 backup" in studyapp("backup", store.folder, tmp_path / "other").stderr
