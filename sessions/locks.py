"""Locks that keep two processes or stations from doing one job in one study. The system frees them on a kill."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from sessions.errors import StorageError, StudyError
from sessions.hashes import CACHE_NAME


@contextmanager
def exclusive(folder: Path, job: str, busy: str, wait: float = 0) -> Iterator[None]:
    """Hold the study's lock for `job`. If another process has it, refuse with "<folder> <busy>."."""
    lock = FileLock(folder / CACHE_NAME / f"{job}.lock", timeout=wait, thread_local=False)
    try:
        (folder / CACHE_NAME).mkdir(exist_ok=True)
        lock.acquire()
    except Timeout:
        raise StudyError(f"{folder} {busy}.") from None
    except (OSError, NotImplementedError) as error:
        raise StorageError(
            f"{folder} cannot be written or locked ({getattr(error, 'strerror', None) or error}). "
            "Check its permissions and free space, or work on a copy on a local disk."
        ) from error
    try:
        yield
    finally:
        lock.release()


def run_lock(folder: Path) -> AbstractContextManager[None]:
    """Held for a whole session, and by whatever would pull the record from under one."""
    busy = (
        "is in use: a session or a merge is running in it, here or on another station. Wait for it to end. "
        "To rate at two stations at once, give each its own copy of the folder and merge them afterwards"
    )
    return exclusive(folder, "run", busy)
