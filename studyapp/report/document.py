"""What a report is made of. All text here is plain: the template escapes it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby

from matplotlib.figure import Figure

Cell = str | int | float | None


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Points:
    texts: Sequence[str]


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Lacking:
    """Stands where the data is too little for a result, and says what it would take."""

    text: str


@dataclass(frozen=True)
class Column:
    key: str
    """The name in the CSV file and in JSON."""
    title: str
    decimals: int | None = None
    """How the page rounds it, or None for text. Files hold the unrounded number."""
    under: str = ""
    """A heading that it shares with its neighbours."""
    least: float = -math.inf
    """The page says only that a smaller number is below this."""

    def show(self, value: Cell) -> str:
        if self.decimals is None or isinstance(value, str):
            return "" if value is None else str(value)
        return f"< {self.least:g}" if value is not None and value < self.least else number(value, self.decimals)


@dataclass(frozen=True)
class Table:
    name: str
    caption: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    stressed: Sequence[int] = ()
    """The indexes of the rows to set in bold."""
    on_page: bool = True
    """False for a long table, which is only linked."""

    @property
    def headings(self) -> list[tuple[str, int]]:
        """The shared headings, each with the number of columns under it."""
        return [(title, len(list(columns))) for title, columns in groupby(column.under for column in self.columns)]

    def records(self) -> list[dict[str, Cell]]:
        return [dict(zip((column.key for column in self.columns), row, strict=True)) for row in self.rows]


@dataclass(frozen=True)
class Plot:
    name: str
    caption: str
    height: float
    """In inches."""
    draw: Callable[[Figure], None]


Block = Paragraph | Points | Heading | Lacking | Table | Plot


@dataclass(frozen=True)
class Section:
    anchor: str
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Tile:
    """One headline figure."""

    label: str
    value: str
    detail: str


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    headline: str
    tiles: Sequence[Tile]
    cover: Plot | None
    remarks: Sequence[str]
    simulated: str
    """The warning that ratings are simulated, or empty."""
    credit: str
    """A line for the foot of every figure, or empty."""
    sections: Sequence[Section]
    kicker: str = "Time-varying subjective quality"

    @property
    def tables(self) -> list[Table]:
        return [block for section in self.sections for block in section.blocks if isinstance(block, Table)]

    @property
    def plots(self) -> list[Plot]:
        blocks = [self.cover, *(block for section in self.sections for block in section.blocks)]
        return [block for block in blocks if isinstance(block, Plot)]


def number(value: float | None, decimals: int) -> str:
    """A figure for the eye: a dash where it is unknown, a true minus sign, and never −0."""
    if value is None or not math.isfinite(value):
        return "–"
    return f"{value:z.{decimals}f}".replace("-", "−")
