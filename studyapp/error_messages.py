"""Turns any exception into a message and an exit status, for the commands and the console alike."""

import errno
import sys
import tempfile
import traceback
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import platformdirs

from analysis.errors import DataError
from assets.progress import Cancelled
from sessions.errors import StorageError, StudyError
from studyapp import __version__
from studyapp.errors import Failure, InputError
from studyapp.system.windows_names import path_fault

LOG_NAME = "studyapp.log"

_DISK_FULL = (1, "the disk is full. Free some space and try again")
_NO_RIGHT = (1, "it may not be read or written. Check its permissions, and close any program that has it open")
_FILE_TROUBLES = {
    errno.ENOSPC: _DISK_FULL,
    errno.EDQUOT: _DISK_FULL,
    errno.EFBIG: _DISK_FULL,
    errno.EACCES: _NO_RIGHT,
    errno.EPERM: _NO_RIGHT,
    errno.EROFS: (1, "the drive is read-only. Write somewhere else, or work on a copy in a folder that can be written"),
    errno.EIO: (1, "its drive reports an error. Check that it is connected, and try again"),
    errno.ENOENT: (2, "there is no such file or folder. Check the path"),
    errno.ENAMETOOLONG: (2, "the name is too long. Use a shorter one"),
    errno.EISDIR: (2, "it is a folder. Name a file"),
    errno.ENOTDIR: (2, "a file is where a folder should be. Check the path"),
    errno.EEXIST: (2, "a file of that name is in the way. Choose another name"),
}


@dataclass(frozen=True)
class Problem:
    message: str
    status: int


def explain(error: BaseException, study: Path | None = None) -> Problem:
    """Describe `error` for the user. An unexpected one is logged, in `study` if there is one."""
    if isinstance(error, InputError | StudyError | DataError):
        return Problem(str(error), 2)
    if isinstance(error, Failure | StorageError):
        return Problem(str(error), 1)
    if isinstance(error, Cancelled):
        return Problem("Cancelled. What was finished is kept.", 1)
    if isinstance(error, MemoryError):
        return Problem("The computer ran out of memory. Close other programs and try again.", 1)
    if isinstance(error, OSError) and (fault := _windows_fault(error)):
        return Problem(fault, 2)
    if isinstance(error, OSError) and error.errno in _FILE_TROUBLES:
        status, advice = _FILE_TROUBLES[error.errno]
        return Problem(f"{error.filename2 or error.filename or 'A file could not be written'}: {advice}.", status)
    log = _log(error, study)
    where = f"The details are in {log}." if log else "The details could not be saved."
    return Problem(f"Something unexpected went wrong ({type(error).__name__}: {error}). {where}", 1)


def log_folders(study: Path | None) -> list[Path]:
    """An error is logged in the first of these that can be written."""
    return list(filter(None, (study, platformdirs.user_log_path("studyapp"), Path(tempfile.gettempdir()))))


def _windows_fault(error: OSError) -> str | None:
    path = error.filename2 or error.filename
    doubtful = sys.platform == "win32" and error.errno in (errno.EINVAL, errno.ENOENT, errno.ENOTDIR)
    fault = doubtful and isinstance(path, str | Path) and path_fault(Path(path))
    return f"{path}: {fault}." if fault else None


def _log(error: BaseException, study: Path | None) -> Path | None:
    heading = f"{datetime.now().astimezone().isoformat(timespec='seconds')} studyapp {__version__}\n"
    for folder in log_folders(study):
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with (folder / LOG_NAME).open("a", encoding="utf-8") as log:
                log.write(heading + "".join(traceback.format_exception(error)) + "\n")
        except OSError:
            continue
        return folder / LOG_NAME
    return None
