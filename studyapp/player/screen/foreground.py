"""Taking the foreground on Windows, where Qt's own request only flashes the task bar if another program has it."""

import ctypes
from typing import Any


def take_foreground(window: int, user32: Any) -> None:
    """Windows allows it to a thread that shares its input with the one in front, so this one does for a moment."""
    user32.GetForegroundWindow.restype = ctypes.c_void_p
    own, front = ctypes.c_void_p(window), ctypes.c_void_p(user32.GetForegroundWindow())
    ours, theirs = (user32.GetWindowThreadProcessId(one, None) for one in (own, front))
    # Joined to a program that hangs, the drawing would hang too.
    joined = theirs not in (0, ours) and not user32.IsHungAppWindow(front) and user32.AttachThreadInput(theirs, ours, 1)
    user32.SetForegroundWindow(own)
    if joined:
        user32.AttachThreadInput(theirs, ours, 0)
