"""When two names of a video, session, condition or rung are one name. Each is stored as it was spelt."""

import re
import unicodedata
from collections.abc import Iterable

from sessions.errors import StudyError

_SELECTORS = re.compile("[\u034f\u115f\u1160\u180b-\u180d\u3164\ufe00-\ufe0f\uffa0\U000e0100-\U000e01ef]")
"""Invisible, though not of Unicode's category of format characters."""


def name_key(name: str) -> str:
    """Names that differ only in letter case, spacing, Unicode form or invisible characters have one key."""
    if not name.isascii():
        visible = "".join(letter for letter in _SELECTORS.sub("", name) if unicodedata.category(letter) != "Cf")
        name = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", visible).casefold())
    return " ".join(name.casefold().split())


def refuse_respelt(what: str, planned: Iterable[str], rated: Iterable[str]) -> None:
    """Files, seeds and orders follow the exact spelling, so another would split one name's ratings in two."""
    stored = set(rated)
    by_key = {name_key(name): name for name in sorted(stored)}
    for name in planned:
        if name not in stored and (old := by_key.get(name_key(name))):
            raise StudyError(
                f"study.toml names the {what} {name!a}, which was rated as {old!a}. Spell it as it was rated, or "
                "give it a new name that differs in more than case, spacing or invisible characters."
            )
