"""Compiling ST-RRED's kernels on a spare core, while the first demo draws its footage."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def warming() -> Iterator[None]:
    """In a process, as compiling holds the GIL. It only fills numba's cache, so nothing depends on its success."""
    command, windowless = [sys.executable, "-P", "-m", __name__], getattr(subprocess, "CREATE_NO_WINDOW", 0)
    with subprocess.Popen(command, stderr=subprocess.DEVNULL, creationflags=windowless) as process:
        try:
            yield
        finally:
            process.kill()


if __name__ == "__main__":
    import numpy as np

    from analysis.metrics.strred import statistics

    statistics(np.random.default_rng(0).integers(256, size=(2, 64, 64), dtype=np.uint8))
