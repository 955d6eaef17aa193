"""Playing a video in the console. It is for a look, not for rating: it has no sound, and may skip pictures."""

import time
from collections import deque
from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QObject, QTimer, Signal

from studyapp.console.jobs import Jobs
from studyapp.console.models.pictures import Picture
from studyapp.console.models.worker import Task

Stretch = tuple[list[tuple[float, Picture]], float]

_TICK_MS = 15
_AHEAD_S = 2.0


class Playback(QObject):
    advanced = Signal(float, object)
    """A moment, and its picture."""
    stopped = Signal(str)
    """With what went wrong, if anything did."""

    def __init__(self, parent: QObject, jobs: Jobs) -> None:
        super().__init__(parent)
        self._jobs = jobs
        self._timer = QTimer(self, interval=_TICK_MS)
        self._timer.timeout.connect(self._tick)
        self._pictures: deque[tuple[float, Picture]] = deque()
        self._moment = self._decoded = self._ticked = 0.0
        self._ended = False
        self._asked: object = None

    @property
    def playing(self) -> bool:
        return self._timer.isActive()

    def play(self, read: Callable[[float], Task[Stretch]], moment: float) -> None:
        """`read` gives the task that decodes from a moment on."""
        self._read, self._ended, self._ticked = read, False, time.monotonic()
        self._moment = self._decoded = moment
        self._timer.start()

    def stop(self, trouble: str = "") -> None:
        if self.playing:
            self._timer.stop()
            self._pictures.clear()
            self._asked = None
            self.stopped.emit(trouble)

    def _tick(self) -> None:
        """The clock waits for the decoder, so that the cursor never runs ahead of the picture."""
        before, self._ticked = self._ticked, time.monotonic()
        self._moment = min(self._moment + self._ticked - before, self._decoded)
        due = None
        while self._pictures and self._pictures[0][0] <= self._moment:
            due = self._pictures.popleft()
        if due:
            self.advanced.emit(*due)
        if self._ended and not self._pictures:
            self.stop()
        elif not self._ended and self._asked is None and self._decoded - self._moment < _AHEAD_S:
            self._asked = asked = object()
            self._jobs.media(self._read(self._decoded), partial(self._take, asked), partial(self._take, asked))

    def _take(self, asked: object, found: Stretch | str) -> None:
        if asked is not self._asked:
            return
        self._asked = None
        if isinstance(found, str):
            self.stop(found)
        else:
            pictures, end = found
            self._pictures += pictures
            self._ended, self._decoded = not pictures, max(end, self._decoded)
