"""How much memory and disk this process may really use."""

import os
import platform
import shutil
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import platformdirs
import psutil

from sessions.hashes import CACHE_NAME

_CGROUP_FILES = {  # by controller: the folder, the limit, the use, and the prefix of the counts in memory.stat
    "": ("sys/fs/cgroup", "memory.max", "memory.current", ""),
    "memory": ("sys/fs/cgroup/memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
}


def free_memory() -> int:
    """In bytes, within the limits of a container or of `ulimit -v`."""
    free = [int(psutil.virtual_memory().available), *cgroup_headroom(Path("/"))]
    if sys.platform == "linux":
        process = psutil.Process()
        if (limit := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
            free.append(limit - process.memory_info().vms)
    return max(0, min(free))


def cgroup_headroom(root: Path) -> Iterator[int]:
    """What is left under each Linux control group's limit. The page cache counts as free, since it gives way."""
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text(encoding="utf-8").splitlines():
            _, controller, name = line.split(":", 2)
            if controller not in _CGROUP_FILES:
                continue
            mount, limit, used, prefix = _CGROUP_FILES[controller]
            for group in (Path(name.lstrip("/")), *Path(name.lstrip("/")).parents):
                folder = root / mount / group
                with suppress(OSError, ValueError, KeyError):  # no such group here, or its limit is "max"
                    counts = dict(row.split() for row in (folder / "memory.stat").read_text().splitlines())
                    cache = int(counts[f"{prefix}active_file"]) + int(counts[f"{prefix}inactive_file"])
                    yield int((folder / limit).read_text()) - int((folder / used).read_text()) + cache


def cache_folders(study: Path | None) -> dict[Path, int]:
    """Where decoded frames may go, best first, with the bytes free. A study may well be on a slow network drive."""
    found = {}
    for folder in (platformdirs.user_cache_path("studyapp"), *([study / CACHE_NAME] if study else [])):
        with suppress(OSError):
            existing = next(path for path in (folder.resolve(), *folder.resolve().parents) if path.exists())
            if os.access(existing, os.W_OK) and _on_disk(existing):
                found[folder] = shutil.disk_usage(existing).free
    return found


def _on_disk(folder: Path) -> bool:
    if platform.system() == "Windows":  # it has no folders in RAM, and listing its drives waits for dead network ones
        return True
    mounts = [mount for mount in psutil.disk_partitions(all=True) if folder.is_relative_to(mount.mountpoint)]
    return not mounts or max(mounts, key=lambda mount: len(mount.mountpoint)).fstype not in ("tmpfs", "ramfs")
