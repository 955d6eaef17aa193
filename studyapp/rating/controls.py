"""What the subject answers with. The slider's scores run from 0 to 100."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from PySide6.QtCore import QEvent, QObject, QPoint, Qt
from PySide6.QtGui import QCursor, QMouseEvent

from studyapp.player.screen.layout import Point
from studyapp.player.screen.pointer import move_pointer
from studyapp.player.screen.window import Window
from studyapp.rating.pages import track_reach

MIDDLE = 50.0
TREMOR = 0.5
"""Less than so many points is a jolt of the desk, not a movement."""
KEY_STEP = 2.0
KEY_POINTS_A_SECOND = 40.0
_KEY_DELAY_S = 0.2
_WARP_TRIES = 6
_FOCUSING_S = 0.5
DIRECTIONS: dict[int, int] = {Qt.Key.Key_Left: -1, Qt.Key.Key_Down: -1, Qt.Key.Key_Right: 1, Qt.Key.Key_Up: 1}
CONFIRMING_KEYS = (Qt.Key.Key_Space, Qt.Key.Key_Return, Qt.Key.Key_Enter)

Clicks = Callable[[], Sequence[Point | None]]
"""The clicks since it was last called: where the pointer was, or None for a button that has no pointer."""


def clamp(score: float) -> float:
    return min(max(score, 0.0), 100.0)


class Control(ABC):
    points = False
    """Whether it has a pointer."""

    @abstractmethod
    def centre(self) -> None:
        """Put the slider in the middle."""

    @abstractmethod
    def read(self, presses: Sequence[int] = ()) -> float:
        """The score now. `presses` are the keys pressed since the last reading."""

    def stranded(self) -> float | None:
        """Where on the scale the device lies, if the subject must bring it to the middle to reach both ends."""
        return None

    def position(self) -> float | None:
        """Where a lever lies on the scale, once it has moved since `centre`. Call it often while `pointing`."""
        return None

    @contextmanager
    def pointing(self, start: Point) -> Iterator[None]:
        """Within this block the pointer is seen, if there is one."""
        yield

    @contextmanager
    def clicks(self) -> Iterator[Clicks]:
        """Only those within this block count."""
        yield lambda: ()

    def connected(self) -> bool:
        return True

    def close(self) -> None:  # noqa: B027
        """Let go of the device."""


class Mouse(Control):
    """Asks where the pointer is, since a window hears nothing of one that has strayed to another monitor."""

    points = True

    def __init__(self, window: Window) -> None:
        self._window = window
        self._offset = 0
        self._movable = True

    def centre(self) -> None:
        middle = self._middle()
        move_pointer(self._window.screen(), middle)
        for _ in range(_WARP_TRIES):
            # Wayland may not let the pointer be moved at all. Then the middle is wherever it is now.
            self._offset = self._pointer().x() - middle.x()
            self._movable = abs(self._offset) < self._window.width() / 50  # the hand may have moved it since
            if not self._offset:
                return
            time.sleep(0.005)  # macOS moves it a moment later

    def read(self, presses: Sequence[int] = ()) -> float:
        pointer, middle, reach = self._pointer(), self._middle(), track_reach(self._window.width())
        wanted = pointer.x() - self._offset - middle.x()
        along = min(max(wanted, -reach), reach)
        # Overshoot is dropped, so that the marker answers as soon as the hand turns back.
        if not self._movable:
            self._offset += wanted - along
        elif along != wanted or not self._window.geometry().contains(pointer):
            move_pointer(self._window.screen(), middle + QPoint(along + self._offset, 0))
        return MIDDLE + MIDDLE * along / reach

    def stranded(self) -> float | None:
        if self._movable:
            self.centre()
        else:  # Qt would complain of every further try
            self._offset = self._pointer().x() - self._middle().x()
        if abs(self._offset) < self._window.width() / 20:
            return None
        return clamp(MIDDLE + MIDDLE * self._offset / track_reach(self._window.width()))

    def position(self) -> float | None:
        """It has none, but is brought back from another monitor, where a click would go astray."""
        pointer, area = self._pointer(), self._window.geometry()
        if self._movable and not area.contains(pointer):
            x, y = min(max(pointer.x(), area.left()), area.right()), min(max(pointer.y(), area.top()), area.bottom())
            move_pointer(self._window.screen(), QPoint(x, y))
        return None

    @contextmanager
    def pointing(self, start: Point) -> Iterator[None]:
        window = self._window
        if self._movable:
            move_pointer(window.screen(), window.position() + QPoint(*start) / window.devicePixelRatio())
        window.setCursor(Qt.CursorShape.ArrowCursor)
        try:
            yield
        finally:
            window.setCursor(Qt.CursorShape.BlankCursor)

    @contextmanager
    def clicks(self) -> Iterator[Clicks]:
        self._window.installEventFilter(watch := _Clicks(self._window))
        try:
            yield watch.take
        finally:
            self._window.removeEventFilter(watch)

    def _pointer(self) -> QPoint:
        return QCursor.pos(self._window.screen())

    def _middle(self) -> QPoint:
        return self._window.position() + QPoint(self._window.width() // 2, self._window.height() * 3 // 4)


class _Clicks(QObject):
    """Only a new press counts. Nor does the click that fetches the keyboard back, which the screen asks for."""

    def __init__(self, window: Window) -> None:
        super().__init__()
        self._window, self._focused_at = window, -math.inf
        self._places: list[Point] = []

    def take(self) -> list[Point]:
        places, self._places = self._places, []
        return places

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.FocusIn:
            self._focused_at = time.monotonic()
        elif isinstance(event, QMouseEvent) and event.type() == QEvent.Type.MouseButtonPress:
            settled = self._window.isActive() and time.monotonic() > self._focused_at + _FOCUSING_S
            if settled and event.button() == Qt.MouseButton.LeftButton:
                place = event.position() * self._window.devicePixelRatio()
                self._places.append((round(place.x()), round(place.y())))
        return False


class Keys(Control):
    """A press is one step, and a key that is held glides at a rate that does not depend on the keyboard's repeat."""

    def __init__(self, window: Window) -> None:
        self._window = window
        self._score = MIDDLE
        self._glide_from = 0.0

    def centre(self) -> None:
        self._score = MIDDLE
        self._window.forget_keys()

    def read(self, presses: Sequence[int] = ()) -> float:
        now = time.monotonic()
        for key in presses:
            if key in DIRECTIONS:
                self._score = clamp(self._score + KEY_STEP * DIRECTIONS[key])
                self._glide_from = now + _KEY_DELAY_S
        if now > self._glide_from:
            direction = sum({DIRECTIONS.get(key, 0) for key in self._window.held})
            self._score = clamp(self._score + direction * KEY_POINTS_A_SECOND * (now - self._glide_from))
            self._glide_from = now
        return self._score
