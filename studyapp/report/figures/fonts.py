"""Fonts for names in scripts that matplotlib's own lacks."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

MAIN = "DejaVu Sans"


def families_for(text: str) -> list[str]:
    """The main font, and for each letter of `text` that it lacks, an installed one that has it."""
    families, lacking = [MAIN], set(map(ord, text)) - _letters(font_manager.findfont(MAIN)) - {ord("\n")}
    for path in _installed() if lacking else ():
        if lacking & _letters(path):
            with suppress(OSError, RuntimeError, ValueError):
                font_manager.fontManager.addfont(path)  # its list is from when it first ran, and may lack the font
                families.append(FT2Font(path).family_name)
                lacking -= _letters(path)
        if not lacking:
            break
    return families


def _installed() -> Iterator[str]:
    """Plain sans-serif faces first."""

    def rank(path: str) -> tuple[bool, bool, str]:
        name = path.lower()
        styled = any(style in name for style in ("bold", "italic", "oblique", "light", "thin", "black", "mono"))
        return styled, "sans" not in name, path

    yield from sorted(_system_fonts(), key=rank)


@cache
def _system_fonts() -> list[str]:
    return [path for path in font_manager.findSystemFonts() if "lastresort" not in path.lower()]


@cache
def _letters(path: str) -> frozenset[int]:
    try:
        font = FT2Font(path)
        return frozenset(font.get_charmap() if font.scalable else ())
    except (OSError, RuntimeError):  # a damaged font, or one of coloured bitmaps
        return frozenset()
