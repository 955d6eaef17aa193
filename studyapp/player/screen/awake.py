"""Holding off the screen saver and sleep. A subject with a joystick, or a steady hand, looks idle to the system."""

import ctypes
import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

_NUDGE_SECONDS = 1.0


@contextmanager
def kept_awake() -> Iterator[None]:
    """Where this cannot be had, a screen saver still shows in the record as a lost focus or a hidden window."""
    with ExitStack() as undo:
        with suppress(OSError, ImportError):
            _keep_awake(undo)
        yield


if sys.platform == "win32":

    def _keep_awake(undo: ExitStack) -> None:
        continuous, display, system = 0x80000000, 2, 1
        set_state = ctypes.WinDLL("kernel32").SetThreadExecutionState
        set_state(ctypes.c_uint(continuous | display | system))
        undo.callback(set_state, ctypes.c_uint(continuous))

elif sys.platform == "darwin":

    def _keep_awake(undo: ExitStack) -> None:
        helper = undo.enter_context(subprocess.Popen(["/usr/bin/caffeinate", "-di", "-w", str(os.getpid())]))
        undo.callback(helper.terminate)

else:

    def _keep_awake(undo: ExitStack) -> None:
        if os.environ.get("DISPLAY"):
            done = threading.Event()
            threading.Thread(target=_nudge_x, args=(ctypes.CDLL("libxcb.so.1"), done), daemon=True).start()
            undo.callback(done.set)
        if os.environ.get("DBUS_SESSION_BUS_ADDRESS"):
            _ask_desktop(undo)

    def _nudge_x(xcb: ctypes.CDLL, done: threading.Event) -> None:
        xcb.xcb_connect.restype = ctypes.c_void_p
        connection = ctypes.c_void_p(xcb.xcb_connect(None, None))
        while not xcb.xcb_connection_has_error(connection) and not done.wait(_NUDGE_SECONDS):
            xcb.xcb_force_screen_saver(connection, 0)  # 0 resets the idle time
            xcb.xcb_flush(connection)
        xcb.xcb_disconnect(connection)

    def _ask_desktop(undo: ExitStack) -> None:
        from PySide6.QtDBus import QDBusConnection, QDBusMessage

        service, connection = "org.freedesktop.ScreenSaver", "studyapp-awake"
        request = QDBusMessage.createMethodCall(service, "/org/freedesktop/ScreenSaver", service, "Inhibit")
        request.setArguments(["studyapp", "A subject is rating videos"])
        QDBusConnection.connectToBus(QDBusConnection.BusType.SessionBus, connection).send(request)
        undo.callback(QDBusConnection.disconnectFromBus, connection)  # which lifts the request
