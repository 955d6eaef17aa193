"""Tuning the C allocator for a process that does nothing but stream frames."""

import ctypes
import platform


def keep_freed_memory() -> None:
    """glibc hands each freed frame back to the system, and pays for its pages again with the next one."""
    if platform.libc_ver()[0] == "glibc":
        trim_threshold, mmap_threshold = -1, -3
        for option, size in ((trim_threshold, 2**27), (mmap_threshold, 2**25)):
            ctypes.CDLL(None).mallopt(option, size)
