"""Fields that need more than Qt's own."""

from PySide6.QtCore import Signal
from PySide6.QtGui import QFocusEvent, QGuiApplication, QWheelEvent
from PySide6.QtWidgets import QComboBox, QPlainTextEdit

from studyapp.player.monitors import describe_monitor


class TextBox(QPlainTextEdit):
    """Several lines of text, reported when the operator leaves them changed. Tab moves on."""

    edited = Signal(str)

    def __init__(self, hint: str) -> None:
        super().__init__()
        self.setPlaceholderText(hint)
        self.setTabChangesFocus(True)

    def show_text(self, text: str) -> None:
        """Never over what is being typed."""
        if not self.document().isModified() and text != self.toPlainText():
            self.setPlainText(text)
            self.document().setModified(False)

    def focusOutEvent(self, event: QFocusEvent) -> None:
        super().focusOutEvent(event)
        if self.document().isModified():
            self.document().setModified(False)
            self.edited.emit(self.toPlainText())


class Options(QComboBox):
    """A drop-down list of values. The wheel passes it by, as each choice is saved at once."""

    def __init__(self, options: dict[str, object]) -> None:
        super().__init__()
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(20)
        for text, value in options.items():
            self.addItem(text, value)

    def show_value(self, value: object) -> None:
        self.setCurrentIndex(next((index for index in range(self.count()) if self.itemData(index) == value), -1))

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class MonitorOptions(Options):
    """The monitors that are connected now, as the plan's `monitor` names them."""

    def __init__(self) -> None:
        super().__init__({})

    def show_value(self, value: object) -> None:
        self.clear()
        self.addItem("The primary monitor", None)
        for number, screen in enumerate(QGuiApplication.screens(), 1):
            self.addItem(f"{number}: {describe_monitor(screen)}", number)
        super().show_value(value)
        if self.currentIndex() < 0:
            self.addItem(f"{value} (as in study.toml)", value)
            self.setCurrentIndex(self.count() - 1)
