"""A new user's first study, in the real console on a real X screen. `test_walkthrough` runs this and is the subject."""

import re
import sys
from pathlib import Path

import numpy as np
from PySide6.QtCore import QObject, Qt, QUrl, Slot
from PySide6.QtGui import QDesktopServices
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from studyapp.console.app import show_console
from studyapp.console.widgets.plot import Plot
from studyapp.console.widgets.still import Still
from tests.studyapp.console.driving import Operator, position_of
from tests.support.videos import number_of


class Browser(QObject):
    @Slot(QUrl)
    def show(self, url):
        print(f"opened {url.toLocalFile()}", flush=True)


def design(operator, root):
    operator.press("New study")
    operator.type("Name", "pilot")
    operator.type("Put it in", str(root))
    operator.press("Create")
    operator.press("Add ready-made videos")
    operator.choose(*sorted((root / "footage").iterdir()))
    assert [row[1:3] for row in operator.rows("Videos")] == [["source", "Hidden reference"], ["blurred", "Test"]]


def check(operator):
    operator.press("Next: check")
    operator.type("Notes on the display", "Blinds down")
    operator.press("Run the check")
    assert "ready" in operator.words().lower()
    assert "efresh" in operator.words()


def rate(operator):
    operator.press("Next: subjects")
    operator.press("Register the first")
    operator.press("Has given informed consent")
    operator.press("Register")
    operator.press("Start the session", settle=False)
    print("rate", flush=True)
    plot = operator.wait(lambda: operator.shown(Plot))[0]
    operator.wait(lambda: plot.chart.lines and len(plot.chart.lines[0].scores), "the live trace")
    assert operator.window.screen() is not QApplication.primaryScreen()
    operator.settle()
    print("rated", flush=True)
    assert re.search(r"s01-\w+ has finished: 2 videos rated", operator.words())
    assert "done" in operator.rows("Subjects by sessions")[0][1]


def review(operator, study):
    operator.menu("Review")
    assert [row[0].partition("-")[0] for row in operator.rows("Subjects")] == ["s01"]
    operator.pick("Video", "source")
    (plot,), (still,) = operator.shown(Plot), operator.shown(Still)
    QTest.mouseClick(plot, Qt.MouseButton.LeftButton, pos=position_of(plot, 0.76 * plot.chart.seconds, 50))
    operator.settle()
    grey = still.content.toImage().pixelColor(5, 5).green()
    assert number_of(np.array(16 + grey * 219 / 255)) == 30
    operator.press("Analyse")
    assert operator.front is operator.window, operator.words()
    for entry, name in (("Ratings:", "ratings.csv"), ("TVSQ:", "tvsq.csv")):
        operator.menu(entry)
        operator.choose(study / name)
        assert f"Wrote {study / name}" in operator.words()


def main(root):
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    operator = Operator(show_console())
    browser = Browser()
    QDesktopServices.setUrlHandler("file", browser, "show")
    try:
        design(operator, root)
        check(operator)
        rate(operator)
        review(operator, root / "pilot")
    finally:
        QDesktopServices.unsetUrlHandler("file")
        operator.window.jobs.close()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
