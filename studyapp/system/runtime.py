"""Microsoft's C++ runtime, which numba needs and a new PC lacks. Qt's wheel brings a copy."""

import os
import sys
from importlib.util import find_spec
from pathlib import Path


def offer_cpp_runtime() -> None:
    """Every library that is loaded from now on can find that copy. Qt itself is not loaded."""
    if sys.platform == "win32" and (spec := find_spec("shiboken6")) and spec.origin:
        os.add_dll_directory(str(Path(spec.origin).parent))
