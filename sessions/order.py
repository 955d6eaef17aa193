"""The order in which a subject sees a session's videos."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Sequence


def seed_for(*parts: object) -> int:
    """A 53-bit seed, which spreadsheets and JSON keep whole. A hash, unlike `random`, is the same in every Python."""
    return int.from_bytes(hashlib.sha256("\n".join(map(str, parts)).encode()).digest()[:8], "big") >> 11


def shuffled(videos: Iterable[str], seed: int) -> list[str]:
    return sorted(videos, key=lambda video: seed_for(seed, video))


def latin_square(size: int) -> list[list[int]]:
    """Williams's design: each item is equally often in each place, and after each other item.

    An odd size needs its mirror image too, and so has twice as many rows.
    """
    first = [(place + 1) // 2 if place % 2 else -(place // 2) for place in range(size)]
    rows = [[(item + shift) % size for item in first] for shift in range(size)]
    return rows + [row[::-1] for row in rows] if size % 2 else rows


def least_used_row(size: int, used: Sequence[int], seed: int) -> int:
    """The square's row for the next subject. The seed breaks ties, so that stations do not all begin alike."""
    uses = Counter(used)
    # The mirror image waits its turn, so that places are balanced after every `size` subjects.
    return min(range(len(latin_square(size))), key=lambda row: (uses[row], row >= size, seed_for(seed, row)))


def next_in_square(names: Sequence[str], begun: Sequence[str], others: Iterable[Sequence[str]]) -> list[str]:
    """The row of a Williams square of `names` for one who has `begun` these, in this order.

    Of the rows that begin so, it is the one that the fewest `others` have followed a step further.
    """
    rows = [[names[item] for item in row] for row in latin_square(len(names))]
    uses = Counter(tuple(other[: len(begun) + 1]) for other in others)
    # Someone whom the operator has led out of the square goes on by the row that they began.
    fitting = [row for row in rows if row[: len(begun)] == list(begun)] or [r for r in rows if r[0] == begun[0]]
    return min(fitting, key=lambda row: uses[tuple(row[: len(begun) + 1])])
