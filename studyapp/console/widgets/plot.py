"""Scores over time, drawn with QPainter: quick enough to follow a session, and to click through a video."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPen, QPixmap, QPolygonF
from PySide6.QtWidgets import QSizePolicy, QWidget

from studyapp.console.widgets.controls import clock
from studyapp.console.widgets.theme import tone

Scores = Sequence[float]
"""NaN is a gap."""

_TICK_SECONDS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600)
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


class Plot(QWidget):
    sought = Signal(float)
    """The operator has chosen a moment, in seconds. Only a plot that takes the focus says so."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setMinimumSize(300, 160)
        self.chart = Chart()
        self.moment: float | None = None
        self._drawn: tuple[object, QPixmap] | None = None

    def show_chart(self, chart: Chart) -> None:
        self.chart, self._drawn = chart, None
        self.update()

    def seek(self, seconds: float) -> None:
        self.moment = min(max(seconds, 0.0), self.chart.seconds)
        self.update()
        self.sought.emit(self.moment)

    def area(self) -> QRectF:
        """Where the scores are drawn."""
        widest = max((self.fontMetrics().horizontalAdvance(text) for text in self.chart.labels), default=-8)
        return QRectF(self.rect()).adjusted(40, 12, -min(widest, 110) - 26, -28)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self.moment is not None:
            self.seek((event.position().x() - self.area().left()) / self.area().width() * self.chart.seconds)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self.mousePressEvent(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if self.moment is not None and event.key() in _KEY_SECONDS:
            self.seek(self.moment + _KEY_SECONDS[event.key()])
        else:
            super().keyPressEvent(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        look = (self.size(), self.devicePixelRatioF(), tone("text"))
        if self._drawn is None or self._drawn[0] != look:
            self._drawn = (look, self._draw())
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._drawn[1])
            if self.moment is not None:
                area = self.area()
                x = area.left() + area.width() * self.moment / self.chart.seconds
                painter.setPen(QPen(tone("text"), 1))
                painter.drawLine(QPointF(x, area.top()), QPointF(x, area.bottom()))
            painter.setPen(QPen(tone("accent"), 3) if self.hasFocus() else QPen(tone("line"), 1))
            painter.drawRect(QRectF(self.rect()).adjusted(0, 0, -1, -1))

    def _draw(self) -> QPixmap:
        picture = QPixmap(self.size() * self.devicePixelRatioF())
        picture.setDevicePixelRatio(self.devicePixelRatioF())
        picture.fill(self.palette().base().color())
        with QPainter(picture) as painter:
            painter.setFont(self.font())
            self._draw_axes(painter)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setClipRect(self.area().adjusted(-2, -2, 2, 2))
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(_faded("accent", 0.25))
            for low, high in zip(*(self._runs(edge) for edge in self.chart.band), strict=True):
                painter.drawPolygon(QPolygonF(low + high[::-1]))
            for line in self.chart.lines:
                self._draw_line(painter, line)
        return picture

    def _draw_line(self, painter: QPainter, line: Line) -> None:
        style = Qt.PenStyle.DashLine if line.dashed else Qt.PenStyle.SolidLine
        # Qt strokes a hairline many times faster than a wider pen, and a wider pen faster in separate pieces.
        pen = QPen(_faded(line.tone, line.opacity), line.width if line.width > 1 else 0, style, Qt.PenCapStyle.RoundCap)
        painter.setPen(pen)
        for run in self._runs(line.scores):
            piece = len(run) if line.width == 1 else 16
            for start in range(0, max(len(run) - 1, 1), piece):
                painter.drawPolyline(run[start : start + piece + 1])

    def _runs(self, scores: Scores) -> Iterator[list[QPointF]]:
        """The stretches without a gap, with at most one point for every two pixels."""
        area, (lowest, highest) = self.area(), self.chart.limits
        across, up = area.width() * self.chart.step / self.chart.seconds, area.height() / (highest - lowest)
        left, bottom = area.left() + across / 2, area.bottom() + lowest * up
        run: list[QPointF] = []
        for index in range(0, len(scores), max(1, int(2 / across))):
            if not math.isnan(scores[index]):
                run.append(QPointF(left + index * across, bottom - scores[index] * up))
            elif run:
                yield run
                run = []
        if run:
            yield run

    def _draw_axes(self, painter: QPainter) -> None:
        area, chart, align = self.area(), self.chart, Qt.AlignmentFlag
        for fifth in range(6):
            y = round(area.bottom() - area.height() * fifth / 5)
            painter.setPen(tone("line"))
            painter.drawLine(QPointF(area.left(), y), QPointF(area.right(), y))
            painter.setPen(tone("muted"))
            value = chart.limits[0] + (chart.limits[1] - chart.limits[0]) * fifth / 5
            painter.drawText(QRectF(0, y - 10, 34, 20), align.AlignRight | align.AlignVCenter, f"{value:.3g}")
        for index, text in enumerate(chart.labels):
            y = round(area.bottom() - area.height() * (index + 0.5) / len(chart.labels))
            short = self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, 112)
            painter.drawText(QRectF(area.right() + 10, y - 10, 120, 20), align.AlignVCenter, short)
        tick = next((t for t in _TICK_SECONDS if t * area.width() / chart.seconds >= 60), math.ceil(chart.seconds))
        for second in range(0, int(chart.seconds) + 1, tick):
            x = area.left() + area.width() * second / chart.seconds
            painter.drawText(QRectF(x - 30, area.bottom() + 5, 60, 20), align.AlignCenter, clock(second))


def _faded(name: str, opacity: float) -> QColor:
    colour = tone(name)
    colour.setAlphaF(opacity)
    return colour
