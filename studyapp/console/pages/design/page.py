"""Design: the study's videos, what the subject sees, and what they are asked. Each change is saved at once."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QTimer
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QTabWidget, QWidget

from assets.wording import listed, plural
from sessions.editing import named_files
from studyapp.console.command import Command
from studyapp.console.current import CurrentStudy
from studyapp.console.models.locating import any_exists
from studyapp.console.pages.design.options import OptionsTab
from studyapp.console.pages.design.questions import QuestionsTab
from studyapp.console.pages.design.sources import SourcesTab
from studyapp.console.pages.design.streaming import StreamingTab
from studyapp.console.pages.design.videos import VideosTab
from studyapp.console.pages.design.words import WordsTab
from studyapp.console.pages.page import Page
from studyapp.console.widgets.controls import button, column, label, panel, restyle, row, tooltip
from studyapp.console.widgets.dialogs import complain

_LOOK_AGAIN_MS = 1500


class DesignPage(Page):
    def __init__(self, study: CurrentStudy) -> None:
        super().__init__(study)
        self.videos = VideosTab(study)
        self._unmade: dict[str, Callable[[], QWidget]] = {
            "Videos": lambda: self.videos,
            "Streaming": partial(StreamingTab, study, partial(self.videos.choose_clips, self)),
            "Sources": partial(SourcesTab, study),
            "Words": partial(WordsTab, study),
            "The subject's screen": partial(OptionsTab, study),
            "Questions": partial(QuestionsTab, study),
        }
        self.tabs = QTabWidget()
        self.tabs.currentChanged.connect(self._make_tab)
        for name in list(self._unmade):
            self.tabs.addTab(panel(column()), name)
        self._steps = {-1: button("Undo", partial(self._step, -1)), 1: button("Redo", partial(self._step, 1))}
        for step, keys in ((-1, QKeySequence.StandardKey.Undo), (1, QKeySequence.StandardKey.Redo)):
            QShortcut(keys, self, partial(self._step, step))
        preview = button("&Preview as a subject", lambda: study.refresh(self._preview))
        onward = button("&Next: check the station", lambda: study.page_wanted.emit("Station check"))
        self._lock = label(kind="muted")
        title = label("Design", "title", wrap=False)
        header = row(title, None, *self._steps.values(), preview, onward)
        self.setLayout(layout := column(header, self._lock, self.tabs, grow=self.tabs, spacing=2))
        layout.setContentsMargins(20, 14, 20, 10)
        watch = QTimer(self, interval=_LOOK_AGAIN_MS)
        watch.timeout.connect(self._look_for_missing_files)
        watch.start()

    def fill(self) -> None:
        raters = self.study.snapshot.raters
        who = f"{plural(len(raters), 'subject')} {'has' if len(raters) == 1 else 'have'}"
        locked = f"Locked: {who} rated. You are asked before any change that subjects would meet."
        self._lock.setText(locked if raters else "Choose what subjects will see. Every change is saved at once.")
        self._lock.setToolTip(tooltip(listed(raters)))
        restyle(self._lock, "kind", "warning" if raters else "muted")
        for step, control in self._steps.items():
            control.setEnabled(self.study.history.can_step(step))
        self.study.find_outdated()

    def _make_tab(self, index: int) -> None:
        """Only when it is first shown, so that opening a study is quick."""
        holder, make = self.tabs.widget(index), self._unmade.pop(self.tabs.tabText(index), None)
        if make and holder and (layout := holder.layout()):
            layout.addWidget(make())

    def _step(self, step: int) -> None:
        self.tabs.setFocus()  # saves what is being typed, which is then the change to undo
        if self.study.jobs.is_free():
            self.study.step(step)

    def _look_for_missing_files(self) -> None:
        """A file that is put back, or a drive that is plugged in, shows without a key being pressed."""
        study, jobs = self.study, self.study.jobs
        if not self.isVisible() or jobs.title or jobs.pending:
            return
        if missing := [
            study.folder / file for file in named_files(study.snapshot.plan) if file not in study.snapshot.stamps
        ]:
            jobs.media(partial(any_exists, missing), lambda back: study.refresh() if back else None, lambda _: None)

    def _preview(self) -> None:
        study, session = self.study, self.videos.session
        obstacle = study.snapshot.obstacle(session) if session else "There is nothing to show yet. Add some videos."
        if obstacle or not session:
            complain(self, str(obstacle))
            return
        command = Command(self, ["preview", str(study.folder), f"--session={session.name}"])

        def ended() -> None:
            study.jobs.end()
            self.window().activateWindow()
            for warning in command.warnings:
                study.noticed.emit(warning, "warning")
            if command.error:
                complain(self, command.error)

        command.ended.connect(ended)
        if study.jobs.begin("Previewing, with nothing recorded", command.kill, "still"):
            command.start()
