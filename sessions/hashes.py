"""Content hashes of a study's files, remembered so that a large video is read once."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from assets.progress import Progress
from sessions.errors import StudyError

CACHE_NAME = ".cache"
_WORTH_REMEMBERING = 4_000_000  # bytes


def file_sha256(folder: Path, file: str | Path) -> str:
    """The SHA-256 of `file`, which is relative to the study's `folder`."""
    path = folder / file
    if not path.is_file():
        raise StudyError(f"{path} is missing. Put it back, correct the plan, or build the study's stimuli.")
    stat = path.stat()
    if stat.st_size < _WORTH_REMEMBERING:
        return _sha256(path)
    # The change time and the inode catch a replacement that kept its size and its modification time.
    identity = repr((str(file), stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns, stat.st_ino))
    memo = folder / CACHE_NAME / "hashes" / hashlib.sha256(identity.encode()).hexdigest()
    with suppress(OSError, ValueError):
        if len(known := memo.read_text(encoding="ascii")) == 64:
            return known
    digest = _sha256(path)
    with suppress(OSError):  # a read-only study can still be read
        memo.parent.mkdir(parents=True, exist_ok=True)
        memo.write_text(digest, encoding="ascii")
    return digest


def video_hashes(folder: Path, files: Mapping[str, str], progress: Progress) -> dict[str, str]:
    """The SHA-256 of each of `files` that is there, under its key."""
    present, hashes = [name for name, file in files.items() if (folder / file).is_file()], {}
    for done, name in enumerate(present):
        progress("Checking the videos", done, len(present))
        hashes[name] = file_sha256(folder, files[name])
    return hashes


def file_stamp(path: Path) -> tuple[int, int, int] | None:
    """It changes whenever the file is written or replaced, even with the same bytes. None if the file is gone."""
    try:
        stat = path.stat()
    except OSError:
        return None
    return stat.st_size, stat.st_mtime_ns, stat.st_ino


def _sha256(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
