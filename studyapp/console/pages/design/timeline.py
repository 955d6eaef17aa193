"""A condition on the viewer's clock, with a lane for each rung and one for stalls, edited by mouse and keyboard."""

from collections.abc import Callable, Sequence
from typing import Literal

import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent

from sessions.names import name_key
from sessions.settings import STALL, Freeze
from studyapp.console.models import timeline
from studyapp.console.models.building import Curve
from studyapp.console.models.timeline import Edited, Events
from studyapp.console.widgets.graphs import Graph, faded, pen

Grip = Literal["end", "body"]

_AXIS_PIXELS = 170
_GRIP_PIXELS = 6
_BAR = 0.62  # of a lane's height
_LANE_PIXELS = 15
_STALL_STEP = 0.5  # seconds for a key
_ROOM = 1.04  # so that a last stall can be dragged longer


class RungEditor(Graph):
    chosen_changed = Signal()
    edited = Signal(object)
    """The new `Events`."""
    freeze_opened = Signal()

    def __init__(self) -> None:
        super().__init__("Timeline")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMouseTracking(True)
        self.plot.getAxis("left").setWidth(_AXIS_PIXELS)
        self.events: Events = ()
        self.freezes: Sequence[Freeze] = ()
        """They are drawn in the lane of the stalls, and edited in a form."""
        self.chosen = 0
        self.lanes = [STALL]
        """From the bottom."""
        self.editable = False
        self._titles = ["Stall"]
        self._drag: tuple[Grip, Edited, QPointF] | None = None
        """What is held, how things were, and where it was taken."""

    def show_events(self, events: Events, rungs: dict[str, str], freezes: Sequence[Freeze], *, editable: bool) -> None:
        """`rungs` has the title of each name, the worst first."""
        if self._drag:
            return
        known = {name_key(name): name for name in rungs}
        self.events = tuple((known.get(name_key(name), name), seconds) for name, seconds in events)
        strays = {name: f"{name}: no such rung" for name, _ in self.events if name != STALL and name not in rungs}
        self.freezes = freezes
        titles = {STALL: "Stall, freeze (dashed)" if freezes else "Stall"} | strays | rungs
        self.lanes, self._titles = list(titles), list(titles.values())
        self.editable, self.chosen = editable and bool(events), min(self.chosen, max(len(events) - 1, 0))
        self.setMinimumHeight(min(len(titles), 12) * _LANE_PIXELS + 38)
        self.redraw()

    @property
    def seconds(self) -> float:
        """That the plot spans."""
        return _ROOM * (timeline.edges(self._drag[1].events if self._drag else self.events)[-1] or 10)

    def apply(self, edit: Edited) -> None:
        before = self.events
        self._show(edit)
        if self.events != before:
            self.edited.emit(self.events)

    def add_stall(self) -> None:
        self.apply(timeline.with_stall(self.events, timeline.middle(self.events, self.chosen)))

    def split(self) -> None:
        self.apply(timeline.split(self.events, timeline.middle(self.events, self.chosen)))

    def remove(self) -> None:
        self.apply(timeline.without(self.events, self.chosen))

    def draw(self) -> None:
        metrics, top = self.fontMetrics(), len(self.lanes) - 0.5
        titles = [metrics.elidedText(title, Qt.TextElideMode.ElideMiddle, _AXIS_PIXELS - 12) for title in self._titles]
        self.plot.getAxis("left").setTicks([list(enumerate(titles))])
        self.plot.setRange(xRange=(0, self.seconds), yRange=(-0.5, top), padding=0)
        rules = [lane + 0.5 for lane in range(len(self.lanes) - 1) for _ in range(2)]
        ends = [0, self.seconds] * (len(rules) // 2)
        self.plot.addItem(pg.PlotCurveItem(ends, rules, connect="pairs", pen=pen("line"), antialias=False))
        stalls = [index for index, (name, _) in enumerate(self.events) if name == STALL]
        rungs = [index for index, (name, _) in enumerate(self.events) if name != STALL]
        self._add_bars(stalls, y0=-0.5, y1=top, brush=faded("problem", 0.13), pen=pg.mkPen(None))
        self._add_bars(stalls, brush=faded("problem", 0.6), pen=pen("problem"))
        self._add_bars(rungs, brush=faded("accent", 0.5), pen=pen("accent"))
        for start, end in self._freeze_spans():
            shade = {"y0": -0.5, "y1": top, "brush": faded("warning", 0.13), "pen": pg.mkPen(None)}
            bar = {
                "y0": -_BAR / 2,
                "y1": _BAR / 2,
                "brush": faded("warning", 0.4),
                "pen": pen("warning", 2, dashed=True),
            }
            for look in (shade, bar):
                self.plot.addItem(pg.BarGraphItem(x0=[start], x1=[end], **look))
        if self.editable:
            self._add_bars([self.chosen], brush=faded("text", 0), pen=pen("text", 3))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self.editable and event.button() == Qt.MouseButton.LeftButton:
            grip, index = self._grip_at(event.position())
            self._drag = (grip, Edited(self.events, index), self.point_at(event.position()))
            self._show(self._drag[1])

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._drag:
            self._show(self._dragged(*self._drag, self.point_at(event.position())))
        elif self.editable and self._grip_at(event.position())[0] == "end":
            self.setCursor(Qt.CursorShape.SplitHCursor)
        else:
            self.unsetCursor()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._drag:
            edit, self.events, self._drag = Edited(self.events, self.chosen), self._drag[1].events, None
            self.apply(edit)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self.editable:
            point = self.point_at(event.position())
            if point.y() < 0.5 and any(start <= point.x() <= end for start, end in self._freeze_spans()):
                self.freeze_opened.emit()
                return
            add = timeline.with_stall if point.y() < 0.5 else timeline.split
            self.apply(add(self.events, timeline.content_at(self.events, point.x())))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key, keys = event.key(), Qt.Key
        actions: dict[int, Callable[[], object]] = {
            keys.Key_Left: lambda: self._step(-1, event.modifiers()),
            keys.Key_Right: lambda: self._step(1, event.modifiers()),
            keys.Key_Up: lambda: self._climb(1),
            keys.Key_Down: lambda: self._climb(-1),
            keys.Key_Home: lambda: self._show(Edited(self.events, 0)),
            keys.Key_End: lambda: self._show(Edited(self.events, len(self.events) - 1)),
            keys.Key_S: self.add_stall,
            keys.Key_Return: self.split,
            keys.Key_Enter: self.split,
            keys.Key_Delete: self.remove,
            keys.Key_Backspace: self.remove,
        }
        if self._drag and key == keys.Key_Escape:
            before, self._drag = self._drag[1], None
            self._show(before)
        elif self.editable and not self._drag and key in actions:
            actions[key]()
        else:
            super().keyPressEvent(event)

    def _freeze_spans(self) -> list[tuple[float, float]]:
        return [timeline.freeze_span(self.events, freeze) for freeze in self.freezes]

    def _step(self, way: int, modifiers: Qt.KeyboardModifier) -> None:
        events, index = self.events, self.chosen
        name, seconds = events[index]
        if modifiers & Qt.KeyboardModifier.ShiftModifier:
            self.apply(timeline.resized(events, index, seconds + way * (_STALL_STEP if name == STALL else 1)))
        elif modifiers & Qt.KeyboardModifier.ControlModifier:
            self.apply(timeline.moved_stall(events, index, timeline.content_seconds(events[:index]) + way))
        else:
            self._show(Edited(events, min(max(index + way, 0), len(events) - 1)))

    def _climb(self, way: int) -> None:
        lane = self.lanes.index(self.events[self.chosen][0]) + way
        self.apply(timeline.with_rung(self.events, self.chosen, self._rung_in(lane)))

    def _rung_in(self, lane: int) -> str:
        return self.lanes[min(max(lane, 1), len(self.lanes) - 1)]

    def _grip_at(self, position: QPointF) -> tuple[Grip, int]:
        """A bar's end is gripped from either side, but a narrow bar keeps a middle to be moved by."""
        point, edges = self.point_at(position), timeline.edges(self.events)
        index = timeline.event_at(self.events, point.x())
        reach = self.point_at(position + QPointF(_GRIP_PIXELS, 0)).x() - point.x()
        near = min(reach, self.events[index][1] / 3)
        if edges[index + 1] - near <= point.x() <= edges[index + 1] + reach:
            return "end", index
        return ("end", index - 1) if index and point.x() - edges[index] <= near else ("body", index)

    def _dragged(self, grip: Grip, before: Edited, taken: QPointF, point: QPointF) -> Edited:
        events, index = before
        (name, seconds), moved = events[index], point.x() - taken.x()
        if grip == "end":
            length = round(seconds + moved, 1) if name == STALL else seconds + moved
            return timeline.resized(events, index, length, from_earlier=False) if moved else before
        if name != STALL:
            lanes = round(point.y() - taken.y())
            return timeline.with_rung(events, index, self._rung_in(self.lanes.index(name) + lanes))
        rest = timeline.without(events, index).events
        second = timeline.content_at(rest, timeline.edges(events)[index] + moved)
        return timeline.moved_stall(events, index, second)

    def _show(self, edit: Edited) -> None:
        self.events, self.chosen = edit
        self.redraw()
        self.chosen_changed.emit()

    def _add_bars(self, indices: Sequence[int], **look: object) -> None:
        edges, lanes = timeline.edges(self.events), [self.lanes.index(self.events[index][0]) for index in indices]
        across = {"x0": [edges[index] for index in indices], "x1": [edges[index + 1] for index in indices]}
        up = {"y0": [lane - _BAR / 2 for lane in lanes], "y1": [lane + _BAR / 2 for lane in lanes]}
        if indices:
            self.plot.addItem(pg.BarGraphItem(**(across | up | look)))


class Strip(Graph):
    """One quantity under the timeline, on the same clock."""

    def __init__(self, name: str, unit: str, *, steps: bool) -> None:
        super().__init__(name)
        self.setMinimumHeight(48)
        self.plot.hideAxis("bottom")
        self.plot.layout.setContentsMargins(4, 9, 16, 9)
        self.plot.getAxis("left").setWidth(_AXIS_PIXELS)
        self._unit, self._steps = unit, steps
        self.curve: Curve = ((), ())
        self._seconds = 1.0

    def show_curve(self, curve: Curve, seconds: float) -> None:
        self.curve, self._seconds = curve, seconds
        self.setVisible(bool(curve[1]))
        self.redraw()

    def draw(self) -> None:
        times, values = self.curve
        if not values:
            return
        most = max(values) or 1
        ticks = [(0, "0"), (most, f"{self.accessibleName()}: {most:,.0f} {self._unit}")]
        self.plot.getAxis("left").setTicks([ticks])
        self.plot.setRange(xRange=(0, self._seconds), yRange=(0, most), padding=0)
        look = {"pen": pen("chosen"), "brush": faded("chosen", 0.2), "fillLevel": 0, "antialias": not self._steps}
        self.plot.addItem(
            pg.PlotCurveItem(list(times), list(values), stepMode="center" if self._steps else None, **look)
        )
