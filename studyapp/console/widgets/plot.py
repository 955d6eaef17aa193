"""Scores over time, with the video's stalls shaded."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent

from studyapp.console.widgets.graphs import Graph, faded, pen, shade

Scores = Sequence[float]
"""NaN is a gap."""

_MOST_POINTS = 600
_LABEL_PIXELS = 112
_LANE_GAP, _LANE_DEPTH = 0.05, 0.22  # as shares of the scale, down from its foot
_KEY_SECONDS: dict[int, float] = {
    Qt.Key.Key_Left: -1,
    Qt.Key.Key_Right: 1,
    Qt.Key.Key_PageUp: -10,
    Qt.Key.Key_PageDown: 10,
    Qt.Key.Key_Home: -math.inf,
    Qt.Key.Key_End: math.inf,
}


@dataclass(frozen=True)
class Line:
    scores: Scores
    tone: str = "accent"
    width: int = 2
    opacity: float = 1.0
    dashed: bool = False
    stalls: Sequence[tuple[float, float]] = ()
    """This line's own, where lines are of different videos. Their seconds get a dot."""


@dataclass(frozen=True)
class Chart:
    seconds: float = 1.0
    step: float = 1.0
    """The seconds that one score stands for."""
    lines: Sequence[Line] = ()
    band: tuple[Scores, Scores] = ((), ())
    labels: Sequence[str] = ()
    """Of the rating scale, from the bottom. Without them the axis has numbers only."""
    limits: tuple[float, float] = (0.0, 100.0)
    stalls: Sequence[tuple[float, float]] = ()
    """The start and end of each, in seconds."""
    kbps: Scores = ()
    """The rung in each second, for a lane below the scale."""
    ticks: int = 6


class Plot(Graph):
    sought = Signal(float)
    """The operator has chosen a moment, in seconds. Only a plot that has been given one says so."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.setMinimumSize(300, 160)
        self.chart = Chart()
        self.moment: float | None = None
        self._cursor = pg.InfiniteLine()
        self.plot.showGrid(y=True, alpha=0.6)
        self.plot.getAxis("left").setZValue(-20)

    def show_chart(self, chart: Chart) -> None:
        self.chart = chart
        self.redraw()

    def seek(self, seconds: float) -> None:
        self.follow(seconds)
        self.sought.emit(self.moment)

    def follow(self, seconds: float) -> None:
        """Move the cursor, as a playing video does."""
        self.moment = min(max(seconds, 0.0), self.chart.seconds)
        self._cursor.setValue(self.moment)
        self._cursor.show()

    def draw(self) -> None:
        chart = self.chart
        self._draw_axes()
        for start, end in chart.stalls:
            self.plot.addItem(shade(start, end))
        self._draw_band()
        self._draw_rungs()
        for line in chart.lines:
            colour = pen(line.tone, line.width, line.opacity, dashed=line.dashed)
            curve = pg.PlotCurveItem(*self._points(line.scores), pen=colour, connect="finite")
            curve.setSegmentedLineMode("on" if line.width > 1 and not line.dashed else "off")  # many times faster
            self.plot.addItem(curve)
            if line.stalls:
                times, scores = self._points(line.scores)
                stalled = np.any([(times > start - 0.5) & (times < end + 0.5) for start, end in line.stalls], axis=0)
                dots = stalled & np.isfinite(scores)
                self.plot.addItem(
                    pg.ScatterPlotItem(times[dots], scores[dots], size=9, pen=None, brush=faded(line.tone))
                )
        self._cursor.setPen(pen("text"))
        self._cursor.setVisible(self.moment is not None)
        self.plot.addItem(self._cursor)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self.moment is not None:
            self.seek(self.point_at(event.position()).x())

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self.mousePressEvent(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if self.moment is not None and event.key() in _KEY_SECONDS:
            self.seek(self.moment + _KEY_SECONDS[event.key()])
        else:
            super().keyPressEvent(event)

    def _points(self, scores: Scores) -> tuple[np.ndarray, np.ndarray]:
        every = max(1, int(self.chart.seconds / self.chart.step / _MOST_POINTS))
        return (np.arange(0, len(scores), every) + 0.5) * self.chart.step, np.array(scores[::every], float)

    def _draw_band(self) -> None:
        (times, low), (_, high) = map(self._points, self.chart.band)
        edges = np.flatnonzero(np.diff(np.isfinite(low), prepend=False, append=False))
        for start, stop in edges.reshape(-1, 2):
            curves = (pg.PlotCurveItem(times[start:stop], edge[start:stop]) for edge in (low, high))
            self.plot.addItem(pg.FillBetweenItem(*curves, brush=faded("accent", 0.25)))

    def _lane(self) -> tuple[float, float]:
        """The foot and the top of the rungs."""
        lowest, highest = self.chart.limits
        return lowest - _LANE_DEPTH * (highest - lowest), lowest - _LANE_GAP * (highest - lowest)

    def _draw_rungs(self) -> None:
        if (kbps := np.nan_to_num(self.chart.kbps)).any():
            foot, top = self._lane()
            steps = (np.arange(len(kbps) + 1), foot + (top - foot) * kbps / kbps.max())
            look = {"pen": pen("muted"), "brush": faded("muted", 0.25), "fillLevel": foot, "antialias": False}
            self.plot.addItem(pg.PlotCurveItem(*steps, stepMode="center", **look))

    def _draw_axes(self) -> None:
        labels, (lowest, highest) = self.chart.labels, self.chart.limits
        most, (foot, top) = np.nan_to_num(self.chart.kbps).max(initial=0), self._lane()
        self.plot.setXRange(0, self.chart.seconds, padding=0)
        self.plot.setYRange(foot if most else lowest, highest, padding=0.04)
        self.plot.getAxis("left").setTicks(
            [[(value, f"{value:.3g}") for value in np.linspace(lowest, highest, self.chart.ticks)]]
        )
        places = lowest + (highest - lowest) * (np.arange(len(labels)) + 0.5) / max(len(labels), 1)
        texts = [self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, _LABEL_PIXELS) for text in labels]
        if most:
            places, texts = np.append(places, top), [*texts, f"{most:,.0f} kbit/s"]
        self.plot.showAxis("right", bool(texts))
        axis = self.plot.getAxis("right")
        axis.setGrid(False)
        axis.setTicks([list(zip(places, texts, strict=True))])
        axis.setWidth(max(map(self.fontMetrics().horizontalAdvance, texts), default=0) + 12)
