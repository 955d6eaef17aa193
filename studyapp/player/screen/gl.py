"""PyOpenGL, loaded on first use: it must be told which kind of context Qt has made before it is imported."""

import os
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from PySide6.QtGui import QGuiApplication, QOpenGLContext

from studyapp.errors import Failure

NO_GL = (
    "OpenGL 3.3 is not available on this display. Install the graphics card's driver (on Debian and Ubuntu: "
    "sudo apt-get install libgl1 libglx-mesa0 libgl1-mesa-dri), and work at the computer itself, not a remote desktop."
)
_SOFTWARE = ("llvmpipe", "softpipe", "swrast", "software", "swiftshader", "basic render")
_NVIDIA_FREE_KB, _AMD_FREE_KB = 0x9049, 0x87FC


@cache
def _load() -> Any:
    # Left alone, PyOpenGL goes by the desktop session, and looks for EGL under Wayland even if Qt runs on xcb.
    platform = QGuiApplication.platformName()
    if platform == "xcb" and os.environ.get("QT_XCB_GL_INTEGRATION") != "xcb_egl":
        os.environ["PYOPENGL_PLATFORM"] = "glx"
    elif platform.startswith(("xcb", "wayland", "eglfs")):
        os.environ["PYOPENGL_PLATFORM"] = "egl"
    try:
        import OpenGL

        OpenGL.ERROR_CHECKING = False  # asking after every call stalls a threaded driver
        from OpenGL import GL as functions
    except (ImportError, AttributeError, OSError) as error:
        raise Failure(NO_GL) from error
    return functions


class _Functions:
    def __getattr__(self, name: str) -> Any:
        setattr(self, name, found := getattr(_load(), name))
        return found


GL = _Functions()


@dataclass(frozen=True)
class Graphics:
    renderer: str
    free_bytes: int | None
    """Of the card's own memory, where the driver tells."""
    largest_texture: int

    @property
    def software(self) -> bool:
        return any(name in self.renderer.lower() for name in _SOFTWARE)


def describe_graphics(context: QOpenGLContext) -> Graphics:
    free_kb = np.zeros(4, np.int32)
    for extension, query in ((b"GL_ATI_meminfo", _AMD_FREE_KB), (b"GL_NVX_gpu_memory_info", _NVIDIA_FREE_KB)):
        if context.hasExtension(extension):
            GL.glGetIntegerv(query, free_kb)
    renderer = (GL.glGetString(GL.GL_RENDERER) or b"").decode(errors="replace")
    if not renderer:
        raise Failure(NO_GL)
    return Graphics(renderer, 1024 * int(free_kb[0]) or None, int(GL.glGetIntegerv(GL.GL_MAX_TEXTURE_SIZE)))
