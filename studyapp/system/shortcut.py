"""A desktop icon that opens the console, with no terminal."""

import platform
import plistlib
import shlex
import sys
from pathlib import Path

import platformdirs

from assets.files import asset

_NAME = "studyapp"
_MODULE = "studyapp.console"


def make_shortcut() -> Path:
    """Put one on the desktop, in place of an earlier one, and return it. Linux gets one in its menu too."""
    desktop = platformdirs.user_desktop_path()
    if sys.platform == "win32":
        from studyapp.system.windows_link import write_icon, write_link

        icon = write_icon(platformdirs.user_data_path(_NAME, appauthor=False) / f"{_NAME}.ico")
        windowless = Path(sys.executable).with_name("pythonw.exe")
        return write_link(desktop / f"{_NAME}.lnk", windowless, f"-P -m {_MODULE}", icon)
    if sys.platform == "darwin":
        return write_bundle(desktop)
    in_menu = write_desktop_entry(platformdirs.user_data_path() / "applications")
    return write_desktop_entry(desktop) if desktop.is_dir() else in_menu


def write_desktop_entry(folder: Path) -> Path:
    """In the format of freedesktop.org, where an argument is escaped once as quoted and once more as a value."""
    quoted = "".join(f"\\{letter}" if letter in '"`$\\' else letter for letter in sys.executable).replace("%", "%%")
    entry = {
        "Type": "Application",
        "Name": _NAME,
        "Comment": "Continuous subjective studies of video quality",
        "Exec": f'"{quoted}" -P -m {_MODULE}',
        "Icon": str(asset("icon.svg")),
        "Terminal": "false",
        "Categories": "Science;",
    }
    lines = ["[Desktop Entry]", *(f"{key}={value}".replace("\\", "\\\\") for key, value in entry.items())]
    return _write_program(folder / f"{_NAME}.desktop", lines)


def write_bundle(folder: Path) -> Path:
    """The least that macOS takes for an application. A bare script would open a terminal."""
    contents = folder / f"{_NAME}.app" / "Contents"
    _write_program(contents / "MacOS" / _NAME, ["#!/bin/sh", f"exec {shlex.quote(sys.executable)} -P -m {_MODULE}"])
    facts = {
        "CFBundleExecutable": _NAME,
        "CFBundleName": _NAME,
        "CFBundlePackageType": "APPL",
        "LSArchitecturePriority": [platform.machine()],  # or macOS takes a script for Intel's, and asks for Rosetta
    }
    (contents / "Info.plist").write_bytes(plistlib.dumps(facts))
    return contents.parent


def _write_program(path: Path, lines: list[str]) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    path.chmod(0o755)
    return path
