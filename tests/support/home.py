"""A home and a desktop of the tests' own, so that nothing reads or changes the developer's."""

import os
import shutil
import sys
from importlib.util import find_spec
from pathlib import Path

# By how their names begin.
_DESKTOP = (
    *("XDG_", "WIN_PD_", "MPL", "MATPLOTLIBRC", "NUMBA_CACHE_DIR", "MESA_SHADER_CACHE_DIR", "DASK_"),
    *("DISPLAY", "WAYLAND_", "XAUTHORITY", "SWAYSOCK", "SESSION_MANAGER", "DBUS_", "AT_SPI_"),
    *("DESKTOP_SESSION", "GNOME_", "KDE_", "QT_", "PULSE_", "PIPEWIRE_", "JACK_", "ALSA_"),
)


def folders_in(home):
    """The variables that put a user's folders in `home`. Those of Linux and macOS follow from HOME."""
    windows = {"APPDATA": home / "Roaming", "LOCALAPPDATA": home / "Local", "USERPROFILE": home}
    # platformdirs asks Windows itself, unless it is told otherwise.
    told = {"APPDATA": "Roaming", "LOCAL_APPDATA": "Local", "PERSONAL": "Documents", "DESKTOPDIRECTORY": "Desktop"}
    found = {"HOME": home} | windows | {f"WIN_PD_OVERRIDE_{name}": home / folder for name, folder in told.items()}
    return {name: str(folder) for name, folder in found.items()}


def move_into(home):
    """For this process and all that it starts. Tests of windows and of sound start servers of their own."""
    for name in [name for name in os.environ if name.startswith(_DESKTOP)]:
        del os.environ[name]
    for name in ("bin", "run"):
        (home / name).mkdir(0o700)
    # PortAudio aborts if ALSA defines no device at all. This one cannot be opened, as no server listens.
    (home / "no-cards.conf").write_text("pcm.default { type pulse }\n")
    for name in ("xdg-open", "open"):
        (home / "bin" / name).write_text("#!/bin/sh\n")
        (home / "bin" / name).chmod(0o755)
    os.environ |= folders_in(home) | {
        "XDG_RUNTIME_DIR": str(home / "run"),
        "XDG_CACHE_HOME": str(home / "cache"),  # stays when a test moves HOME, as filling it takes time
        "MPLCONFIGDIR": str(home / "matplotlib"),
        "QT_QPA_PLATFORM": "offscreen",
        # Left unset, these would be searched for.
        "DBUS_SESSION_BUS_ADDRESS": "disabled:",
        "PULSE_SERVER": f"unix:{home / 'run' / 'no-sound'}",
        "ALSA_CONFIG_PATH": str(home / "no-cards.conf"),
        "BROWSER": str(home / "bin" / "open"),
        "PATH": f"{home / 'bin'}{os.pathsep}{os.environ['PATH']}",
    }
    if sys.platform == "win32":
        _lend_fonts(home / "fonts")


def _lend_fonts(folder):
    """Qt's offscreen platform finds none on Windows. matplotlib brings the one that the tests have on Linux."""
    folder.mkdir()
    for name in ("DejaVuSans.ttf", "DejaVuSans-Bold.ttf"):
        shutil.copy(Path(find_spec("matplotlib").origin).parent / "mpl-data/fonts/ttf" / name, folder)
    os.environ["QT_QPA_FONTDIR"] = str(folder)
