"""Moving and deleting files on Windows, which refuses while another program has one open.

Virus scanners and OneDrive open each new file for a moment, so these try again for a few seconds.
"""

import shutil
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

RETRY_SECONDS = 5.0
_HELD = (5, 32, 33, 145)
"""Windows's codes for denied access, a sharing violation, a lock, and a folder whose files have not gone yet."""


def is_held(error: OSError) -> bool:
    return getattr(error, "winerror", None) in _HELD


def retry(action: Callable[[], T]) -> T:
    give_up = time.monotonic() + RETRY_SECONDS
    while True:
        try:
            return action()
        except OSError as error:
            if not is_held(error) or time.monotonic() > give_up:
                raise
        time.sleep(0.02)


def move(source: Path, target: Path) -> Path:
    """Of a file, which takes the place of any `target`, or of a folder."""
    return retry(lambda: source.replace(target))


def discard(path: Path) -> None:
    """Delete a file or a folder that is no longer needed. If that cannot be done, it is left."""
    with suppress(OSError):
        retry(lambda: shutil.rmtree(path) if path.is_dir() else path.unlink())
