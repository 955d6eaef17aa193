"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Collection

MISSING = frozenset({"", "nan", "-nan", "na", "n/a", "#n/a", "<na>", "null", "none", ".", "-", "–", "—"})
LARGEST = 1e100

_NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")


class NotANumber(ValueError):
    def __init__(self, cell: str, cause: str) -> None:
        super().__init__(cause)
        self.cell = cell


def parse_numbers(cells: Collection[str], delimiter: str | None) -> dict[str, float]:
    """The value of each of a column's distinct `cells`. NaN is a missing one. `delimiter` is None for a workbook."""
    values = {}
    for cell in cells:
        text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell).replace("\N{MINUS SIGN}", "-")
        if _NUMBER.fullmatch(text):
            values[cell] = float(text.replace(",", "."))
            if abs(values[cell]) > LARGEST:
                raise NotANumber(cell, "is too large. Correct it, or leave the cell empty")
        elif text.casefold() in MISSING:
            values[cell] = math.nan
        else:
            raise NotANumber(cell, "is not a number. Write one such as 52.5, or leave the cell empty")
    _refuse_thousands([cell for cell, value in values.items() if not math.isnan(value)], delimiter)
    return values


def _refuse_thousands(cells: Collection[str], delimiter: str | None) -> None:
    """Refuse a column in which a point or a comma may be a thousands separator."""
    commas, points = ([cell for cell in cells if mark in cell] for mark in ",.")
    if commas and points:
        doubtful = [cell for cell in min(commas, points, key=len) if _THOUSANDS.fullmatch(cell)]
    else:
        marked = commas or (points if delimiter == ";" else [])
        # Decimals are padded with zeros in every cell or in none, so 800 beside 1,200 is suspect.
        padded_unevenly = len(marked) < len(cells) and any(cell.endswith("0") for cell in marked)
        suspect = delimiter == "," or padded_unevenly
        doubtful = marked if suspect and all(map(_THOUSANDS.fullmatch, marked)) else []
    if doubtful:
        whole, decimal = re.sub("[.,]", "", doubtful[0]), doubtful[0].replace(",", ".")
        cause = f"could be {whole} or {decimal}. Write the column with one decimal mark and no thousands separators"
        raise NotANumber(doubtful[0], cause)
