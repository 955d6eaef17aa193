"""A private X screen that is split into two monitors, side by side."""

import contextlib
import ctypes
import sys

import pytest

from tests.support.screen import private_screen

SUBJECT_SIZE = (1280, 800)
OPERATOR_SIZE = (1366, 768)


class _Monitor(ctypes.Structure):
    _fields_ = [
        ("name", ctypes.c_ulong),
        *((name, ctypes.c_int) for name in ("primary", "automatic", "noutput", "x", "y", "width", "height")),
        *((name, ctypes.c_int) for name in ("width_mm", "height_mm")),
        ("outputs", ctypes.c_void_p),
    ]


@contextlib.contextmanager
def two_monitors():
    """The subject's monitor is the primary one, on the left."""
    if sys.platform != "linux":
        pytest.skip("needs two monitors, which a test can make only under X")
    with private_screen(SUBJECT_SIZE[0] + OPERATOR_SIZE[0], SUBJECT_SIZE[1]) as screen:
        x, randr = ctypes.CDLL("libX11.so.6"), ctypes.CDLL("libXrandr.so.2")
        x.XOpenDisplay.restype = randr.XRRGetMonitors.restype = ctypes.c_void_p
        x.XInternAtom.restype = x.XDefaultRootWindow.restype = ctypes.c_ulong
        display = ctypes.c_void_p(x.XOpenDisplay(screen.name.encode()))
        root = ctypes.c_ulong(x.XDefaultRootWindow(display))
        whole = _Monitor.from_address(randr.XRRGetMonitors(display, root, 1, ctypes.byref(ctypes.c_int())))
        for name, left, (width, height) in ((b"left", 0, SUBJECT_SIZE), (b"right", SUBJECT_SIZE[0], OPERATOR_SIZE)):
            first = int(not left)  # the first takes the only output, which ends the monitor that spans them both
            atom = x.XInternAtom(display, name, 0)
            monitor = _Monitor(atom, first, 0, first, left, 0, width, height, width // 4, height // 4, whole.outputs)
            randr.XRRSetMonitor(display, root, ctypes.byref(monitor))
        x.XCloseDisplay(display)
        yield screen
