"""Numbers that stand for no value, such as −999, and others that cannot be meant."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from analysis.series import Floats
from assets.progress import Warn
from assets.wording import plural
from studyapp.tables.parsing.reader import Table

_LARGE = [digit * int("1" * length) for digit in (7, 8, 9) for length in range(2, 8)] + [32767, 32768, 65535]
_CODES = np.array([-1, -9, *_LARGE, *(-code for code in _LARGE), 255, -1000, -999.9, -99.9, 999.9], float)
_WHOLE_SCALE, _SMALL_SCALE = 100, 11
_CATEGORY_SCALES = ((1, 5), (1, 7), (0, 10))
_ACR = ("bad", "poor", "fair", "good", "excellent")
_DCR = ("very annoying", "annoying", "slightly annoying", "perceptible but not annoying", "imperceptible")
_CATEGORIES = {word: float(vote) for scale in (_ACR, _DCR) for vote, word in enumerate(scale, 1)}
_ENOUGH_TO_TELL, _MOST_OFF_SCALE = 20, 0.1


def scores(table: Table, column: str, warn: Warn) -> Floats:
    """A column of ratings. A code for a missing value becomes NaN, and a wild value is named."""
    values = without_codes(table, column, warn)
    if (known := values[np.isfinite(values)]).size:
        reach = float(np.abs(np.percentile(known, [5, 95], method="nearest")).max())
        limit = max(1.5 * _WHOLE_SCALE, 2 * reach) if reach > _SMALL_SCALE else max(_SMALL_SCALE, 4 * reach)
        wild = (np.abs(values) > limit) | ((values < -_WHOLE_SCALE / 2) & (np.percentile(known, 5) >= 0))
        wild |= _off_scale(values, known)
        if wild.any():
            warn(
                f"{_first(table, column, values, wild)} is far outside the other scores, and is used as it is. "
                "If it is a slip, or stands for a missing score, leave the cell empty."
            )
    return values


def without_codes(table: Table, column: str, warn: Warn, of_ratings: bool = True) -> Floats:
    """A usual code counts as one where it lies well outside the other values. A metric has only negative ones."""
    values = table.numbers(column)
    return _without(table, column, values, _codes(values, of_ratings, nine=of_ratings), warn)


def votes(table: Table, columns: Sequence[str], warn: Warn) -> Floats:
    """Shape (rows, columns), which share one scale. A 9 stays, as it may be a slip, to be refused by that scale."""
    values = [table.numbers(column, words=_CATEGORIES) for column in columns]
    if any(cell.casefold() in _CATEGORIES for column in columns for cell in table.column(column).cells):
        warn(f"{table.source} names its categories, which are taken for the votes 1 to 5, the best being 5.")
    codes = _codes(np.concatenate(values), of_ratings=True, nine=False)
    return np.column_stack([_without(table, *column, codes, warn) for column in zip(columns, values, strict=True)])


def _without(table: Table, column: str, values: Floats, codes: Sequence[float], warn: Warn) -> Floats:
    for code in (code for code in codes if code in values):
        warn(f"{_first(table, column, values, values == code)} is taken to stand for a missing value.")
        values[values == code] = np.nan
    return values


def _codes(values: Floats, of_ratings: bool, nine: bool) -> Sequence[float]:
    coded = np.isin(values, _CODES)
    if nine and _is_five_point(values[~coded & np.isfinite(values)]):
        coded |= values == 9
    others = values[~coded & np.isfinite(values)]
    if not others.size:
        return []
    low, high, found = others.min(), others.max(), []
    for code in np.unique(values[coded]).tolist():
        if code == 9:
            meant = True
        elif code > 0:
            meant = of_ratings and code > 2 * high and (code > _WHOLE_SCALE or high <= _SMALL_SCALE)
        elif code > -10:  # −1 is also a score on a scale about 0
            meant = of_ratings and low >= 0 and high >= 4
        else:
            meant = code < low - (high - low) or (low >= 0 and of_ratings)
        found += [code] * bool(meant)
    return found


def _is_five_point(known: Floats) -> bool:
    """Whether all are on such a scale but for a few nines, which is how questionnaires code no answer."""
    others = known[known != 9]
    enough = len(others) >= max(_ENOUGH_TO_TELL, (1 - 2 * _MOST_OFF_SCALE) * len(known))
    return enough and bool(others.min() >= 0 and others.max() <= 5)


def _off_scale(values: Floats, known: Floats) -> NDArray[np.bool_]:
    """The few scores that stand a category or more apart from the usual scale that holds all the others."""
    for low, high in _CATEGORY_SCALES:
        inside = (known >= low) & (known <= high)
        if len(known) >= _ENOUGH_TO_TELL and inside.mean() >= 1 - _MOST_OFF_SCALE:
            apart: NDArray[np.bool_] = (values >= high + 1) | (values <= low - 1)
            if apart.sum() == (~inside).sum():  # with scores in between, the scale is a wider one
                return apart
    return np.zeros(len(values), bool)


def _first(table: Table, column: str, values: Floats, which: NDArray[np.bool_]) -> str:
    row, more = int(np.argmax(which)), int(which.sum()) - 1
    others = f" and {plural(more, 'more row')}" if more else ""
    return f"{table.where(row)}{others}: {values[row]:g} in column {column!r}"
