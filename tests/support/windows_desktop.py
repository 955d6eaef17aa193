"""The desktop of Windows in the place of a private screen. There is only one, so tests take turns at it."""

import contextlib
import ctypes
import functools
import os
import struct
import subprocess
import sys
import tempfile
from pathlib import Path

import filelock
import numpy as np
import psutil
import pytest

from tests.support.screen import Screen

_KEYS = {"space": 0x20, "Return": 0x0D, "Escape": 0x1B, "Alt_L": 0x12, "Control_L": 0x11, "Shift_L": 0x10, "F4": 0x73}
_EXTENDED_KEYS = {"Left": 0x25, "Up": 0x26, "Right": 0x27, "Down": 0x28, "KP_Enter": 0x0D}
_HAS_OPENGL = """
from PySide6.QtGui import QGuiApplication, QOpenGLContext, QSurfaceFormat
app, context, wanted = QGuiApplication([]), QOpenGLContext(), QSurfaceFormat()
wanted.setVersion(3, 3), wanted.setProfile(QSurfaceFormat.OpenGLContextProfile.CoreProfile)
context.setFormat(wanted)
raise SystemExit(not (context.create() and context.format().version() >= (3, 3)))
"""
_ENV = {"QT_QPA_PLATFORM": "windows"}
# A second `with` in one process does not wait for the first.
_TURN = filelock.FileLock(Path(tempfile.gettempdir(), "studyapp-test-desktop.lock"))


def lacks(what):
    """Skip the test, unless `scripts/test-windows` has promised a desktop that has everything."""
    give_up = pytest.fail if os.environ.get("STUDYAPP_TEST_DESKTOP") == "required" else pytest.skip
    give_up(f"needs {what}")


@contextlib.contextmanager
def turn():
    """At the keyboard, the screen and the loudspeakers, which are a developer's own unless they have lent them."""
    if not (os.environ.get("STUDYAPP_TEST_DESKTOP") or os.environ.get("CI")):
        pytest.skip("needs the whole desktop. Set STUDYAPP_TEST_DESKTOP=1, and leave the keyboard and mouse alone")
    with _TURN:
        yield


class Desktop(Screen):
    def __init__(self, width, height):
        super().__init__()
        self.width, self.height = width, height
        self._user, self._gdi = user, gdi = ctypes.WinDLL("user32"), ctypes.WinDLL("gdi32")
        user.GetDC.restype = gdi.CreateCompatibleDC.restype = gdi.CreateDIBSection.restype = ctypes.c_void_p
        user.SetProcessDPIAware()
        if not self._resize():
            pytest.skip(f"needs a screen of {width} × {height}, which this display does not offer")
        self._screen = ctypes.c_void_p(user.GetDC(None))
        self._copy = ctypes.c_void_p(gdi.CreateCompatibleDC(self._screen))
        header, bits = struct.pack("I2i2H6I", 40, width, -height, 1, 32, *[0] * 6), ctypes.POINTER(ctypes.c_uint8)()
        self._bitmap = ctypes.c_void_p(gdi.CreateDIBSection(self._copy, header, 0, ctypes.byref(bits), None, 0))
        gdi.SelectObject(self._copy, self._bitmap)
        self._bits, self._held = np.ctypeslib.as_array(bits, (height, width, 4)), set()
        self.point(width // 2, height // 2)

    def _resize(self):
        mode = bytearray(220)  # a DEVMODEW
        struct.pack_into("HHI", mode, 68, len(mode), 0, 0x180000)  # its size, and DM_PELSWIDTH | DM_PELSHEIGHT
        struct.pack_into("2I", mode, 172, self.width, self.height)
        self._user.ChangeDisplaySettingsW(bytes(mode), 4)  # CDS_FULLSCREEN, which lasts no longer than this process
        return (self._user.GetSystemMetrics(0), self._user.GetSystemMetrics(1)) == (self.width, self.height)

    @property
    def env(self):
        return os.environ | _ENV

    @property
    def live(self):
        self._gdi.BitBlt(self._copy, 0, 0, self.width, self.height, self._screen, 0, 0, 0xCC0020)  # SRCCOPY
        self._gdi.GdiFlush()
        return self._bits[:, :, 2::-1].copy()

    def point(self, x, y):
        self._user.SetCursorPos(int(x), int(y))

    def button(self, down, number=1):
        self._user.mouse_event({1: 0x2, 2: 0x20, 3: 0x8}[number] << (not down), 0, 0, 0, None)

    def click(self, x, y):
        """The press names its own place, as Wine may report the pointer's old one just after a move."""
        self.point(x, y)
        across, down = (int((at + 0.5) * 65536 / size) for at, size in ((x, self.width), (y, self.height)))
        for button in (0x2, 0x4):
            self._user.mouse_event(0x8001 | button, across, down, 0, None)  # MOUSEEVENTF_ABSOLUTE | MOUSEEVENTF_MOVE

    def key(self, name, down):
        code = _KEYS.get(name) or _EXTENDED_KEYS.get(name) or self._user.VkKeyScanW(ord(name)) & 0xFF
        self._user.keybd_event(
            code, self._user.MapVirtualKeyW(code, 0), (name in _EXTENDED_KEYS) | 2 * (not down), None
        )
        (self._held.add if down else self._held.discard)(name)

    def take_focus(self):
        self._user.SetForegroundWindow(self._user.GetDesktopWindow())

    def set_screen_saver(self, seconds):
        pytest.skip("needs a screen saver that a test can set, as X has")

    def split(self, first_width):
        pytest.skip("needs two monitors, which a test cannot make on Windows")

    def close(self):
        for process in self._processes:
            if process.poll() is None:  # a child of its own might keep a window open in the next test
                with contextlib.suppress(psutil.NoSuchProcess):
                    for child in psutil.Process(process.pid).children(recursive=True):
                        child.kill()
        super().close()
        for name in list(self._held):
            self.key(name, False)
        self._gdi.DeleteDC(self._copy)
        self._gdi.DeleteObject(self._bitmap)
        self._user.ReleaseDC(None, self._screen)


@functools.cache
def _has_opengl():
    return not subprocess.run(
        [sys.executable, "-c", _HAS_OPENGL], env=os.environ | _ENV, capture_output=True
    ).returncode


@contextlib.contextmanager
def desktop(width, height):
    with turn():
        if not _has_opengl():
            lacks("OpenGL 3.3")
        with contextlib.closing(Desktop(width, height)) as opened:
            yield opened
