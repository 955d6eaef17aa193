"""The study that is open. Every change goes through here, and all screens then show the same fresh snapshot."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from studyapp.console.jobs import Jobs
from studyapp.console.models.snapshot import Snapshot, edit_plan, read_snapshot
from studyapp.console.widgets.dialogs import Form


class CurrentStudy(QObject):
    changed = Signal()
    noticed = Signal(str, str)
    """A sentence for the operator, and its level: `ok`, `warning` or `problem`."""
    mended = Signal(str)
    """A notice that no longer holds."""
    page_wanted = Signal(str)
    session_wanted = Signal(str, str, str)
    """The subject, the session, and the video to repeat or nothing."""

    def __init__(self, parent: QObject, folder: Path, snapshot: Snapshot, jobs: Jobs) -> None:
        super().__init__(parent)
        self.folder, self.snapshot, self.jobs = folder, snapshot, jobs
        self.in_session = False
        self._reads = 0
        self._stale = False
        self._trouble = ""
        self._waiting: list[Callable[[], object]] = []

    def refresh(self, then: Callable[[], object] | None = None) -> None:
        """Read the study again. `then` follows once the screens show it."""

        def show(snapshot: Snapshot) -> None:
            self._reads -= 1
            self._stale |= snapshot != self.snapshot
            self.snapshot = snapshot
            self._set_trouble("")
            if not self._reads:  # an older snapshot would briefly undo what was just typed
                self._publish()

        def fail(message: str) -> None:
            self._reads -= 1
            self._waiting.clear()
            self._set_trouble(message)

        self._reads += 1
        self._waiting += [then] if then else []
        self.jobs.quick(partial(read_snapshot, self.folder), show, fail)

    def change(self, work: Callable[[], object], then: Callable[[], object] | None = None) -> None:
        """Do `work` in the background and show the study as it then is. `then` follows only if it worked."""
        worked: list[object] = []
        self._stale = True  # if the change is refused, the fields must go back to what is stored
        self.jobs.quick(work, worked.append)
        self.refresh(lambda: then() if worked and then else None)

    def edit(self, change: Callable[[str], str], then: Callable[[], object] | None = None) -> None:
        """Change the text of the plan."""
        self.change(partial(edit_plan, self.folder, change), then)

    def change_from(self, form: Form, work: Callable[[], object], then: Callable[[], object] | None = None) -> None:
        """As `change`, but a refusal is shown in the form, which stays open."""

        def done(_: object) -> None:
            form.accept()
            self.refresh(then)

        form.send(self.jobs, work, done)

    def edit_from(self, form: Form, change: Callable[[str], str], then: Callable[[], object] | None = None) -> None:
        self.change_from(form, partial(edit_plan, self.folder, change), then)

    def report(self, message: str) -> None:
        """Say what a long job achieved, and show it."""
        self.noticed.emit(message, "ok")
        self.refresh()

    def _publish(self) -> None:
        stale, waiting = self._stale, self._waiting
        self._stale, self._waiting = False, []
        if stale:
            self.changed.emit()
        for then in waiting:
            then()

    def _set_trouble(self, message: str) -> None:
        if self._trouble not in ("", message):
            self.mended.emit(self._trouble)
        if message:
            self.noticed.emit(message, "problem")
        self._trouble = message
