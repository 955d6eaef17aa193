"""Works the console as an operator does: by what the buttons and fields say."""

import time

from PySide6.QtCore import QEvent, QPointF, Qt
from PySide6.QtGui import QAction
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QDialog,
    QFileDialog,
    QLabel,
    QLineEdit,
    QTabWidget,
    QWidget,
)

PATIENCE_S = 180


def position_of(graph, x, y):
    """The reverse of `Graph.point_at`."""
    return graph._view.mapFromScene(graph.plot.vb.mapViewToScene(QPointF(x, y))) + graph._view.pos()


class Operator:
    def __init__(self, window):
        self.window = window

    def wait(self, condition, what="the console"):
        deadline = time.monotonic() + PATIENCE_S
        while True:
            QApplication.processEvents()
            QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
            if value := condition():
                return value
            assert time.monotonic() < deadline, f"gave up waiting for {what}; the console says: {self.words()}"
            time.sleep(0.005)

    def settle(self):
        """Wait until no work is left, and what it brought is on screen."""
        for _ in range(2):
            self.wait(lambda: not self.window.jobs.pending and self.window.jobs.title is None)

    @property
    def front(self):
        """The topmost dialog, or else the window."""
        return next((d for d in reversed(self.window.findChildren(QDialog)) if d.isVisible()), self.window)

    def shown(self, kind):
        return [widget for widget in self.front.findChildren(kind) if widget.isVisible()]

    def words(self):
        return "\n".join(label.text() for label in self.shown(QLabel))

    def button(self, text):
        found = [each for each in self.shown(QAbstractButton) if _plain(each.text()).startswith(text)]
        assert found, f"no button says {text!r}; the console says: {self.words()}"
        return min(found, key=lambda each: len(each.text()))

    def press(self, text, settle=True):
        button = self.button(text)
        assert button.isEnabled(), f"{text!r} is disabled"
        button.setFocus()
        QTest.keyClick(button, Qt.Key.Key_Space)
        if settle:
            self.settle()

    def menu(self, text):
        """Choose an entry of the window's menus or of a button's."""
        found = [each for each in self.window.findChildren(QAction) if _plain(each.text()).startswith(text)]
        action = min(found, key=lambda each: len(each.text()))
        assert action.isEnabled(), f"{text!r} is disabled"
        action.trigger()
        self.settle()

    def tab(self, text):
        (tabs,) = self.shown(QTabWidget)
        tabs.setCurrentIndex([tabs.tabText(index) for index in range(tabs.count())].index(text))
        self.settle()

    def field(self, name):
        return next(widget for widget in self.shown(QWidget) if widget.accessibleName().startswith(name))

    def type(self, name, text):
        field = self.field(name)
        editor = field.lineEdit() if hasattr(field, "lineEdit") else field
        editor.setFocus()
        editor.selectAll()
        if isinstance(editor, QLineEdit):
            editor.insert(text)
        else:
            editor.insertPlainText(text)

    def pick(self, name, text):
        box = self.field(name)
        index = box.findText(text, Qt.MatchFlag.MatchStartsWith)
        assert index >= 0, f"{name} does not offer {text!r}"
        box.setCurrentIndex(index)
        box.activated.emit(index)
        self.settle()

    def choose(self, *paths, settle=True):
        """Answer the file dialog."""
        dialog = self.front
        assert isinstance(dialog, QFileDialog), self.words()
        dialog.setDirectory(str(paths[0].parent))
        names = paths[0].name if len(paths) == 1 else " ".join(f'"{path.name}"' for path in paths)
        dialog.findChild(QLineEdit, "fileNameEdit").setText(names)
        dialog.accept()
        if settle:
            self.settle()

    def rows(self, name):
        model = self.field(name).model()
        return [
            [(model.index(row, column).data() or "").strip() for column in range(model.columnCount())]
            for row in range(model.rowCount())
        ]

    def select(self, name, row, column=0):
        view = self.field(name)
        view.setCurrentIndex(view.model().index(row, column))
        self.settle()

    def open(self, folder, step=None):
        self.window.open_study(folder)
        self.settle()
        if step:
            self.menu(step)


def _plain(text):
    return text.replace("&", "")
