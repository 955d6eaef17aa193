"""Messages, questions, forms and file choosers. None waits in a loop of its own: each calls back."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from PySide6.QtCore import Qt, QTimer, QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import (
    QApplication,
    QDialog,
    QFileDialog,
    QFormLayout,
    QFrame,
    QLineEdit,
    QMessageBox,
    QScrollArea,
    QWidget,
)

from studyapp.console.jobs import Jobs
from studyapp.console.models.worker import Task
from studyapp.console.widgets.controls import button, caption, column, label, panel, row

T = TypeVar("T")

_LONGEST_MESSAGE = 1500  # characters; more would push the buttons off a small screen


def complain(parent: QWidget, message: str) -> None:
    if not any(box.isVisible() and box.text() == message for box in parent.window().findChildren(QMessageBox)):
        _message_box(parent, QMessageBox.Icon.Warning, message).open()


def inform(parent: QWidget, message: str) -> None:
    _message_box(parent, QMessageBox.Icon.Information, message).open()


def confirm(parent: QWidget, question: str, verb: str, then: Callable[[], object]) -> None:
    """Ask before a step that is hard to undo. Enter and Escape both decline."""
    box = _message_box(parent, QMessageBox.Icon.Question, question)
    box.addButton(verb, QMessageBox.ButtonRole.AcceptRole).clicked.connect(lambda: then())
    box.setDefaultButton(box.addButton(QMessageBox.StandardButton.Cancel))
    box.open()


def reveal(parent: QWidget, path: Path) -> None:
    """Open a file or folder with the program that the system has for it."""
    if not QDesktopServices.openUrl(QUrl.fromLocalFile(str(path))):
        inform(parent, f"This computer has no program set to open it, so open it yourself:\n\n{path}")


class Form(QDialog):
    """Fields, with a button that calls `submit`. That closes the form with `accept`, or calls `refuse`."""

    usual_width = 560

    def __init__(self, parent: QWidget, title: str, advice: str, verb: str, submit: Callable[[], object]) -> None:
        super().__init__(parent)
        _tidy_after(self)
        self.setWindowTitle(title)
        self.fields = form_layout(10)
        self._body = panel(self.fields, 2)
        self._scroller = scrolling(self._body)
        self._refusal = label(kind="problem")
        self.submit = button(verb, submit, primary=True)
        self.submit.setDefault(True)
        self._cancel = button("Cancel", self.reject)
        buttons = row(None, self._cancel, self.submit)
        parts = (label(title, "heading"), label(advice, "muted"), self._scroller, self._refusal, buttons)
        self.setLayout(layout := column(*parts, grow=self._scroller))
        layout.setContentsMargins(20, 18, 20, 18)

    def add(self, text: str, field: QWidget) -> None:
        self.fields.addRow(caption(text, field), field)

    def add_text(self, text: str, value: str = "", hint: str = "") -> QLineEdit:
        field = QLineEdit(value)
        field.setPlaceholderText(hint)
        field.selectAll()
        self.add(text, field)
        return field

    def add_folder(self, text: str, value: str, title: str) -> QLineEdit:
        field = QLineEdit(value)

        def browse() -> None:
            choose_folder(self, title, Path(field.text() or Path.home()), lambda folder: field.setText(str(folder)))

        self.fields.addRow(caption(text, field), row(field, button("&Browse…", browse)))
        return field

    def send(self, jobs: Jobs, work: Callable[[], T], then: Callable[[T], object]) -> None:
        """Do `work` in the background. If it is refused, the form says why and keeps what was typed."""
        self.hold()
        jobs.quick(work, then, self.refuse)

    def hold(self) -> None:
        """Stay as it is until `accept` or `refuse`."""
        self.submit.setEnabled(False)
        self._cancel.setEnabled(False)

    def send_long(self, jobs: Jobs, title: str, task: Task[T], then: Callable[[T], object]) -> None:
        """Step aside for a long job, and come back with what was typed if that is refused."""

        def done(result: T) -> None:
            self.accept()
            then(result)

        def come_back(message: str) -> None:
            self.refuse(message)
            self.open()

        self.hide()
        _refocus(self)
        jobs.cancelled.connect(self.deleteLater)
        jobs.long(title, task, done, come_back)

    def reject(self) -> None:
        if self._cancel.isEnabled():
            super().reject()

    def refuse(self, message: str) -> None:
        self._refusal.setText(message)
        self.submit.setEnabled(True)
        self._cancel.setEnabled(True)
        self._fit()

    def open(self) -> None:
        fields = [w for w in self._body.findChildren(QWidget) if w.parent() is self._body and w.focusPolicy().value & 1]
        chain = [*fields, self.submit, self._cancel]
        for index in range(1, len(chain)):
            self.setTabOrder(chain[index - 1], chain[index])
        next(widget for widget in chain if widget.isEnabled()).setFocus()
        self._fit()
        super().open()

    def _fit(self) -> None:
        self._refusal.setVisible(bool(self._refusal.text()))
        self._body.ensurePolished()
        wanted = max(self._body.sizeHint().height(), self._body.heightForWidth(self.usual_width - 40))
        self._scroller.setMinimumHeight(min(wanted, self.screen().availableGeometry().height() - 280))
        self.setMinimumWidth(self.usual_width)
        self.resize(self.usual_width, self.heightForWidth(self.usual_width))


def form_layout(spacing: int) -> QFormLayout:
    layout = QFormLayout()
    layout.setSpacing(spacing)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    return layout


def scrolling(content: QWidget) -> QScrollArea:
    area = QScrollArea()
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidgetResizable(True)
    area.setWidget(content)
    content.setAutoFillBackground(False)
    area.viewport().setAutoFillBackground(False)
    return area


def choose_folder(parent: QWidget, title: str, start: Path, then: Callable[[Path], object]) -> None:
    dialog = _file_dialog(parent, title, start, [])
    dialog.setFileMode(QFileDialog.FileMode.Directory)
    dialog.accepted.connect(lambda: then(Path(dialog.selectedFiles()[0])))
    dialog.open()


def choose_files(
    parent: QWidget, title: str, start: Path, kinds: Sequence[str], then: Callable[[list[Path]], object]
) -> None:
    dialog = _file_dialog(parent, title, start, [*kinds, "All files (*)"])
    dialog.setFileMode(QFileDialog.FileMode.ExistingFiles)
    dialog.accepted.connect(lambda: then([Path(file) for file in dialog.selectedFiles()]))
    dialog.open()


def choose_file(parent: QWidget, title: str, start: Path, kinds: Sequence[str], then: Callable[[Path], object]) -> None:
    dialog = _file_dialog(parent, title, start, [*kinds, "All files (*)"])
    dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    dialog.accepted.connect(lambda: then(Path(dialog.selectedFiles()[0])))
    dialog.open()


def choose_target(parent: QWidget, title: str, suggestion: Path, kind: str, then: Callable[[Path], object]) -> None:
    """Ask where to save. The dialog itself asks before a file is replaced."""
    dialog = _file_dialog(parent, title, suggestion.parent, [f"{kind} (*{suggestion.suffix})"])
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(suggestion.suffix)
    dialog.selectFile(suggestion.name)
    dialog.accepted.connect(lambda: then(Path(dialog.selectedFiles()[0])))
    dialog.open()


def _file_dialog(parent: QWidget, title: str, start: Path, kinds: list[str]) -> QFileDialog:
    dialog = QFileDialog(parent.window(), title, str(start))
    _tidy_after(dialog)
    if kinds:
        dialog.setNameFilters(kinds)
    return dialog


def _message_box(parent: QWidget, icon: QMessageBox.Icon, message: str) -> QMessageBox:
    box = QMessageBox(parent.window())
    _tidy_after(box)
    box.setWindowTitle("studyapp")
    box.setIcon(icon)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    box.setText(message if len(message) <= _LONGEST_MESSAGE else f"{message[:_LONGEST_MESSAGE]}…")
    if len(message) > _LONGEST_MESSAGE:
        box.setDetailedText(message)
    return box


def _tidy_after(dialog: QDialog) -> None:
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.finished.connect(lambda: _refocus(dialog))


def _refocus(dialog: QDialog) -> None:
    """A bare X screen has no window manager to hand the keyboard back."""
    if parent := dialog.parentWidget():
        QTimer.singleShot(0, parent, lambda: (QApplication.activeModalWidget() or parent).activateWindow())
