"""An open study: the four steps down the side, and the screen of the one that is chosen."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QListWidget, QStackedWidget, QWidget

from assets.wording import plural
from studyapp.console.current import CurrentStudy
from studyapp.console.models.snapshot import Snapshot
from studyapp.console.pages import exchange
from studyapp.console.pages.check import CheckPage
from studyapp.console.pages.design.page import DesignPage
from studyapp.console.pages.live import LivePage
from studyapp.console.pages.page import Page
from studyapp.console.pages.review import ReviewPage
from studyapp.console.pages.subjects import SubjectsPage
from studyapp.console.widgets import dialogs
from studyapp.console.widgets.controls import button, column, label, panel, row, tooltip

_PAGES: dict[str, Callable[[CurrentStudy], Page]] = {
    "Design": DesignPage,
    "Station check": CheckPage,
    "Subjects": SubjectsPage,
    "Review": ReviewPage,
}


class Workspace(QWidget):
    def __init__(self, study: CurrentStudy, close_study: Callable[[], None]) -> None:
        super().__init__()
        self.study = study
        self.live: LivePage | None = None
        self._pages: dict[str, Page] = {}
        self._name = label(kind="heading")
        self._name.setToolTip(tooltip(str(study.folder)))
        self._simulated = label("Has simulated ratings", "warning")
        self.steps = QListWidget()
        self.steps.setObjectName("steps")
        self.steps.setAccessibleName("Steps")
        self.steps.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.steps.addItems(list(_PAGES))
        parts = (self._name, self._simulated, self.steps, button("Close the study", close_study))
        self._side = panel(column(*parts, grow=self.steps), 12, "side")
        self._side.setFixedWidth(200)
        self._stack = QStackedWidget()
        self.setLayout(layout := row(self._side, self._stack, grow=self._stack, spacing=0))
        layout.setContentsMargins(0, 0, 0, 0)
        self.steps.currentRowChanged.connect(self._show_step)
        study.changed.connect(self._describe)
        study.page_wanted.connect(self.go)
        study.session_wanted.connect(self._run_session)
        self._describe()
        self.go("Subjects" if study.snapshot.status.subjects else "Design")

    def go(self, step: str) -> None:
        if not self.study.in_session:
            self.steps.setCurrentRow(list(_PAGES).index(step))

    def refresh(self) -> None:
        if not self.study.in_session:  # reading the record holds up the session's writes
            self.study.refresh()

    def reveal(self, name: str) -> None:
        dialogs.reveal(self, self.study.folder / name)

    def import_ratings(self) -> None:
        exchange.ask_import(self, self.study)

    def merge(self) -> None:
        exchange.ask_merge(self, self.study)

    def back_up(self) -> None:
        exchange.ask_backup(self, self.study)

    def retire(self) -> None:
        """Go, once the answers to what the pages asked for have had their turn."""
        self.hide()
        self.study.blockSignals(True)
        self.study.jobs.when_idle(self.deleteLater)
        self.study.jobs.when_idle(self.study.deleteLater)

    def _show_step(self, index: int) -> None:
        step = list(_PAGES)[index]
        if step not in self._pages:
            self._pages[step] = _PAGES[step](self.study)
            self._stack.addWidget(self._pages[step])
        self._stack.setCurrentWidget(self._pages[step])

    def _describe(self) -> None:
        snapshot = self.study.snapshot
        self._name.setText(snapshot.plan.name)
        self._simulated.setVisible(any(subject.simulated for subject in snapshot.status.subjects))
        for index, (step, state) in enumerate(zip(_PAGES, _states(snapshot), strict=True)):
            self.steps.item(index).setText(f"{index + 1}  {step}\n    {state}")

    def _run_session(self, subject: str, session: str, repeat: str) -> None:
        if not self.study.jobs.is_free():
            return
        self.live = LivePage(self.study, subject, session, repeat)
        self.live.ended.connect(self._end_session)
        self._stack.setCurrentIndex(self._stack.addWidget(self.live))
        self._side.setEnabled(False)
        self.live.start()

    def _end_session(self) -> None:
        self._side.setEnabled(True)
        self._show_step(self.steps.currentRow())
        self.steps.setFocus()
        if self.live:
            self._stack.removeWidget(self.live)
            self.live.deleteLater()
            self.live = None
        self.refresh()


def _states(snapshot: Snapshot) -> list[str]:
    plan, check = snapshot.plan, snapshot.last_check
    videos = {video.file for session in plan.sessions for video in plan.videos(session)}
    return [
        _count(len(videos & (snapshot.stamps.keys() | snapshot.absent)), "video"),
        check.verdict if check else "not checked yet",
        _count(len(snapshot.status.subjects), "subject"),
        _count(sum(trial.counts for trial in snapshot.trials), "finished trial"),
    ]


def _count(number: int, noun: str) -> str:
    return plural(number, noun) if number else f"no {noun}s"
