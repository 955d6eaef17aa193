"""The console's window: its menus, and which study it shows. The study's code is loaded after the window is up."""

import gc
import importlib
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QEvent, QSize, QTimer
from PySide6.QtGui import QAction, QActionGroup, QCloseEvent, QKeySequence
from PySide6.QtWidgets import QDialog, QMainWindow, QMenu, QStackedWidget

from studyapp import __version__
from studyapp.console.jobs import Jobs
from studyapp.console.models import tasks
from studyapp.console.models.preferences import APPEARANCES, load_preferences
from studyapp.console.models.wording import in_console
from studyapp.console.pages.start import StartPage, ask_new_study
from studyapp.console.widgets import dialogs, theme
from studyapp.console.widgets.bars import JobBar, NoticeBar
from studyapp.console.widgets.controls import column, panel
from studyapp.error_messages import explain
from studyapp.system.shortcut import make_shortcut

if TYPE_CHECKING:
    from studyapp.console.models.snapshot import Snapshot
    from studyapp.console.workspace import Workspace

_SIZE = QSize(1280, 760)
_TITLE_BAR = QSize(16, 48)


class _Screens(QStackedWidget):
    """Shrinks as far as it can before it is scrolled, which only a very small screen needs."""

    def heightForWidth(self, width: int) -> int:
        return self.minimumSizeHint().height()


class Window(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.preferences = load_preferences()
        self.jobs = Jobs(self)
        self.workspace: Workspace | None = None
        self._style = ""
        self._study_actions: list[QAction] = []
        if self.preferences.appearance != "system":
            theme.choose_palette(self.preferences.appearance)
        self._restyle()
        self.start = StartPage(self._new, self._choose, self._demo, self.open_study)
        self._stack = _Screens()
        self._stack.addWidget(self.start)
        self.notices = NoticeBar()
        self.job_bar = JobBar(self.jobs)
        screens = dialogs.scrolling(self._stack)
        self.setCentralWidget(panel(column(screens, self.notices, self.job_bar, grow=screens, spacing=0)))
        self._add_menus()
        self.jobs.started.connect(self.notices.clear)
        self.jobs.warned.connect(self._warn)
        self.jobs.cancelled.connect(self._after_cancel)
        self.jobs.failed.connect(self._complain)
        self._show(None)
        self.resize(_SIZE.boundedTo(self.screen().availableSize() - _TITLE_BAR))
        QTimer.singleShot(50, self, lambda: self.jobs.quick(_load_study_code, lambda _: None))

    def open_study(self, folder: Path) -> None:
        folder = (folder.parent if folder.name == "study.toml" else folder).absolute()

        def show(snapshot: "Snapshot") -> None:
            from studyapp.console.current import CurrentStudy
            from studyapp.console.workspace import Workspace

            self.jobs.end()
            self.preferences.remember(folder)
            study = CurrentStudy(self, folder, snapshot, self.jobs)
            study.noticed.connect(self.notices.add)
            study.mended.connect(self.notices.withdraw)
            study.study_wanted.connect(self.open_study)
            workspace = Workspace(study, self.close_study)
            workspace.steps.currentRowChanged.connect(self.notices.clear_if_well)
            self._show(workspace)

        def fail(message: str) -> None:
            self.jobs.end()
            if (folder / "study.toml").is_file():
                dialogs.confirm(self, message, "Show the folder", partial(dialogs.reveal, self, folder))
            else:
                self.preferences.forget(folder)
                self.start.list_recent(self.preferences.recent)
                self._complain(f"{folder} holds no study. Choose the folder that has study.toml in it, or New study.")

        if self._may_leave(partial(self.open_study, folder)) and self.jobs.begin(f"Opening {folder.name}", None):
            self.jobs.quick(partial(_read, folder), show, fail)

    def close_study(self) -> None:
        if self.jobs.is_free() and self._may_leave(self.close_study):
            self.notices.clear()
            self._show(None)

    def show_error(self, error: BaseException) -> None:
        self._complain(in_console(explain(error, self.jobs.study).message))

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.ActivationChange and self.isActiveWindow() and self.workspace:
            self.workspace.refresh()  # the plan may have been edited, or a command run, meanwhile

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ApplicationPaletteChange:
            QTimer.singleShot(0, self, self._restyle)
        return super().event(event)

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.workspace and self.workspace.study.in_session:
            event.ignore()
            self.notices.add("A subject is rating. Stop the session before you close the console.", "warning")
        elif self.jobs.can_cancel:
            event.ignore()
            question = f"The console is busy: {self.jobs.title}. Cancel that and quit? What is finished is kept."
            dialogs.confirm(self, question, "Quit", self._quit)
        elif self._may_leave(self.close):
            self.hide()
            self.jobs.close()
        else:
            event.ignore()

    def _quit(self) -> None:
        self.jobs.cancel()
        self.close()

    def _may_leave(self, again: Callable[[], object]) -> bool:
        """Not while a change is being saved. `again` then follows, unless the change has led to a question."""

        def go_on() -> None:
            if not any(dialog.isVisible() for dialog in self.findChildren(QDialog)):
                again()

        if focused := self.focusWidget():
            focused.clearFocus()  # a field saves itself when it loses the focus
        if not (self.workspace and self.workspace.study.is_saving):
            return True
        self.workspace.study.refresh(go_on)
        return False

    def _show(self, workspace: "Workspace | None") -> None:
        if self.workspace:
            self._stack.removeWidget(self.workspace)
            self.workspace.retire()
        self.workspace = workspace
        self.jobs.study = workspace.study.folder if workspace else None
        for action in self._study_actions:
            action.setEnabled(workspace is not None)
        self.setWindowTitle(f"{workspace.study.folder.name} – studyapp" if workspace else "studyapp")
        if workspace:
            self._stack.setCurrentIndex(self._stack.addWidget(workspace))
            workspace.steps.setFocus()
        else:
            self.start.list_recent(self.preferences.recent)
            self.start.new.setFocus()

    def _add_menus(self) -> None:
        study = self.menuBar().addMenu("&File")
        _add(study, "&New study…", "Ctrl+N", self._new)
        _add(study, "&Open a study…", "Ctrl+O", self._choose)
        _add(study, "Try the &demo", "", self._demo)
        study.addSeparator()
        self._add_for_study(study, "&Import ratings…", "Ctrl+I", lambda shown: shown.import_ratings())
        self._add_for_study(study, "&Merge another station…", "Ctrl+Shift+M", lambda shown: shown.merge())
        self._add_for_study(study, "&Back up to a folder…", "Ctrl+B", lambda shown: shown.back_up())
        self._add_for_study(study, "Show the study's &folder", "", lambda shown: shown.reveal(""))
        self._add_for_study(study, "&Edit study.toml", "", lambda shown: shown.reveal("study.toml"))
        study.addSeparator()
        self._add_for_study(study, "&Close the study", "Ctrl+W", lambda shown: self.close_study())
        _add(study, "Make a desktop &shortcut", "", self._make_shortcut)
        _add(study, "&Quit", "Ctrl+Q", self.close)
        view = self.menuBar().addMenu("&View")
        for number, step in enumerate(("Design", "Station check", "Subjects", "Review"), 1):
            self._add_for_study(view, step, f"Ctrl+{number}", partial(_go, step))
        self._add_for_study(view, "&Refresh", "F5", lambda shown: shown.refresh())
        view.addSeparator()
        colours = QActionGroup(self)
        for appearance in APPEARANCES:
            action = _add(view, f"&{appearance.title()} colours", "", partial(self._set_appearance, appearance))
            action.setCheckable(True)
            action.setChecked(appearance == self.preferences.appearance)
            colours.addAction(action)
        about = f"studyapp {__version__}\nContinuous subjective studies of video quality."
        help_menu = self.menuBar().addMenu("&Help")
        _add(help_menu, "Write a report for a &bug…", "", self._report_bug)
        _add(help_menu, "&About studyapp", "", partial(dialogs.inform, self, about))

    def _report_bug(self) -> None:
        def write(path: Path) -> None:
            task = partial(tasks.report_bug, self.jobs.study, path)
            self.jobs.long("Writing the report", task, partial(dialogs.inform, self))

        if self.jobs.is_free():
            suggestion = self._usual_place() / "studyapp-bug-report.txt"
            dialogs.choose_target(self, "Write a report for a bug", suggestion, "Text", write)

    def _add_for_study(self, menu: QMenu, text: str, keys: str, act: Callable[["Workspace"], object]) -> None:
        self._study_actions.append(_add(menu, text, keys, lambda: act(self.workspace) if self.workspace else None))

    def _new(self) -> None:
        if self.jobs.is_free():
            ask_new_study(self, self.jobs, self._usual_place(), self.open_study)

    def _choose(self) -> None:
        if self.jobs.is_free():
            dialogs.choose_folder(self, "Open a study's folder", self._usual_place(), self.open_study)

    def _demo(self) -> None:
        self.jobs.long("Making the demo study", tasks.make_demo, self.open_study)

    def _make_shortcut(self) -> None:
        self.jobs.quick(make_shortcut, lambda made: self.notices.add(f"Made {made}.", "ok"))

    def _usual_place(self) -> Path:
        return Path(self.preferences.recent[0]).parent if self.preferences.recent else Path.home()

    def _set_appearance(self, appearance: str) -> None:
        self.preferences.appearance = appearance
        self.preferences.save()
        theme.choose_palette(appearance)

    def _restyle(self) -> None:
        if (style := theme.style_sheet()) != self._style:
            self._style = style
            self.setStyleSheet(style)
            if self.workspace:
                self.workspace.study.changed.emit()  # the colours of list items are set as they are filled

    def _warn(self, message: str) -> None:
        self.notices.add(message, "warning")

    def _after_cancel(self, message: str) -> None:
        self._warn(message)
        if self.workspace:
            self.workspace.refresh()

    def _complain(self, message: str) -> None:
        if self.workspace and self.workspace.study.in_session:
            self.notices.add(message, "problem")  # a dialog would take the focus from the subject
        else:
            dialogs.complain(self, message)


def _add(menu: QMenu, text: str, keys: str, act: Callable[[], object]) -> QAction:
    action = menu.addAction(text)
    action.setShortcut(QKeySequence(keys))
    action.triggered.connect(lambda: act())
    return action


def _go(step: str, workspace: "Workspace") -> None:
    workspace.go(step)


@cache
def _load_study_code() -> None:
    importlib.import_module("studyapp.console.workspace")
    gc.freeze()  # a collection holds up every thread, and need not go through the libraries' objects


def _read(folder: Path) -> "Snapshot":
    from studyapp.console.models.snapshot import read_snapshot

    _load_study_code()
    return read_snapshot(folder)
