"""From source clips to a German session with a stall, by the mouse and the keys of a real X screen.

This process holds the console, and only looks at it. It asks `test_first_stall` for each click and key.
"""

import time

from PySide6.QtCore import QEvent, QObject, QPoint, Qt
from PySide6.QtWidgets import QAbstractItemView, QApplication, QTabBar

from studyapp.console.app import show_console
from tests.studyapp.console.driving import Operator


class Hand(QObject):
    def __init__(self, operator):
        super().__init__()
        self.operator = operator
        self._released = False
        QApplication.instance().installEventFilter(self)

    def eventFilter(self, watched, event):
        self._released |= event.type() == QEvent.Type.MouseButtonRelease
        return False

    def click(self, widget, point=None, key="", settle=True):
        self.operator.wait(widget.window().windowHandle().isExposed)
        self.pause(0.1)
        point = point or widget.rect().center()
        assert widget.visibleRegion().contains(point), "that would take scrolling"
        place, self._released = widget.mapToGlobal(point), False
        print("do click", place.x(), place.y(), key, flush=True)
        self.operator.wait(lambda: self._released, "the click")
        if settle:
            self.operator.settle()

    def press(self, text, settle=True):
        self.click(self.operator.button(text), settle=settle)

    def click_item(self, view, text, key=""):
        def find():
            rows = range(view.model().rowCount(view.rootIndex()))
            indices = (view.model().index(row, 0, view.rootIndex()) for row in rows)
            return next((view.visualRect(index) for index in indices if text in index.data()), None)

        self.operator.wait(find, text)
        self.pause(QApplication.doubleClickInterval() / 1000)  # or a list that has just opened ignores the click
        self.click(view.viewport(), find().center(), key)

    def name_a_study(self):
        operator = self.operator
        self.press("New study")
        operator.front.activateWindow()  # as a window manager would
        operator.wait(operator.field("Name").hasFocus)
        print("do type pilot", flush=True)
        operator.wait(lambda: operator.field("Name").text() == "pilot")

    def open_files(self, first, last, key):
        files = self.operator.front.findChild(QAbstractItemView, "treeView")
        files = files if files.isVisible() else self.operator.front.findChild(QAbstractItemView, "listView")
        self.click_item(files, first)
        self.click_item(files, last, key)
        self.press("Open")

    def tab(self, text):
        (tabs,) = self.operator.shown(QTabBar)
        self.click(tabs, tabs.tabRect([tabs.tabText(index) for index in range(tabs.count())].index(text)).center())

    def build_and_start(self):
        self.tab("Streaming")
        for text in ("Set up streaming", "Build", "Continue", "Build"):
            self.press(text)
        self.click_item(self.operator.field("Steps"), "Subjects")
        for text in ("Register the first", "Has given informed consent", "Register"):
            self.click(button := self.operator.button(text), QPoint(10, button.height() // 2))
        self.press("Start the session", settle=False)

    def pause(self, seconds):
        began = time.monotonic()
        self.operator.wait(lambda: time.monotonic() - began > seconds)


def main():
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    operator = Operator(show_console())
    hand = Hand(operator)
    try:
        hand.name_a_study()
        hand.click(language := operator.field("Subjects' language"))
        hand.click_item(language.view(), "German")
        hand.press("Create")

        hand.press("Join clips as one")
        hand.open_files("city", "fox", "Control_L")
        hand.build_and_start()
        print("do rate", flush=True)
        operator.wait(lambda: operator.window.workspace.study.in_session)
        operator.settle()
    finally:
        operator.window.jobs.close()


if __name__ == "__main__":
    main()
