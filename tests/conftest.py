import atexit
import os
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

from tests.support.home import move_into

# Before any library has looked for its cache. /tmp may be in memory, where the player keeps no frames.
HOME = Path(tempfile.mkdtemp(prefix="studyapp-home-", dir="/var/tmp" if os.access("/var/tmp", os.W_OK) else None))
atexit.register(shutil.rmtree, HOME, ignore_errors=True)
move_into(HOME)
os.environ["PYTHONWARNINGS"] = "error"  # in the processes that tests start, as pyproject.toml has it for this one

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=60)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of real data beside the project."""
    if not (SHARED / "data").is_dir():
        pytest.skip("needs the real data in ../shared, which is absent")
    return SHARED
