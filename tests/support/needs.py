"""Programs that `scripts/setup test` installs on Linux. A developer may do without one, but CI there may not."""

import os
import shutil
import sys

import pytest


def linux_only(reason):
    return pytest.mark.skipif(sys.platform != "linux", reason=reason)


def need(*names, only_on_linux=False):
    """The path of the first of these programs that is installed. Without any, the test is skipped, or fails in CI."""
    on_linux = sys.platform == "linux"
    if (on_linux or not only_on_linux) and (found := next(filter(None, map(shutil.which, names)), None)):
        return found
    give_up = pytest.fail if os.environ.get("CI") and on_linux else pytest.skip
    give_up(f"needs {' or '.join(names)}, which `scripts/setup test` installs on Linux")
