"""What the other tests rely on."""

import os
import subprocess
import sys
import warnings
from pathlib import Path

import platformdirs
import pytest

from tests.conftest import HOME
from tests.support.needs import linux_only
from tests.support.screen import private_screen
from tests.support.speaker import private_room


@linux_only("only Linux has such servers")
@pytest.mark.parametrize("server", [private_screen, private_room])
@pytest.mark.parametrize(("ci", "outcome"), [("true", pytest.fail), ("", pytest.skip)], ids=["in CI", "elsewhere"])
def test_a_missing_server_fails_in_ci_and_skips_elsewhere(server, ci, outcome, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("CI", ci)
    with pytest.raises((pytest.fail.Exception, pytest.skip.Exception), match="needs") as raised, server():
        pass
    assert raised.type is outcome.Exception


def test_the_home_and_the_desktop_are_the_tests_own():
    folders = (platformdirs.user_config_path, platformdirs.user_cache_path, platformdirs.user_desktop_path, Path.home)
    assert [folder() for folder in folders if not folder().is_relative_to(HOME)] == []
    assert not {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ)


def test_a_warning_is_an_error_here_and_in_a_child_process():
    with pytest.raises(DeprecationWarning):
        warnings.warn("old", DeprecationWarning, stacklevel=1)
    assert subprocess.run(
        [sys.executable, "-c", "import warnings; warnings.warn('old')"], capture_output=True
    ).returncode
