"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterable

MISSING = frozenset({"", "nan", "-nan", "na", "n/a", "#n/a", "<na>", "null", "none", "undefined", ".", "-", "–", "—"})
LARGEST = 1e100
OR_EMPTY = ", or leave the cell empty"

_NUMBER = re.compile(r"[-+]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eE][-+]?[0-9]+)?")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([., '’])[0-9]{3}(\1[0-9]{3})*((?!\1)[.,][0-9]+)?")
_EITHER = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
"""Such as 1,250, whose mark may be a decimal one or a thousands separator."""


class NotANumber(ValueError):
    def __init__(self, cell: str, cause: str) -> None:
        super().__init__(cause)
        self.cell = cell


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(_plain(cell)) or _GROUPED.fullmatch(_plain(cell)))


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The point, the comma, or both, as `cells` use them beyond doubt."""
    numbers = [cell for cell in cells if _NUMBER.fullmatch(cell) and not _EITHER.fullmatch(cell)]
    return {mark for mark in ".," if any(mark in number for number in numbers)}


def parse_numbers(cells: Collection[str], marks: Collection[str] = ()) -> dict[str, float]:
    """The value of each of a column's distinct `cells`, NaN if missing. `marks` are the table's decimal marks."""
    values, plain = {}, {}
    for cell in cells:
        text = _plain(cell)
        if not _NUMBER.fullmatch(text):
            if text.casefold() in MISSING:
                values[cell] = math.nan
                continue
            if not (grouped := _GROUPED.fullmatch(text)):
                raise NotANumber(cell, f"is not a number. Write one such as 52.5{OR_EMPTY}")
            text = text.replace(grouped[1], "")
        plain[text] = cell
        values[cell] = float(text.replace(",", "."))
        if abs(values[cell]) > LARGEST:
            raise NotANumber(cell, f"is too large. Correct it{OR_EMPTY}")
    if doubtful := _doubtful(plain, marks):
        whole, decimal = re.sub("[.,]", "", doubtful), doubtful.replace(",", ".")
        cause = f"could be {whole} or {decimal}. Write the table with one decimal mark and no thousands separators"
        raise NotANumber(plain[doubtful], cause)
    return values


def _plain(cell: str) -> str:
    return cell if cell.isascii() else unicodedata.normalize("NFKC", cell).replace("\N{MINUS SIGN}", "-")


def _doubtful(numbers: Collection[str], marks: Collection[str]) -> str | None:
    """A number whose mark may be a thousands separator, if there is one."""
    for mark, other in (",.", ".,"):
        marked = [number for number in numbers if mark in number]
        if marked and all(map(_EITHER.fullmatch, marked)):
            rivalled = (other in marks and mark not in marks) or any(other in number for number in numbers)
            # Decimals are padded with zeros in every cell or in none, so 800 beside 1,200 is suspect.
            uneven = mark not in marks and len(marked) < len(numbers) and any(n.endswith("0") for n in marked)
            if rivalled or uneven:
                return marked[0]
    return None
