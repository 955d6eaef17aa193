"""Opens the console."""

import ctypes
import os
import signal
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from studyapp.player.screen.display import start_qt

if TYPE_CHECKING:
    from studyapp.console.window import Window

_ERROR_ICON = 0x10


def main() -> None:
    """`studyapp-console [DIR]`, for which Windows opens no terminal. It then has no standard streams either."""
    sys.stdout = sys.stdout or open(os.devnull, "w", encoding="utf-8")  # noqa: PTH123, SIM115
    sys.stderr = sys.stderr or sys.stdout
    try:
        open_console(Path(sys.argv[1]) if sys.argv[1:] else None)
    except Exception as error:
        from studyapp.error_messages import explain

        message = explain(error).message
        if sys.platform == "win32":  # Qt may be what failed
            ctypes.WinDLL("user32").MessageBoxW(None, message, "studyapp", _ERROR_ICON)
        sys.exit(f"Error: {message}")


def open_console(folder: Path | None = None) -> None:
    """Show the console, with the study in `folder` if one is named, until the operator closes it."""
    application = start_qt()
    window = show_console(folder)
    sys.excepthook = lambda kind, error, traceback: window.show_error(error)
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Python would see Ctrl+C only at the window's next event
    application.exec()
    window.jobs.close()  # the system may end the application without closing its window


def show_console(folder: Path | None = None) -> "Window":
    application = start_qt()
    from PySide6.QtGui import QIcon

    from assets.files import asset
    from studyapp.console.window import Window

    sys.setswitchinterval(0.0005)  # the window takes the GIL hundreds of times a repaint, and must not queue for it
    application.setStyle("Fusion")
    application.setWindowIcon(QIcon(str(asset("icon.svg"))))
    window = Window()
    window.show()
    if folder is not None:
        window.open_study(folder)
    return window
