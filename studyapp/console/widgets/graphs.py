"""pyqtgraph, set up alike for every plot: the theme's colours, plain text, and nothing to zoom or drag astray.

Importing it takes a while, so only modules that are loaded with the workspace, off the window's thread, may do so.
"""

import math
from typing import Any

import PySide6  # noqa: F401  # pyqtgraph takes whichever binding is loaded already

# isort: split
import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt, QTimer
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QApplication, QFrame, QGraphicsView, QSizePolicy, QVBoxLayout

from studyapp.console.widgets.controls import clock
from studyapp.console.widgets.theme import tone

pg.setConfigOptions(antialias=True, exitCleanup=False)

_TICK_SECONDS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600)
_TICK_PIXELS = 60


def faded(name: str, opacity: float = 1.0) -> QColor:
    """One of the theme's tones, as a colour or a brush."""
    colour = tone(name)
    colour.setAlphaF(opacity)
    return colour


def pen(name: str, width: float = 1, opacity: float = 1.0, *, dashed: bool = False) -> QPen:
    made = QPen(faded(name, opacity), width, Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine)
    made.setCosmetic(True)
    return made


def shade(start: float, end: float) -> Any:
    """A band over the plot's whole height, as for a stall."""
    band = pg.LinearRegionItem((start, end), brush=faded("problem", 0.18), pen=pg.mkPen(None), movable=False)
    band.setZValue(-10)
    return band


class ClockAxis(pg.AxisItem):  # type: ignore[misc]
    """Seconds as m:ss."""

    def tickSpacing(self, lowest: float, highest: float, pixels: float) -> list[tuple[float, float]]:
        least = (highest - lowest) * _TICK_PIXELS / max(pixels, 1)
        return [(next((step for step in _TICK_SECONDS if step >= least), math.ceil(least)), 0)]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return [clock(value) if value >= 0 else "" for value in values]


class Graph(QFrame):
    """A plot over time. Subclasses add their items to `plot` in `draw`, which is called again when colours change.

    The mouse and the keys come to this frame, not to pyqtgraph; `point_at` says where on the plot a pixel is.
    """

    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.plot: Any = pg.PlotItem(axisItems={"bottom": ClockAxis("bottom")}, enableMenu=False)
        self.plot.hideButtons()
        self.plot.setMouseEnabled(False, False)
        self.plot.disableAutoRange()
        self.plot.layout.setContentsMargins(4, 8, 16, 2)
        self._view: Any = pg.GraphicsView(self)
        self._view.setCentralItem(self.plot)
        self._view.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._view.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self._view.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self._view.setViewportUpdateMode(QGraphicsView.ViewportUpdateMode.FullViewportUpdate)
        layout = QVBoxLayout(self)
        layout.addWidget(self._view)
        layout.setContentsMargins(2, 2, 2, 2)
        self._colours: object = None

    def draw(self) -> None:
        """Add the items to `plot`, which is empty."""

    def redraw(self) -> None:
        self._colours = _colours()
        self._view.setBackground(QApplication.palette().base().color())
        for side in ("left", "bottom", "right"):
            axis = self.plot.getAxis(side)
            axis.setPen(pen("line"))
            axis.setTextPen(pen("muted"))
        self.plot.clear()
        self.draw()

    def point_at(self, position: QPointF) -> QPointF:
        """The plot's coordinates of a position in this widget."""
        point: QPointF = self.plot.vb.mapSceneToView(self._view.mapToScene(position.toPoint() - self._view.pos()))
        return point

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._colours != _colours():
            QTimer.singleShot(0, self, self.redraw)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QApplication.palette().base())
            painter.setPen(QPen(tone("accent"), 3) if self.hasFocus() else QPen(tone("line"), 1))
            painter.drawRect(self.rect().adjusted(0, 0, -1, -1))


def _colours() -> object:
    return tone("text"), QApplication.palette().base().color()
