"""How many subjects gave each vote, with the best on top, as on the subject's screen."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt

from studyapp.console.widgets.graphs import Graph
from studyapp.console.widgets.theme import tone

_BANDS = 10
"""A scale with more steps than this is divided into as many."""


class VotesPlot(Graph):
    def __init__(self) -> None:
        super().__init__("How many subjects gave each vote")
        self.setMinimumSize(300, 80)
        self.counts: dict[str, int] = {}
        """The worst first."""
        self._marked: list[bool] = []

    def show_votes(
        self, votes: Sequence[float], scale: tuple[int, int], labels: Sequence[str], chosen: float | None
    ) -> None:
        low, high = scale
        if high - low > _BANDS:
            edges = np.linspace(low, high, _BANDS + 1)
            names = [f"{start:g}–{end:g}" for start, end in pairwise(edges)]
        else:
            edges, names = np.arange(low - 0.5, high + 1), [str(vote) for vote in range(low, high + 1)]
            if len(labels) == len(names):
                short = (self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, 240) for text in labels)
                names = [f"{label}  {name}" for name, label in zip(names, short, strict=True)]
        self.counts = dict(zip(names, np.histogram(votes, edges)[0].tolist(), strict=True))
        self._marked = list(map(bool, np.histogram([] if chosen is None else [chosen], edges)[0]))
        self.redraw()

    def draw(self) -> None:
        if not self.counts:
            return
        places, counts = np.arange(len(self.counts)), list(self.counts.values())
        most = max(*counts, 1)
        self.plot.getAxis("left").setTicks([list(enumerate(self.counts))])
        self.plot.getAxis("left").setWidth(max(map(self.fontMetrics().horizontalAdvance, self.counts)) + 12)
        self.plot.getAxis("bottom").setTicks([[(n, str(n)) for n in range(0, most + 1, 1 + most // 10)]])
        self.plot.setRange(xRange=(0, 1.04 * most), yRange=(-0.6, len(places) - 0.4), padding=0)
        brushes = [tone("chosen" if marked else "accent") for marked in self._marked]
        self.plot.addItem(
            pg.BarGraphItem(x0=0, y=places, width=counts, height=0.7, brushes=brushes, pen=pg.mkPen(None))
        )
