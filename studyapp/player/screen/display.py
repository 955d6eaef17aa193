"""Starting Qt. It aborts the process when it finds no display or misses a library, so both are looked for first."""

import ctypes
import importlib
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from studyapp.errors import Failure

if TYPE_CHECKING:
    from PySide6.QtWidgets import QApplication

_UNSEEN_PLATFORMS = ("offscreen", "minimal")
_INSTALL = (
    "Run scripts/start, which installs what is missing, or on Debian and Ubuntu: sudo apt-get install libegl1 libgl1 "
    "libfontconfig1 libdbus-1-3 libxcb-cursor0 libxcb-icccm4 libxcb-image0 libxcb-keysyms1 libxcb-randr0 "
    "libxcb-render-util0 libxcb-shape0 libxcb-xkb1 libxkbcommon-x11-0"
)
NO_DISPLAY = (
    "There is no display to open a window on. Run this at the computer's own desktop, "
    "or set DISPLAY to a screen that is running."
)


def has_display() -> bool:
    """Whether a window could be seen by someone."""
    if _asked_platform() in _UNSEEN_PLATFORMS:
        return False
    if sys.platform in ("win32", "darwin") or _asked_platform() not in ("", "xcb", "wayland"):
        return True
    return _x_answers() or (_asked_platform() != "xcb" and _wayland_listens())


def load_qt() -> None:
    """Call this before importing a module that uses Qt, so that a missing library is explained."""
    try:
        importlib.import_module("PySide6.QtWidgets")
    except ImportError as error:
        raise Failure(f"Qt cannot be loaded ({error}). {_INSTALL}") from error


def start_qt() -> "QApplication":
    """The process's one application, started if need be."""
    load_qt()
    from PySide6.QtCore import QLibraryInfo
    from PySide6.QtWidgets import QApplication

    if isinstance(running := QApplication.instance(), QApplication):
        return running
    if not has_display() and _asked_platform() not in _UNSEEN_PLATFORMS:
        raise Failure(NO_DISPLAY)
    plugin = Path(QLibraryInfo.path(QLibraryInfo.LibraryPath.PluginsPath), "platforms", "libqxcb.so")
    if _asked_platform() in ("", "xcb") and plugin.is_file() and not _wayland_listens():
        try:
            ctypes.CDLL(str(plugin))
        except OSError as error:
            raise Failure(f"A system library that Qt needs is missing ({error}). {_INSTALL}") from error
    with explaining_abort(f"Qt cannot open a window. Unset QT_QPA_PLATFORM and QT_PLUGIN_PATH if set. {_INSTALL}"):
        application = QApplication(["studyapp"])
    application.setApplicationName("studyapp")
    return application


@contextmanager
def explaining_abort(explanation: str) -> Iterator[None]:
    """If Qt gives up within the block, print `explanation` and exit with status 1."""
    from PySide6.QtCore import QtMsgType, qInstallMessageHandler

    def handle(kind: QtMsgType, context: object, message: str) -> None:
        fatal = kind == QtMsgType.QtFatalMsg
        print(f"Error: {explanation}" if fatal else message, file=sys.stderr, flush=True)
        if fatal:
            os._exit(1)  # Qt aborts as soon as this returns, and no exception can pass through it

    previous = qInstallMessageHandler(handle)
    try:
        yield
    finally:
        qInstallMessageHandler(previous)


def _asked_platform() -> str:
    platform = os.environ.get("QT_QPA_PLATFORM", "")
    return "" if ";" in platform else platform.partition(":")[0].partition("-")[0]  # a list leaves the choice to Qt


def _x_answers() -> bool:
    if not os.environ.get("DISPLAY"):
        return False
    try:
        xcb = ctypes.CDLL("libxcb.so.1")
    except OSError:
        return True  # `start_qt` will name the missing library
    xcb.xcb_connect.restype = ctypes.c_void_p
    connection = ctypes.c_void_p(xcb.xcb_connect(None, None))
    failed = xcb.xcb_connection_has_error(connection)
    xcb.xcb_disconnect(connection)
    return not failed


def _wayland_listens() -> bool:
    name = os.environ.get("WAYLAND_DISPLAY")
    return name is not None and Path(os.environ.get("XDG_RUNTIME_DIR", ""), name).is_socket()
