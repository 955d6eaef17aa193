"""Writing a file so that a kill or a full disk never leaves half of it."""

import errno
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

_OF_WRITING = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS)


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Blame `path` for a full or read-only disk. A failed write names no file, or else a temporary one."""
    try:
        yield
    except OSError as error:
        named = Path(str(error.filename or path))
        if error.errno in _OF_WRITING and named.is_relative_to(path.parent):
            error.filename, error.filename2 = str(path), None
        raise


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which takes the place of `path` if the block succeeds."""
    if path.exists() and not path.is_file():  # a device or a pipe must be written to, never replaced
        with writing_to(path):
            yield path
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.stem}.{os.getpid()}.partial{path.suffix}")
    try:
        with writing_to(path):
            yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def set_aside(paths: Iterable[Path]) -> Iterator[None]:
    """Clear `paths` for the block, and put them all back if it fails.

    Windows refuses to move a file that is open elsewhere. This meets that before anything has been replaced.
    """
    moved: dict[Path, Path] = {}
    try:
        for path in paths:
            if path.is_file():
                moved[path] = path.replace(path.with_name(f".{path.stem}.old.partial{path.suffix}"))
        yield
    except BaseException:
        for path, aside in moved.items():
            aside.replace(path)
        raise
    for aside in moved.values():
        aside.unlink()
