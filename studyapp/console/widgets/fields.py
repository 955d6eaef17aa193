"""Fields that need more than Qt's own."""

import re
from collections.abc import Mapping
from typing import Any

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QFocusEvent, QGuiApplication, QWheelEvent
from PySide6.QtWidgets import QCheckBox, QComboBox, QDoubleSpinBox, QFormLayout, QPlainTextEdit

from sessions.keys import Key
from studyapp.console.widgets.controls import caption
from studyapp.player.screen.monitors import describe_monitor

_PAUSE_MS = 500


def typed_list(text: str) -> list[str]:
    """What was typed with commas or semicolons between."""
    return [part.strip() for part in re.split("[,;]", text) if part.strip()]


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
        if event.reason() != Qt.FocusReason.PopupFocusReason:  # its own menu, as for pasting
            self.report()

    def report(self) -> None:
        if self.document().isModified():
            self.document().setModified(False)
            self.edited.emit(self.toPlainText())


class Number(QDoubleSpinBox):
    """A number, reported when the operator leaves it or pauses, so that a run of steps is one change."""

    edited = Signal(float)

    def __init__(self, lowest: float, highest: float, unit: str = "", *, decimals: int = 0, step: float = 1) -> None:
        super().__init__()
        self.setMaximum(highest)
        self.show_steps(decimals, lowest, step)
        self.setSuffix(unit)
        self.setKeyboardTracking(False)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setCorrectionMode(QDoubleSpinBox.CorrectionMode.CorrectToNearestValue)
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MS)
        self._pause.timeout.connect(self._report)
        self._shown = self.value()
        self.editingFinished.connect(self._report)

    @property
    def number(self) -> float:
        """An `int` if it is whole, as the plan should have it."""
        self.interpretText()
        return int(self.value()) if self.value().is_integer() else self.value()

    def show_steps(self, decimals: int, lowest: float, step: float) -> None:
        if (decimals, lowest, step) != (self.decimals(), self.minimum(), self.singleStep()):
            self.setDecimals(decimals)
            self.setMinimum(lowest)
            self.setSingleStep(step)

    def show_value(self, value: float) -> None:
        """Never over what is being entered."""
        if not self._pause.isActive() and not self.lineEdit().isModified():
            self.setValue(value)
            self._shown = self.value()

    def stepBy(self, steps: int) -> None:
        super().stepBy(steps)
        self._pause.start()

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()

    def _report(self) -> None:
        self._pause.stop()
        self.lineEdit().setModified(False)
        if self.value() != self._shown:
            self._shown = self.value()
            self.edited.emit(self._shown)


class Options(QComboBox):
    """A drop-down list of values. The wheel passes it by, as each choice is saved at once."""

    def __init__(self, options: Mapping[str, object]) -> None:
        super().__init__()
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(20)
        self.offer(options)

    def offer(self, options: Mapping[str, object]) -> None:
        if list(options) != [self.itemText(index) for index in range(self.count())]:
            self.clear()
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


class KeyField:
    """The row of a form for a key of the plan that is a switch, a choice or a number."""

    def __init__(self, form: QFormLayout, key: Key, value: object, options: Options | None = None) -> None:
        self.key = key
        self.widget: QCheckBox | Options | Number
        if isinstance(value, bool):
            self.widget = QCheckBox(key.caption)
            self.edited = self.widget.clicked
        elif options or key.choices:
            self.widget = options or Options(key.choices or {})
            self.edited = self.widget.activated
        else:
            self.widget = number_for(key)
            self.edited = self.widget.edited
        if isinstance(value, bool):
            form.addRow(self.widget)
        else:
            form.addRow(caption(key.caption, self.widget), self.widget)
        self.show_value(value)

    @property
    def value(self) -> Any:
        """As the plan should have it."""
        if isinstance(box := self.widget, Number):
            number = box.number / self.key.scale if self.key.scale > 1 else box.number
            return None if self.key.unset and box.value() == box.minimum() else number
        return box.isChecked() if isinstance(box, QCheckBox) else box.currentData()

    def show_value(self, value: Any) -> None:
        if isinstance(box := self.widget, Number):
            box.show_value(box.minimum() if value is None else value * self.key.scale)
        elif isinstance(box, QCheckBox):
            box.setChecked(value)
        else:
            box.show_value(value)


def number_for(key: Key) -> Number:
    """If the key can be unset, one step below its lowest stands for that."""
    lowest = (key.lowest or 0) - key.step * bool(key.unset)
    box = Number(lowest, 10**6 if key.highest is None else key.highest, key.unit, decimals=key.decimals, step=key.step)
    box.setSpecialValueText(key.unset)
    return box
