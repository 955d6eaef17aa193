"""Keeping text such as `=1+1` from becoming a formula in a spreadsheet, in a way that reading undoes."""

import re

# Text that already has apostrophes in front takes one more, or reading could not tell the two apart.
_FORMULA = re.compile(r"['\s]*[=+\-@＝＋－＠]")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?")


def guarded(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) and not _NEGATIVE_NUMBER.fullmatch(text) else text


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
