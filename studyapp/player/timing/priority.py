"""Keeping other work out of the drawing thread's way, as far as the system allows this user."""

import ctypes
import gc
import os
import platform
import struct
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import psutil

SPIN_SECONDS = 0.0 if sys.platform == "linux" else 0.003
"""How much of a wait to spend awake, as a sleep may overrun. Linux wakes a sleeper at once, but takes the core from a
spinner until its next tick."""
_NICE = -5
"""Any more, and the X server is starved when it shares a login session with the player."""
_SHORT_SLICE_NS = 100_000
_SCHED_SETATTR = {"x86_64": 314, "aarch64": 274}


@contextmanager
def undisturbed() -> Iterator[None]:
    """For the length of a trial: no garbage collection, a quick hand-over of the GIL, and a high priority."""
    with ExitStack() as undo:
        if gc.isenabled():
            gc.disable()
            undo.callback(gc.enable)
        undo.callback(sys.setswitchinterval, sys.getswitchinterval())
        sys.setswitchinterval(0.001 if sys.platform == "win32" else 0.0002)  # Windows rounds less to 0, and spins
        with suppress(OSError, psutil.Error):
            _raise_priority(undo)
        yield


def hurry() -> None:
    """Raise this process's priority for good, as far as it may. It is for one that has little to do, but on time."""
    with suppress(OSError, psutil.Error):
        _raise_priority(ExitStack())


def give_way() -> None:
    """Keep this thread, and those that it starts, from taking the core of another when it wakes.

    It keeps its share of the processor: with less, it could be left waiting while it holds the GIL.
    """
    if sys.platform == "linux":
        with suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))


if sys.platform == "win32":

    def _raise_priority(undo: ExitStack) -> None:
        timers = ctypes.WinDLL("winmm")
        timers.timeBeginPeriod(1)  # or a wait for the GIL is rounded up to 16 ms
        undo.callback(timers.timeEndPeriod, 1)
        process = psutil.Process()
        undo.callback(process.nice, process.nice())
        process.nice(psutil.HIGH_PRIORITY_CLASS)

elif sys.platform == "linux":

    def _raise_priority(undo: ExitStack) -> None:
        # No thread is made real-time, not even software GL's: the X server, which puts each frame up, then wakes later.
        if os.sched_getscheduler(0) == os.SCHED_OTHER:
            _set_slice(_SHORT_SLICE_NS)
            undo.callback(_set_slice, 0)
        for thread in psutil.Process().threads():
            with suppress(ProcessLookupError, PermissionError):
                _renice(thread.id, undo)  # any of them may be holding the GIL

    def _renice(thread: int, undo: ExitStack) -> None:
        before = os.getpriority(os.PRIO_PROCESS, thread)
        os.setpriority(os.PRIO_PROCESS, thread, min(_NICE, before))

        @undo.callback
        def restore() -> None:
            with suppress(ProcessLookupError):  # the thread has ended since
                os.setpriority(os.PRIO_PROCESS, thread, before)

    def _set_slice(nanoseconds: int) -> None:
        """Since Linux 6.12 any thread may ask for a short time slice, and then runs as soon as it wakes."""
        if call := _SCHED_SETATTR.get(platform.machine()):
            nice = os.getpriority(os.PRIO_PROCESS, 0)
            attributes = struct.pack("IIQiIQQQ", 48, os.SCHED_OTHER, 0, nice, 0, nanoseconds, 0, 0)
            ctypes.CDLL(None).syscall(ctypes.c_long(call), ctypes.c_long(0), attributes, ctypes.c_long(0))

else:

    def _raise_priority(undo: ExitStack) -> None:
        """macOS already gives the main thread of the foremost application its highest class."""
