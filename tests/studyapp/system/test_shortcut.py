import configparser
import platform
import plistlib
import shlex
import subprocess
import sys

import numpy as np
import pytest

from studyapp.system.shortcut import write_bundle, write_desktop_entry
from tests.support.commands import studyapp
from tests.support.screen import private_screen, wait_for


def command_of(path):
    entry = configparser.ConfigParser()
    entry.read(path, encoding="utf-8")
    return shlex.split(entry["Desktop Entry"]["Exec"].replace("\\\\", "\\"))


@pytest.mark.skipif(sys.platform != "linux", reason="it opens the shortcut under Xvfb")
def test_the_shortcut_opens_the_console(tmp_path, monkeypatch):
    (tmp_path / "Desktop").mkdir()
    for name in ("HOME", "XDG_DATA_HOME", "XDG_CONFIG_HOME"):
        monkeypatch.setenv(name, str(tmp_path))
    studyapp("shortcut")
    assert (tmp_path / "applications" / "studyapp.desktop").is_file()
    with private_screen(1024, 640) as screen:
        screen.start(command_of(tmp_path / "Desktop" / "studyapp.desktop"))
        wait_for(lambda: np.ptp(screen.live[100:500:4, 200:800:4]) > 100, "the console's words")


@pytest.mark.skipif(sys.platform == "win32", reason="it runs a shell script")
def test_an_awkward_folder_survives_both_kinds_of_quoting(tmp_path, monkeypatch):
    program = tmp_path / """Zoë's "100%" lab"""
    program.write_text('#!/bin/sh\necho "$@"\n')
    program.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(program))
    assert command_of(write_desktop_entry(tmp_path))[0] == str(program)
    contents = write_bundle(tmp_path) / "Contents"
    script = contents / "MacOS" / plistlib.loads((contents / "Info.plist").read_bytes())["CFBundleExecutable"]
    assert plistlib.loads((contents / "Info.plist").read_bytes())["LSArchitecturePriority"] == [platform.machine()]
    assert subprocess.check_output([script], text=True) == "-P -m studyapp.console\n"
