"""Programs that `scripts/setup test` installs. A developer may do without one, but CI may not."""

import os
import shutil

import pytest


def need(*names):
    """The path of the first of these programs that is installed. Without any, the test is skipped, or fails in CI."""
    if found := next(filter(None, map(shutil.which, names)), None):
        return found
    give_up = pytest.fail if os.environ.get("CI") else pytest.skip
    give_up(f"needs {' or '.join(names)}, which `scripts/setup test` installs")
