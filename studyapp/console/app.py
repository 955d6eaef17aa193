"""Opens the console."""

import signal
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from studyapp.player.display import start_qt

if TYPE_CHECKING:
    from studyapp.console.window import Window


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

    from assets import asset
    from studyapp.console.window import Window

    sys.setswitchinterval(0.0005)  # the window takes the GIL hundreds of times a repaint, and must not queue for it
    application.setStyle("Fusion")
    application.setWindowIcon(QIcon(str(asset("icon.svg"))))
    window = Window()
    window.show()
    if folder is not None:
        window.open_study(folder)
    return window
