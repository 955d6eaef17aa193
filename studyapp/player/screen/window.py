"""The full-screen native GL window. It runs no event loop: whoever draws on it calls `pump`."""

import ctypes
import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from PySide6.QtCore import QCoreApplication, Qt
from PySide6.QtGui import (
    QCloseEvent,
    QExposeEvent,
    QFocusEvent,
    QGuiApplication,
    QKeyEvent,
    QOpenGLContext,
    QResizeEvent,
    QScreen,
    QSurfaceFormat,
    QWindow,
)

from studyapp.errors import Failure
from studyapp.player.screen.display import explaining_abort
from studyapp.player.screen.drawing import clear
from studyapp.player.screen.foreground import take_foreground
from studyapp.player.screen.gl import GL, NO_GL, Graphics, describe_graphics
from studyapp.player.screen.layout import Size
from studyapp.player.timing.priority import SPIN_SECONDS
from studyapp.player.timing.refresh import Refresh, measure
from studyapp.player.timing.swapping import swapper

_OPENING_SECONDS = 20.0
_SETTLING_SECONDS = 2.0
_DIGIT_KEYS = {"win32": (2, 3, 4, 5, 6), "darwin": (18, 19, 20, 21, 23)}.get(sys.platform, (10, 11, 12, 13, 14))
"""The system's codes for the places of 1 to 5."""


class Window(QWindow):
    graphics: Graphics

    def __init__(self, screen: QScreen) -> None:
        super().__init__(screen)
        self.held: set[int] = set()
        """The keys that went down since `forget_keys`, and are down still."""
        self.troubles: list[str] = []
        """What has disturbed the window since this was last cleared."""
        self.swap_log: list[tuple[float, float]] | None = None
        """If it is a list, it gains the times at which each swap was called and returned."""
        self._presses: list[int] = []
        self._down_at: dict[int, int] = {}
        self._up_at: dict[int, int] = {}
        self._context = QOpenGLContext()
        self.setSurfaceType(QWindow.SurfaceType.OpenGLSurface)
        self.setFormat(_surface_format())
        self.setTitle("Video study")
        self.setFlag(Qt.WindowType.WindowStaysOnTopHint)
        if QGuiApplication.platformName().startswith("wayland"):  # or Qt may draw a frame, and crash as that goes
            self.setFlag(Qt.WindowType.FramelessWindowHint)
        self.setCursor(Qt.CursorShape.BlankCursor)
        self.setGeometry(screen.geometry())  # without a window manager, nobody else makes it full screen

    @property
    def pixels(self) -> Size:
        ratio = self.devicePixelRatio()
        return round(self.width() * ratio), round(self.height() * ratio)

    def open(self) -> None:
        self._context.setFormat(self.requestedFormat())
        self._context.setScreen(self.screen())
        if not self._context.create() or self._context.format().version() < (3, 3):
            raise Failure(NO_GL)
        self.showFullScreen()
        began = time.monotonic()
        while not self.isExposed() or (
            self.size() != self.screen().size() and time.monotonic() < began + _SETTLING_SECONDS
        ):
            if time.monotonic() > began + _OPENING_SECONDS:
                raise Failure("The window did not appear. Unlock the screen, switch the monitor on, and try again.")
            self.pump()
            time.sleep(0.005)
        self._activate()
        if not self._context.makeCurrent(self):
            raise Failure(NO_GL)
        self._swap_buffers = swapper(self._context, self)
        self.graphics = describe_graphics(self._context)
        GL.glBindVertexArray(GL.glGenVertexArrays(1))
        GL.glDisable(GL.GL_DITHER)

    def pump(self) -> list[int]:
        """Handle the system's events, and return the keys that were newly pressed. Closing counts as Escape."""
        QCoreApplication.processEvents()
        self._context.makeCurrent(self)  # macOS follows a resize only through this
        presses, self._presses = self._presses, []
        return presses

    def forget_keys(self) -> None:
        self.held.clear()

    def forget_past_troubles(self) -> None:
        """Keep only those that still hold."""
        self.troubles = ["focus_lost"] * (not self.isActive()) + ["window_hidden"] * (not self.isExposed())

    def come_forward(self) -> None:
        if not self.isExposed():
            self.showFullScreen()
        if not self.isActive():
            self.raise_()
            self._activate()

    def _activate(self) -> None:
        if sys.platform == "win32":
            take_foreground(self.winId(), ctypes.WinDLL("user32"))
        self.requestActivate()

    def measure_refresh(self) -> Refresh:
        """Measure this window's monitor. The screen is plain grey meanwhile."""
        return measure(_Blank(self), self.screen().refreshRate())

    def now(self) -> float:
        return time.perf_counter()

    def wait_until(self, moment: float) -> None:
        if (left := moment - time.perf_counter() - SPIN_SECONDS) > 0:
            time.sleep(left)
        while time.perf_counter() < moment:
            pass

    def swap(self) -> float:
        called = time.perf_counter()
        self._swap_buffers()
        if not self.graphics.software:
            # A driver may return at once, and only wait for the display when the next buffer is drawn on.
            clear()
            GL.glFinish()
        returned = time.perf_counter()
        if self.swap_log is not None:
            self.swap_log.append((called, returned))
        return returned

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if self._is_unmarked_repeat(event):
            self.held.add(event.key())
        elif not event.isAutoRepeat():
            self._down_at[event.key()] = event.timestamp()
            # Without a window manager, Alt+F4 arrives as keys.
            closing = event.key() == Qt.Key.Key_F4 and event.modifiers() & Qt.KeyboardModifier.AltModifier
            self._presses.append(Qt.Key.Key_Escape if closing else _digit_at(event) or event.key())
            self.held.add(event.key())

    def keyReleaseEvent(self, event: QKeyEvent) -> None:
        if not event.isAutoRepeat():
            self._up_at[event.key()] = event.timestamp()
            self.held.discard(event.key())

    def _is_unmarked_repeat(self, event: QKeyEvent) -> bool:
        """X repeats a key as a release and a press at one moment. Qt misses that if it reads one before the other."""
        up_at = self._up_at.pop(event.key(), None)
        return up_at is not None and event.timestamp() - up_at <= 1 and up_at - self._down_at.get(event.key(), 0) > 100

    def closeEvent(self, event: QCloseEvent) -> None:
        event.ignore()
        self._presses.append(Qt.Key.Key_Escape)

    def focusOutEvent(self, event: QFocusEvent) -> None:
        self.held.clear()  # their releases will go elsewhere
        self.troubles.append("focus_lost")

    def exposeEvent(self, event: QExposeEvent) -> None:
        if not self.isExposed():
            self.troubles.append("window_hidden")

    def resizeEvent(self, event: QResizeEvent) -> None:
        if event.size() != event.oldSize():
            self.troubles.append("window_resized")


def _digit_at(event: QKeyEvent) -> int | None:
    """The key 1 to 5 that lies there, even where it types something else without Shift, as on a French keyboard."""
    code = event.nativeVirtualKey() if sys.platform == "darwin" else event.nativeScanCode()
    if code in _DIGIT_KEYS and event.text().isprintable() and re.fullmatch(r"[^ 0-9a-zA-Z]", event.text()):
        return Qt.Key.Key_1 + _DIGIT_KEYS.index(code)
    return None


class _Blank:
    """The window as a display that shows only the surround."""

    def __init__(self, window: Window) -> None:
        self._window = window
        self.now, self.wait_until = window.now, window.wait_until

    def swap(self) -> float:
        clear()
        return self._window.swap()


@contextmanager
def open_window(screen: QScreen) -> Iterator[Window]:
    window = Window(screen)
    try:
        with explaining_abort(NO_GL):
            window.open()
        yield window
    finally:
        window.destroy()
        QCoreApplication.processEvents()


def _surface_format() -> QSurfaceFormat:
    wanted = QSurfaceFormat()
    wanted.setRenderableType(QSurfaceFormat.RenderableType.OpenGL)
    wanted.setVersion(3, 3)
    wanted.setProfile(QSurfaceFormat.OpenGLContextProfile.CoreProfile)
    wanted.setSwapBehavior(QSurfaceFormat.SwapBehavior.DoubleBuffer)
    wanted.setSwapInterval(1)
    for set_bits in (wanted.setRedBufferSize, wanted.setGreenBufferSize, wanted.setBlueBufferSize):
        set_bits(8)
    wanted.setDepthBufferSize(0)
    wanted.setStencilBufferSize(0)
    return wanted
