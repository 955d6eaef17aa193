"""Windows's shortcuts and icons. Qt can write a shortcut, but with no arguments and no icon."""

import ctypes
import sys
import uuid
from pathlib import Path

from assets.files import asset

_SHELL_LINK, _I_SHELL_LINK, _I_PERSIST_FILE = (
    uuid.UUID(f"{start}-0000-0000-c000-000000000046").bytes_le for start in ("00021401", "000214f9", "0000010b")
)
# The places of the methods in those interfaces' tables.
_QUERY, _RELEASE, _SAVE, _SET_FOLDER, _SET_ARGUMENTS, _SET_ICON, _SET_PATH = 0, 2, 6, 9, 11, 17, 20


def write_icon(path: Path) -> Path:
    from PySide6.QtCore import QSize
    from PySide6.QtGui import QImageReader

    reader = QImageReader(str(asset("icon.svg")))
    reader.setScaledSize(QSize(256, 256))
    path.parent.mkdir(parents=True, exist_ok=True)
    if not reader.read().save(str(path)):
        raise PermissionError(13, "The icon could not be written", str(path))
    return path


if sys.platform == "win32":

    def write_link(path: Path, program: Path, arguments: str, icon: Path) -> Path:
        ole, link, file = ctypes.OleDLL("ole32"), ctypes.c_void_p(), ctypes.c_void_p()
        ole.CoInitialize(None)
        ole.CoCreateInstance(_SHELL_LINK, None, 1, _I_SHELL_LINK, ctypes.byref(link))
        _call(link, _SET_PATH, ctypes.c_wchar_p(str(program)))
        _call(link, _SET_ARGUMENTS, ctypes.c_wchar_p(arguments))
        _call(link, _SET_FOLDER, ctypes.c_wchar_p(str(Path.home())))
        _call(link, _SET_ICON, ctypes.c_wchar_p(str(icon)), ctypes.c_int(0))
        _call(link, _QUERY, ctypes.c_char_p(_I_PERSIST_FILE), ctypes.pointer(file))
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            _call(file, _SAVE, ctypes.c_wchar_p(str(path)), ctypes.c_int(1))
        except OSError as error:
            raise PermissionError(13, "The shortcut could not be written", str(path)) from error
        finally:
            for interface in (file, link):
                _call(interface, _RELEASE)
        return path

    def _call(interface: ctypes.c_void_p, method: int, *arguments: "ctypes._CData") -> None:
        prototype = ctypes.WINFUNCTYPE(ctypes.HRESULT, *map(type, arguments))
        prototype(method, "method")(interface, *arguments)
