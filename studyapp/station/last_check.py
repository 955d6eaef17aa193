"""What this computer's latest check found of the computer itself, kept for a bug report."""

import json
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import platformdirs

from studyapp.station.report import Report
from studyapp.system.files import replacing

_OF_THE_COMPUTER = ("display", "graphics", "refresh", "memory", "playback", "sound", "joystick")
"""Findings on other topics speak of a study, and may name its subjects."""


def remember_check(report: Report) -> None:
    findings = [f"{one.level}, {one.topic}: {one.text}" for one in report.findings if one.topic in _OF_THE_COMPUTER]
    when = datetime.now().astimezone().isoformat(timespec="seconds")
    kept = {"checked_at": when, "verdict": report.verdict, **report.measured, "findings": findings}
    with suppress(OSError), replacing(_path(), keep=False) as partial:
        partial.write_text(json.dumps(kept, indent=2, ensure_ascii=False), encoding="utf-8")


def last_check() -> str | None:
    try:
        return _path().read_text(encoding="utf-8", errors="replace")
    except OSError:
        return None


def _path() -> Path:
    return platformdirs.user_log_path("studyapp") / "last-check.json"
