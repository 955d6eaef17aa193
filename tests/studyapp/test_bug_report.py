import os
import sys
from unittest import mock

from sessions.store import Store
from sessions.subjects import register
from studyapp import __version__, bug_report
from studyapp.error_messages import explain
from studyapp.station.last_check import remember_check
from studyapp.station.report import Report
from studyapp.study import new_study
from tests.support.commands import studyapp
from tests.support.screen import private_screen


def fail_on(subject):
    raise KeyError(f"{subject}\n{subject} is 34")


def test_it_describes_the_computer_and_no_subject(tmp_path):
    new_study(tmp_path)
    register(Store(tmp_path), subject := "annabel")
    report = Report(measured={"refresh_hz": 59.94}, notes=f"{subject} sat close")
    report.ok("refresh", "Vsync works.")
    report.warning("design", f"{subject} rated under another design.", "")
    remember_check(report)
    try:
        fail_on(subject)
    except KeyError as error:
        error.add_note(f"{subject} again")
        explain(error, tmp_path)
    with private_screen() as screen, mock.patch.dict(os.environ, screen.env):
        studyapp("bug-report", tmp_path, "-o", tmp_path / "bug.txt")
    text = (tmp_path / "bug.txt").read_text(encoding="utf-8")
    for part in (f"studyapp {__version__}", "numpy", "OpenGL renderer: ", "PortAudio", "59.94", "fail_on\nKeyError\n"):
        assert part in text
    assert subject not in text


def test_a_listing_that_fails_still_leaves_a_report(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "absent"))
    bug_report.write_bug_report(tmp_path / "bug.txt")
    assert "== Sound\nThe devices could not be listed" in (tmp_path / "bug.txt").read_text(encoding="utf-8")
