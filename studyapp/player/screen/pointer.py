"""Moving the mouse pointer."""

import ctypes
import sys

from PySide6.QtCore import QPoint
from PySide6.QtGui import QCursor, QScreen

if sys.platform == "darwin":

    class _Point(ctypes.Structure):
        _fields_ = (("x", ctypes.c_double), ("y", ctypes.c_double))

    def move_pointer(screen: QScreen, place: QPoint) -> None:
        """Qt's own way posts an event, which needs the Accessibility permission."""
        try:
            graphics = ctypes.CDLL("/System/Library/Frameworks/CoreGraphics.framework/CoreGraphics")
        except OSError:
            QCursor.setPos(screen, place)
        else:
            graphics.CGWarpMouseCursorPosition(_Point(place.x(), place.y()))
            graphics.CGAssociateMouseAndMouseCursorPosition(1)  # or the mouse is ignored for a quarter of a second

else:

    def move_pointer(screen: QScreen, place: QPoint) -> None:
        QCursor.setPos(screen, place)
