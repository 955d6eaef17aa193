"""Every command that writes, on a disk that will not take it."""

import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from sessions.errors import StorageError
from sessions.store import Store
from studyapp.error_messages import explain
from studyapp.report.folder import publishing
from studyapp.system.files import replacing
from tests.support.commands import COMMAND, studyapp
from tests.support.kills import BUILT_PLAN
from tests.support.records import dump, make_study, rate, sql
from tests.support.videos import write_video

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="makes its faults with Linux tools")

# The limit on a file's size makes writes fail as a full disk does, and needs no rights.
FULL = ["prlimit", "--fsize=4096"]
WITHOUT_ROOT = (
    ["setpriv", "--bounding-set=-dac_override,-dac_read_search"]
    if sys.platform == "linux" and os.geteuid() == 0
    else []
)
WRITERS = [
    ["merge", "here", "there"],
    ["exclude", "here", "--subject", "s01", "--reason", "slept"],
    ["import", "here", "ratings.csv"],
    ["export", "here", "samples", "-o", "here/samples.csv"],
    ["build", "here"],
]


@pytest.fixture
def lab(tmp_path):
    here, there = tmp_path / "here", tmp_path / "there"
    make_study(here, BUILT_PLAN + '[[session]]\nname = "old"\ntests = ["a.mp4"]\n')
    shutil.copytree(here, there)
    write_video(here / "clip.y4m", 30, (160, 96))
    (here / "samples.csv").write_text("an earlier export")
    (tmp_path / "ratings.csv").write_text("subject,session,video,second,score\nx1,old,a,1,50\nx1,old,a,2,60\n")
    rate(Store(here), "s01", "a", [50] * 600, session="old")
    rate(Store(there), "s02", "a", [60] * 600, session="old")
    yield tmp_path
    here.chmod(0o755)


def run(lab, wrapper, arguments):
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    return subprocess.run([*wrapper, *COMMAND, *arguments], cwd=lab, env=environment, capture_output=True, text=True)


def check_refusal(lab, wrapper, arguments, causes):
    before = dump(lab / "here")
    result = run(lab, wrapper, arguments)
    message = result.stderr.splitlines()[-1]
    assert result.returncode == 1, result.stderr
    assert "here" in message
    assert any(cause in message for cause in causes), result.stderr
    assert sql(lab / "here", "PRAGMA integrity_check") == [("ok",)]
    assert dump(lab / "here") == before
    assert (lab / "here/samples.csv").read_text() == "an earlier export"


def make_read_only(folder):
    for path in [*folder.rglob("*"), folder]:
        path.chmod(0o555)


@pytest.mark.parametrize("arguments", WRITERS, ids=lambda arguments: arguments[0])
def test_a_full_disk_is_named_and_nothing_is_lost(lab, arguments):
    check_refusal(lab, FULL, arguments, ["full"])


@pytest.mark.parametrize("arguments", WRITERS, ids=lambda arguments: arguments[0])
def test_a_read_only_folder_is_named_and_nothing_is_lost(lab, arguments):
    make_read_only(lab / "here")
    check_refusal(lab, WITHOUT_ROOT, arguments, ["cannot be written", "may not be read or written"])


def test_a_read_only_study_can_still_be_read(lab):
    make_read_only(lab / "here")
    assert "s01" in run(lab, WITHOUT_ROOT, ["status", "here"]).stdout
    assert run(lab, WITHOUT_ROOT, ["export", "here", "samples", "-o", "out.csv"]).returncode == 0
    assert len((lab / "out.csv").read_text().splitlines()) == 601


def test_a_read_only_study_in_an_older_format_is_read_and_left_as_it_is(lab):
    old = shutil.copytree(Path(__file__).parents[2] / "released" / "0001", lab / "old")
    before = (old / "study.sqlite").read_bytes()
    make_read_only(old)
    assert "sim4 is excluded" in run(lab, WITHOUT_ROOT, ["status", "old"]).stdout
    assert "cannot be written" in run(lab, WITHOUT_ROOT, ["restore", "old", "--subject", "sim4"]).stderr
    assert (old / "study.sqlite").read_bytes() == before


def test_a_read_only_study_with_no_record_has_a_status(lab):
    (lab / "here/study.sqlite").unlink()
    make_read_only(lab / "here")
    assert "Nobody has taken part" in run(lab, WITHOUT_ROOT, ["status", "here"]).stdout


def test_a_study_in_an_older_format_is_read_on_a_full_disk(tmp_path, monkeypatch):
    def full(self, occasion):
        raise StorageError("the disk is full")

    old = shutil.copytree(Path(__file__).parents[2] / "released" / "0002", tmp_path / "old")
    monkeypatch.setattr(Store, "back_up", full)
    assert "sim4 is excluded" in studyapp("status", old).stdout
    assert "the disk is full" in studyapp("restore", old, "--subject", "sim4", status=1).stderr


def test_a_merge_leaves_a_station_in_an_older_format_as_it_is(tmp_path):
    here, there = (shutil.copytree(Path(__file__).parents[2] / "released/0002", tmp_path / name) for name in "ab")
    before = {path: path.read_bytes() for path in there.rglob("*.*")}
    assert "Nothing was new" in studyapp("merge", here, there).stdout
    assert {path: path.read_bytes() for path in there.rglob("*.*")} == before


@pytest.mark.parametrize("name", ["samples.csv", "samples.xlsx"])
def test_a_full_stick_is_blamed_and_not_the_study(lab, name):
    (lab / name).symlink_to("/dev/full")
    result = run(lab, [], ["export", "here", "samples", "-o", name])
    assert result.stderr.splitlines()[-1] == f"Error: {name}: the disk is full. Free some space and try again."
    assert "Traceback" not in result.stderr


def test_a_report_that_fills_its_stick_names_its_folder(tmp_path):
    with pytest.raises(OSError) as caught, publishing(tmp_path / "report") as draft, replacing(draft / "a.csv"):
        raise OSError(errno.ENOSPC, "No space left on device")
    assert explain(caught.value, tmp_path / "study").message.startswith(f"{tmp_path / 'report'}: the disk is full")


def test_a_folder_that_may_not_be_entered_is_named(lab):
    (lab / "here").chmod(0o000)
    result = run(lab, WITHOUT_ROOT, ["export", "there", "ratings", "-o", "here/out.csv"])
    assert result.returncode == 1
    assert result.stderr.splitlines()[-1].startswith("Error: here")
