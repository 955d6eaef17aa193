"""From the command `studyapp demo` to its first screen, the first time and after. It needs Xvfb.

The first time has no compiled kernels, no bytecode and no font cache, as after an installation.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from tests.support.screen import private_screen

TARGETS = {"first time": 45, "after": 3}


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        names = ("NUMBA_CACHE_DIR", "MPLCONFIGDIR", "PYTHONPYCACHEPREFIX")
        caches = {name: str(Path(scratch, name)) for name in names} | {"PYTHONDONTWRITEBYTECODE": ""}
        for occasion, target in TARGETS.items():
            wall, cpu = time_to_first_screen(Path(scratch, "demo"), caches)
            print(f"first screen, {occasion}: {wall:.1f} s ({cpu:.1f} s of CPU) (target: at most {target})")


def time_to_first_screen(folder: Path, environment: dict[str, str]) -> tuple[float, float]:
    with private_screen(1920, 1080) as screen:
        began = time.perf_counter()
        command = [sys.executable, "-m", "studyapp", "demo", folder]
        process = screen.start(command, environment, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
        # A blank window does not count: there must be something to read.
        while (middle := screen.live[200:-200:3, 400:-400:3, 1]).max() - middle.min() < 40:
            if process.poll() is not None:
                raise SystemExit(f"The demo ended without a screen:\n{process.stderr.read()}")
            time.sleep(0.03)
        return time.perf_counter() - began, sum(psutil.Process(process.pid).cpu_times()[:2])


if __name__ == "__main__":
    main()
