"""A screen with a real keyboard and pointer, whose pixels can be read back: a private X server, or Windows's desktop.

Use the `screen` fixture (1280 x 800, no window manager), or `with private_screen(width, height) as screen`.
"""

import contextlib
import ctypes
import mmap
import os
import struct
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest

from tests.support.needs import need

PATIENCE_S = 120


def wait_for(condition, what="the condition"):
    """Poll until `condition()` is true, and return its value."""
    deadline = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.01)
    return value


class Screen:
    """Each system adds `width`, `height`, `env`, `live`, `point`, `button` and `key`."""

    def __init__(self):
        self._processes = []

    def start(self, command, env=None, **options):
        """Start a process on this screen. It is killed with the screen, if it is still running."""
        process = subprocess.Popen([str(word) for word in command], env=self.env | (env or {}), **options)
        self._processes.append(process)
        return process

    def pixels(self):
        return self.live.copy()

    def save(self, path):
        from PIL import Image

        Image.fromarray(self.pixels()).save(path)

    def click(self, x, y):
        self.point(x, y)
        self.button(True)
        self.button(False)

    def tap(self, *names):
        """Press keys together and let go, as in `tap("Alt_L", "F4")`."""
        for name in names:
            self.key(name, True)
        for name in reversed(names):
            self.key(name, False)
        time.sleep(0.02)  # Qt takes a press that comes right after its release for an auto-repeat

    def close(self):
        for process in self._processes:
            process.kill()
            process.wait()


class XScreen(Screen):
    def __init__(self, name, dump):
        super().__init__()
        self.name = name
        with dump.open("rb") as file:
            memory = mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ)
        header = struct.unpack(">25I", memory[:100])  # of the XWD format
        self.width, self.height = header[4:6]
        rows = np.frombuffer(memory, np.uint8, self.height * header[12], header[0] + 12 * header[19])
        self.live = rows.reshape(self.height, -1, 4)[:, : self.width, 2::-1]
        """The screen's own memory as (rows, columns, RGB). It changes as you look."""
        self._x, self._xtest = ctypes.CDLL("libX11.so.6"), ctypes.CDLL("libXtst.so.6")
        self._x.XOpenDisplay.restype = ctypes.c_void_p
        self._x.XStringToKeysym.restype = ctypes.c_ulong
        self._display = ctypes.c_void_p(self._x.XOpenDisplay(name.encode()))

    @property
    def env(self):
        """The environment of a process that is to open its windows here."""
        return os.environ | {"DISPLAY": self.name, "QT_QPA_PLATFORM": "xcb"}

    def point(self, x, y):
        self._xtest.XTestFakeMotionEvent(self._display, 0, int(x), int(y), 0)
        self._x.XSync(self._display, 0)

    def button(self, down, number=1):
        self._xtest.XTestFakeButtonEvent(self._display, number, int(down), 0)
        self._x.XSync(self._display, 0)

    def key(self, name, down):
        """Press or release a key by its X name, such as `space`, `Escape`, `Left` or `a`."""
        keysym = ctypes.c_ulong(self._x.XStringToKeysym(name.encode()))
        self._xtest.XTestFakeKeyEvent(self._display, self._x.XKeysymToKeycode(self._display, keysym) & 0xFF, down, 0)
        self._x.XSync(self._display, 0)

    def take_focus(self):
        """Leave the keyboard to no window, as if another had popped up."""
        self._x.XSetInputFocus(self._display, ctypes.c_ulong(0), 0, ctypes.c_ulong(0))
        self._x.XSync(self._display, 0)

    def set_screen_saver(self, seconds):
        self._x.XSetScreenSaver(self._display, seconds, 0, 0, 1)
        self._x.XSync(self._display, 0)

    def split(self, first_width):
        """Make two monitors of the screen, side by side, named `left` and `right`."""
        randr, root = ctypes.CDLL("libXrandr.so.2"), ctypes.c_ulong(self._x.XDefaultRootWindow(self._display))
        for name, left, width in (("left", 0, first_width), ("right", first_width, self.width - first_width)):
            atom = self._x.XInternAtom(self._display, name.encode(), 0)
            monitor = struct.pack("L9iP", atom, not left, 0, 0, left, 0, width, self.height, 400, 300, 0)
            randr.XRRSetMonitor(self._display, root, monitor)
        self._x.XSync(self._display, 0)

    def close(self):
        super().close()
        self._x.XCloseDisplay(self._display)


def private_screen(width=1280, height=800, options=()):
    """`options` are for Xvfb."""
    if sys.platform == "win32":
        from tests.support.windows_desktop import desktop

        return desktop(width, height)
    return _xvfb(width, height, options)


@contextlib.contextmanager
def _xvfb(width, height, options):
    need("Xvfb", only_on_linux=True)
    with tempfile.TemporaryDirectory() as folder:
        command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-noreset", "-fbdir", folder, *options]
        command += ["-screen", "0", f"{width}x{height}x24"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
            try:
                with contextlib.closing(
                    XScreen(":" + server.stdout.readline().strip(), Path(folder, "Xvfb_screen0"))
                ) as opened:
                    yield opened
            finally:
                server.terminate()


@pytest.fixture
def screen():
    with private_screen() as opened:
        yield opened
