"""Swapping buffers without the GIL.

PySide keeps the GIL while a swap waits for the refresh, which is nearly all the time. The recorder's thread then runs
once a refresh, and a decoder's at a tenth of its speed. ctypes lets go of it, so Qt's function is called through that.
"""

import ctypes
import platform
from collections.abc import Callable

import shiboken6
from PySide6 import QtGui

_NAMES = {  # QOpenGLContext::surface and ::swapBuffers, by the rules of the two compilers
    "Windows": ("?surface@QOpenGLContext@@QEBAPEAVQSurface@@XZ", "?swapBuffers@QOpenGLContext@@QEAAXPEAVQSurface@@@Z"),
    "others": ("_ZNK14QOpenGLContext7surfaceEv", "_ZN14QOpenGLContext11swapBuffersEP8QSurface"),
}


def swapper(context: QtGui.QOpenGLContext, window: QtGui.QWindow) -> Callable[[], None]:
    """`context` is current on `window`. If Qt's function cannot be found, PySide's own way is used."""
    system = platform.system()
    try:
        qt = ctypes.CDLL("Qt6Gui.dll" if system == "Windows" else QtGui.__file__)
        find_surface, swap = (qt[name] for name in _NAMES.get(system, _NAMES["others"]))
    except (OSError, AttributeError):
        return lambda: context.swapBuffers(window)
    find_surface.restype, swap.restype = ctypes.c_void_p, None
    this = ctypes.c_void_p(shiboken6.getCppPointer(context)[0])
    surface = ctypes.c_void_p(find_surface(this))
    return lambda: swap(this, surface)
