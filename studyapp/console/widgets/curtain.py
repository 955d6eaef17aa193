"""What covers the console while a subject sits at its monitor, as the console shows names, roles and remarks."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QFrame, QMainWindow

from studyapp.console.widgets.controls import button, column, label, row

_KEYS = "Ctrl+Return"


class Curtain(QFrame):
    """It takes no focus and no plain key, so the subject's Space does not lift it."""

    def __init__(self, window: QMainWindow, lifted: Callable[[], object]) -> None:
        super().__init__(window)
        self._window, self._lifted = window, lifted
        self.setStyleSheet("Curtain { background: #808080; } QLabel { color: white; }")
        self._heading, self._text = label(kind="title"), label(kind="heading")
        for words in (self._heading, self._text):
            words.setAlignment(Qt.AlignmentFlag.AlignCenter)
        keys = QKeySequence(_KEYS)
        take_over = button(f"Operator ({keys.toString(QKeySequence.SequenceFormat.NativeText)})", self.lift)
        take_over.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        QShortcut(keys, self).activated.connect(self.lift)
        self.setLayout(column(None, self._heading, self._text, None, row(None, take_over)))
        self._show_console(False)
        window.installEventFilter(self)
        self.setGeometry(window.rect())
        self.show()

    def say(self, heading: str, text: str) -> None:
        self._heading.setText(heading)
        self._text.setText(text)

    def lift(self) -> None:
        self._window.removeEventFilter(self)
        self.hide()
        self._show_console(True)
        self.deleteLater()
        self._lifted()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self.setGeometry(self._window.rect())
        return False

    def _show_console(self, shown: bool) -> None:
        for part in filter(None, (self._window.centralWidget(), self._window.menuBar())):
            part.setVisible(shown)
