"""Putting names, counts and sizes into sentences."""

import re
import shlex
import sys
from collections.abc import Sequence

MOST_LISTED = 12


def listed(names: Sequence[str], most: int = MOST_LISTED) -> str:
    """The names with commas between them. A long list is cut short, and says by how many."""
    more = len(names) - most
    return ", ".join(names[:most]) + (f" and {more:,} more" if more > 0 else "")


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def quoted(argument: object) -> str:
    """One argument of a suggested command, as this system's terminal needs it."""
    text = str(argument)
    if re.fullmatch(r"[\w.:/=+-]+" if sys.platform != "win32" else r"[\w.:/\\=+-]+", text):
        return text
    return f'"{text}"' if sys.platform == "win32" else shlex.quote(text)


def size_text(size: float) -> str:
    """A number of bytes."""
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:.0f} MB" if size >= 1e6 else "under 1 MB"
