"""Paths that Windows cannot have. It reports them as something else, or writes to a device in their place."""

import re
import sys
from pathlib import Path, PurePath

from studyapp.errors import InputError

_FORBIDDEN = re.compile(r'[<>:"|?*\x00-\x1f]')
_DEVICE = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[1-9¹²³]) *(\..*)?", re.IGNORECASE)
_LONGEST_FOLDER = 247
"""Unless long paths are switched on. A file's path may have 259 characters."""


def refuse_impossible_name(path: Path) -> None:
    """A bare NUL passes, since whoever names that means it."""
    if sys.platform == "win32" and str(path).upper() != "NUL" and (fault := name_fault(path)):
        raise InputError(f"{path}: {fault}.")


def name_fault(path: PurePath) -> str | None:
    """The cause and the remedy."""
    for name in path.parts[bool(path.anchor) :]:
        if found := _FORBIDDEN.search(name):
            return f'Windows allows no {found[0]!r} in a name. Choose one without any of < > : " | ? *'
        if _DEVICE.fullmatch(name):
            return f"Windows takes {name!r} for a device. Choose another name"
        if name != ".." and name.endswith((".", " ")):
            return f"Windows would drop the dot or the space at the end of {name!r}. Choose a name without it"
    return None


def path_fault(path: Path) -> str | None:
    """Why Windows may have failed on `path`, whatever its own error says."""
    if (length := len(str(path.absolute()))) > _LONGEST_FOLDER and not name_fault(path):
        return (
            f"the path has {length} characters, and Windows may refuse one of over {_LONGEST_FOLDER}. Use a folder "
            "nearer to the top of the drive, or switch long paths on"
        )
    return name_fault(path)
