"""Keeping the console off the subject's monitor."""

from PySide6.QtWidgets import QWidget

from studyapp.errors import InputError
from studyapp.player.screen.monitors import find_monitor


def move_off_monitor(window: QWidget, monitor: int | str | None) -> bool:
    """Put `window` on another monitor than the subject's, and return whether there is one."""
    try:
        theirs = find_monitor(monitor)
    except InputError:
        return False  # the session will refuse to start, and say why
    if not window.screen().geometry().intersects(theirs.geometry()) or window.screen() not in theirs.virtualSiblings():
        return True
    # A mirrored monitor has the same place on the desktop, and shows what the subject sees.
    siblings = theirs.virtualSiblings()
    others = [screen for screen in siblings if not screen.geometry().intersects(theirs.geometry())]
    if others:
        room = others[0].availableGeometry().adjusted(20, 40, -20, -20)
        window.showNormal()
        window.setGeometry(room.x(), room.y(), min(window.width(), room.width()), min(window.height(), room.height()))
    return bool(others)
