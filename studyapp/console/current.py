"""The study that is open. Every change goes through here, and all screens then show the same fresh snapshot."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from sessions.design import design_changes
from sessions.plan import plan_text
from studyapp.console.jobs import Jobs
from studyapp.console.models.building import outdated_files
from studyapp.console.models.changing import Change, History, edit_plan, warning_for
from studyapp.console.models.snapshot import Snapshot, read_snapshot
from studyapp.console.widgets.dialogs import Form, confirm

Then = Callable[[], object] | None


class CurrentStudy(QObject):
    changed = Signal()
    noticed = Signal(str, str)
    """A sentence for the operator, and its level: `ok`, `warning` or `problem`."""
    mended = Signal(str)
    """A notice that no longer holds."""
    page_wanted = Signal(str)
    study_wanted = Signal(Path)
    session_wanted = Signal(str, str, str)
    """The subject, the session, and the video to repeat or nothing."""

    def __init__(self, parent: QWidget, folder: Path, snapshot: Snapshot, jobs: Jobs) -> None:
        super().__init__(parent)
        self.folder, self.snapshot, self.jobs = folder, snapshot, jobs
        self.in_session = False
        self.notes_shown: set[str] = set()
        """On how traces are read. Building does not repeat them."""
        self.history = History(snapshot.text)
        """Changed only by quick jobs, so that it sees the texts in their order."""
        self._last_read = snapshot
        """Likewise. A large study takes a while to compare, so that is done where it is read."""
        self._window = parent
        self._reads = 0
        self._stale = False
        self._trouble = ""
        self._waiting: list[Callable[[], object]] = []
        self._compared: object = None
        if not snapshot.raters:  # the first subject must not get a video that was left unbuilt last time
            self.find_outdated()

    @property
    def is_saving(self) -> bool:
        return bool(self._waiting)

    def refresh(self, then: Then = None) -> None:
        """Read the study again. `then` follows once the screens show it."""

        def read() -> tuple[Snapshot, bool]:
            before, self._last_read = self._last_read, read_snapshot(self.folder)
            self.history.see(self._last_read.text)
            return self._last_read, self._last_read != before

        def show(found: tuple[Snapshot, bool]) -> None:
            self._reads -= 1
            old, (snapshot, differs) = self.snapshot, found
            unbuilt = frozenset(file for file in old.outdated if old.stamps.get(file) == snapshot.stamps.get(file))
            self._stale |= differs or unbuilt != old.outdated
            self.snapshot = replace(snapshot, outdated=unbuilt)
            self._set_trouble("")
            if not self._reads:  # an older snapshot would briefly undo what was just typed
                self._publish()

        def fail(message: str) -> None:
            self._reads -= 1
            self._waiting.clear()
            self._set_trouble(message)

        self._reads += 1
        self._waiting += [then] if then else []
        self.jobs.quick(read, show, fail)

    def change(self, work: Callable[[], object], then: Then = None) -> None:
        """Do `work` in the background and show the study as it then is. `then` follows only if it worked."""
        worked: list[object] = []
        self._stale = True  # if the change is refused, the fields must go back to what is stored
        self.jobs.quick(work, worked.append)
        self.refresh(lambda: then() if worked and then else None)

    def edit(self, change: Change, then: Then = None) -> None:
        """Change the text of the plan. If that touches what has been rated, the operator is asked first."""
        self._edit(partial(edit_plan, self.folder, change), then)

    def remove(self, change: Change, question: str) -> None:
        """As `edit`, but always asking. Any warning of the lock is part of the same question."""

        def ask(warning: str | None) -> None:
            write = partial(self.change, partial(edit_plan, self.folder, change, agreed=True))
            confirm(self._window, "\n\n".join(filter(None, [question, warning])), "Remove", write)

        self.jobs.quick(partial(warning_for, self.folder, change), ask)

    def step(self, step: int) -> None:
        """Undo with -1, and redo with 1."""
        old, text = self.snapshot.plan, self.snapshot.text

        def take(*, agreed: bool) -> str | None:
            warning = edit_plan(self.folder, partial(self.history.stepped, step=step), agreed=agreed)
            self.history.arrive(plan_text(self.folder), step)
            return warning

        def tell() -> None:
            new = self.snapshot.plan
            changes = "; ".join(design_changes(new, old) if step < 0 else design_changes(old, new))
            if self.snapshot.text != text:
                self.noticed.emit(f"{'Undone' if step < 0 else 'Redone'}{': ' * bool(changes)}{changes}.", "ok")

        self._edit(take, tell)

    def ask_first(self, warning: str | None, then: Callable[[], object], parent: QWidget | None = None) -> None:
        """Go on at once, or once the operator has agreed to the lock's `warning`."""
        if warning:
            confirm(parent or self._window, f"Change the design?\n\n{warning}", "Change it", then)
        else:
            then()

    def find_outdated(self) -> None:
        """Compare the built videos with the plan. It reads the clips, so it is not part of every snapshot."""
        asked = (self.snapshot.text, self.snapshot.stamps)

        def mark(files: list[str]) -> None:
            if self._compared == asked and self.snapshot.outdated != frozenset(files):
                self.snapshot, self._stale = replace(self.snapshot, outdated=frozenset(files)), True
                if not self._reads:
                    self._publish()

        if self.snapshot.has_built and asked != self._compared:
            self._compared = asked
            self.jobs.media(partial(outdated_files, self.folder, self.snapshot.text), mark, lambda _: mark([]))

    def change_from(self, form: Form, work: Callable[[], object], then: Then = None) -> None:
        """As `change`, but a refusal is shown in the form, which stays open."""

        def done(_: object) -> None:
            form.accept()
            self.refresh(then)

        form.send(self.jobs, work, done)

    def edit_from(self, form: Form, change: Change, then: Then = None) -> None:
        """As `edit`. The form stays open if the change is refused, or not agreed to."""

        def answer(warning: str | None) -> None:
            if warning:
                form.refuse("")
                agreed = partial(edit_plan, self.folder, change, agreed=True)
                self.ask_first(warning, partial(self.change_from, form, agreed, then), form)
            else:
                form.accept()
                self.refresh(then)

        form.send(self.jobs, partial(edit_plan, self.folder, change), answer)

    def report(self, message: str) -> None:
        """Say what a long job achieved, and show it."""
        self.noticed.emit(message, "ok")
        self.refresh()

    def _edit(self, write: Callable[..., str | None], then: Then) -> None:
        warnings: list[str | None] = []

        def answer() -> None:
            if warnings[0]:
                self.ask_first(warnings[0], partial(self.change, partial(write, agreed=True), then))
            elif then:
                then()

        self.change(lambda: warnings.append(write(agreed=False)), answer)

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
