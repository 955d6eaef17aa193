"""The cache of compiled kernels, in processes of their own."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = """
import sys
import numpy as np
import studyapp  # it finds the C++ runtime on Windows
from analysis.metrics.compiled import summing_kernel

@summing_kernel
def total(values):
    found = 0.0
    for index in range(len(values)):
        found += values[index]
    return found

print(total(np.arange(5.0)), "loaded" if total.stats.cache_hits else "compiled", "scipy.linalg" in sys.modules)
"""


@pytest.fixture
def run(tmp_path):
    script = tmp_path / "install" / "script.py"
    script.parent.mkdir()
    script.write_text(SCRIPT)
    env = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    env |= {"XDG_CACHE_HOME": str(tmp_path / "user"), "PYTHONPATH": str(Path(__file__).parents[3])}
    return lambda: subprocess.check_output([sys.executable, script], env=env, text=True).split()


def test_a_damaged_cache_is_replaced_and_a_sound_one_loads_without_the_compiler(run, tmp_path):
    assert run()[:2] == ["10.0", "compiled"]
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(index.read_bytes()[:40])
    assert run()[:2] == ["10.0", "compiled"]
    assert run() == ["10.0", "loaded", "False"]


@pytest.mark.skipif(sys.platform != "linux", reason="XDG_CACHE_HOME places the user's cache only on Linux")
def test_a_read_only_install_caches_in_the_users_folder_or_else_compiles(run, tmp_path):
    # A file in a folder's place stops even the administrator, whom permissions do not.
    (tmp_path / "install" / "__pycache__").touch()
    (tmp_path / "user").touch()
    assert run()[:2] == ["10.0", "compiled"]
    (tmp_path / "user").unlink()
    run()
    assert run()[:2] == ["10.0", "loaded"]
