"""Pipes between processes, made to behave on Windows as they do elsewhere."""

import errno
import os
import sys
from typing import Any


def poll(pipe: Any, seconds: float = 0.0) -> bool:
    """Whether `recv` would return at once, if only to say that the other end has gone. Windows raises for that."""
    try:
        return bool(pipe.poll(seconds))
    except BrokenPipeError:
        return True


def take_standard_input() -> int:
    """Return it under a new descriptor, and leave nothing in its place for a child to inherit.

    While a thread waits to read a pipe, Windows blocks whatever else touches it, as Python does when it starts.
    """
    with open(os.devnull, "rb") as nothing:  # noqa: PTH123
        taken = os.dup(0)
        os.dup2(nothing.fileno(), 0)
        if sys.platform == "win32":  # dup2 does this too, but only in a program that has a terminal
            import ctypes
            import msvcrt

            ctypes.WinDLL("kernel32").SetStdHandle(-10, ctypes.c_void_p(msvcrt.get_osfhandle(0)))
    return taken


def is_closed_output(error: BaseException) -> bool:
    """Whether the reader of standard output has gone, as `more` does. Windows calls that an invalid argument."""
    if not (isinstance(error, OSError) and error.errno in (errno.EINVAL, errno.EPIPE) and error.filename is None):
        return False
    try:
        os.write(sys.stdout.fileno(), b"\n")
    except OSError as again:
        return again.errno == error.errno
    return False
