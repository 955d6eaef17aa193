"""Everything that might take a moment runs off the window's thread, and its result is handed back on it."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Literal, TypeVar

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from studyapp.console.models.wording import in_console
from studyapp.console.models.worker import Task, Worker
from studyapp.error_messages import explain

T = TypeVar("T")
Failed = Callable[[str], None]
Look = Literal["moving", "still", "hidden"]
"""While frames are being timed in another window, nothing may move in this one."""


class Jobs(QObject):
    """Three queues: `quick` for the plan and the record, `media` for pictures, and one `long` job at a time.

    Their errors and warnings come back in the console's words.
    """

    started = Signal(str)
    """How the job is to be shown: a `Look`."""
    progressed = Signal(str, float, float)
    ended = Signal()
    warned = Signal(str)
    cancelled = Signal(str)
    failed = Signal(str)
    _handed_back = Signal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.study: Path | None = None
        """Where an unexpected error is logged."""
        self.title: str | None = None
        """Of the long job that is running."""
        self.pending = 0
        self._cancel: Callable[[], None] | None = None
        self._closed = False
        self._quick, self._media, self._long = (ThreadPoolExecutor(1, f"console {n}") for n in range(3))
        self._media_worker = Worker()
        self._handed_back.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    def quick(self, work: Callable[[], T], then: Callable[[T], object], failed: Failed | None = None) -> None:
        """Run `work` on a thread, after all that was queued before it."""
        self._submit(self._quick, work, then, failed or self.failed.emit)

    def media(self, task: Task[T], then: Callable[[T], object], failed: Failed) -> None:
        """Run `task` in the process that decodes video, where a damaged file cannot take the console down."""
        self._submit(self._media, partial(self._media_worker.run, task, self.study), then, failed)

    def long(self, title: str, task: Task[T], then: Callable[[T], object], failed: Failed | None = None) -> None:
        """Run `task` in a process of its own, with progress and Cancel."""
        worker, study = Worker(), self.study

        def work() -> T:
            try:
                return worker.run(task, study, self.progressed.emit, lambda text: self.warned.emit(in_console(text)))
            finally:
                worker.close()

        def finish(result: T) -> None:
            self.end()
            then(result)

        def fail(message: str) -> None:
            stopped = not self.can_cancel
            self.end()
            (self.cancelled.emit if stopped else failed or self.failed.emit)(message)

        if self.begin(title, worker.cancel):
            self._submit(self._long, work, finish, fail)

    def when_idle(self, act: Callable[[], object]) -> None:
        """Call `act` once no result is still to come."""
        if self.pending:
            QTimer.singleShot(100, self, partial(self.when_idle, act))
        else:
            act()

    @property
    def can_cancel(self) -> bool:
        return self._cancel is not None

    def is_free(self) -> bool:
        """Whether a long job may begin. If not, the operator is told why."""
        if self.title is not None:
            self.failed.emit(f"The console is busy: {self.title}. Wait for that to end, or cancel it.")
        return self.title is None

    def begin(self, title: str, cancel: Callable[[], None] | None, look: Look = "moving") -> bool:
        """Take the place of the one long job until `end`, and return whether it was free."""
        if title == self.title or not self.is_free():  # the same again is a double click
            return False
        self.title, self._cancel = title, cancel
        self.started.emit(look)
        return True

    def end(self) -> None:
        self.title = self._cancel = None
        self.ended.emit()

    def cancel(self) -> None:
        cancel, self._cancel = self._cancel, None
        if cancel:
            cancel()

    def close(self) -> None:
        """Cancel what can be cancelled, and wait for the changes to the study that are still queued."""
        self._closed = True
        self.cancel()
        self._media_worker.cancel()
        for queue in (self._quick, self._media, self._long):
            queue.shutdown()
        self._media_worker.close()

    def _submit(
        self, queue: ThreadPoolExecutor, work: Callable[[], T], then: Callable[[T], object], failed: Failed
    ) -> None:
        def run() -> None:
            outcome: Callable[[], object]
            try:
                outcome = partial(then, work())
            except Exception as error:
                outcome = partial(failed, in_console(explain(error, self.study).message))
            self._handed_back.emit(outcome)

        if not self._closed:
            self.pending += 1
            queue.submit(run)

    def _deliver(self, outcome: Callable[[], object]) -> None:
        self.pending -= 1
        if not self._closed:
            outcome()
