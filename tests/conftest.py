import atexit
import os
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

import studyapp  # noqa: F401 (it finds the C++ runtime on Windows, also for the tests of analysis)
from tests.support.home import move_into

# Before any library has looked for its cache. /tmp may be in memory, where the player keeps no frames.
HOME = Path(tempfile.mkdtemp(prefix="studyapp-home-", dir="/var/tmp" if os.access("/var/tmp", os.W_OK) else None))
atexit.register(shutil.rmtree, HOME, ignore_errors=True)
move_into(HOME)
os.environ["PYTHONWARNINGS"] = "error"  # in the processes that tests start, as pyproject.toml has it for this one

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=60)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"

# A test is slow if it opens a window, reads the real data, or has an ID that begins with one of these.
SLOW_FIXTURES = {"screen", "operator", "shared"}
SLOW = (
    "tests/test_docs.py::test_the_examples_run",
    "tests/test_labs_own_modules.py",
    "tests/test_wheel.py",
    "tests/analysis/evaluate/test_comparison.py",
    "tests/analysis/metrics/test_compiled.py",
    "tests/analysis/model/test_laws.py",
    "tests/analysis/panel/test_conditions.py::test_unequal_shares",
    "tests/released/test_api.py",
    "tests/released/test_commands.py::test_the_keys_of",
    "tests/sessions/test_shares.py",
    "tests/studyapp/console/test_first_stall.py",
    "tests/studyapp/console/test_walkthrough.py",
    "tests/studyapp/console/test_wording.py",
    "tests/studyapp/demo/",
    "tests/studyapp/faults/",
    "tests/studyapp/modelling/test_export_model.py",
    "tests/studyapp/player/test_pixels.py",
    "tests/studyapp/rating/test_compositors.py",
    "tests/studyapp/rating/test_mishaps.py",
    "tests/studyapp/report/",
    "tests/studyapp/scoring/test_alignment.py",
    "tests/studyapp/scoring/test_doubts.py",
    "tests/studyapp/scoring/test_score.py",
    "tests/studyapp/simulation/",
    "tests/studyapp/station/",
    "tests/studyapp/stimuli/test_build.py",
    "tests/studyapp/stimuli/test_cluster.py",
    "tests/studyapp/stimuli/test_rebuilding.py",
    "tests/studyapp/stimuli/test_streaming.py",
    "tests/studyapp/stimuli/test_whole_way.py",
    "tests/studyapp/system/test_shortcut.py",
    "tests/studyapp/test_bug_report.py",
    "tests/studyapp/test_large_designs.py",
    "tests/studyapp/test_study_commands.py::test_heavy_libraries",
)


def pytest_itemcollected(item):
    if SLOW_FIXTURES & set(item.fixturenames) or item.nodeid.startswith(SLOW):
        item.add_marker("slow")


@pytest.fixture(scope="session")
def shared():
    """The folder of real data beside the project."""
    if not (SHARED / "data").is_dir():
        pytest.skip("needs the real data in ../shared, which is absent")
    return SHARED
