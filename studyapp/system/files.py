"""Writing a file so that a kill or a full disk never leaves half of it."""

import errno
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from sessions.retry import discard, is_held, move, retry
from studyapp.errors import Failure, InputError
from studyapp.system.windows_names import refuse_impossible_name

_OF_WRITING = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS)


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Blame `path` for a full or read-only disk. A failed write names no file, or else a temporary one."""
    try:
        yield
    except OSError as error:
        named = Path(str(error.filename or path))
        temporary = named.name.startswith(".") and ".partial" in named.name
        if (error.errno in _OF_WRITING or temporary) and named.is_relative_to(path.parent):
            error.filename, error.filename2 = str(path), None
        raise


@contextmanager
def replacing(path: Path, *, keep: bool = True) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which takes the place of `path` if the block succeeds.

    If another program will not let go of `path`, what was written is kept beside it, unless `keep` is false.
    """
    refuse_impossible_name(path)
    if path.exists() and not path.is_file():  # a device or a pipe must be written to, never replaced
        with writing_to(path):
            yield path
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.stem}.{os.getpid()}.partial{path.suffix}")
    try:
        with writing_to(path):
            yield partial
    except BaseException:
        discard(partial)
        raise
    try:
        with writing_to(path):
            move(partial, path)
    except OSError as error:
        if keep and is_held(error):
            raise Failure(
                f"{path} is open in another program, or is read-only, so it was left as it is. The new one is "
                f"{_kept_beside(path, partial)}. Close that program, and give the new file the old name."
            ) from error
        discard(partial)
        raise


def refuse_held(path: Path) -> None:
    """Find out before a long job that Windows will not let its result take the place of `path`."""
    refuse_impossible_name(path)
    if sys.platform == "win32" and path.is_file():
        try:
            retry(lambda: path.rename(path))  # it changes nothing, and takes the same right as replacing does
        except OSError as error:
            if is_held(error):
                raise InputError(f"{path} is open in another program. Close it there, and try again.") from None


@contextmanager
def set_aside(paths: Iterable[Path]) -> Iterator[None]:
    """Clear `paths` for the block, and put them all back if it fails.

    Windows refuses to move a file that is open elsewhere. This meets that before anything has been replaced.
    """
    moved: dict[Path, Path] = {}
    try:
        for path in paths:
            if path.is_file():
                with writing_to(path):
                    moved[path] = move(path, path.with_name(f".{path.stem}.old.partial{path.suffix}"))
        yield
    except BaseException:
        for path, aside in moved.items():
            move(aside, path)
        raise
    for aside in moved.values():
        discard(aside)


def _kept_beside(path: Path, partial: Path) -> Path:
    names = (path.with_stem(f"{path.stem} ({number})") for number in count(2))
    try:
        return partial.rename(next(name for name in names if not name.exists()))
    except OSError:
        return partial
