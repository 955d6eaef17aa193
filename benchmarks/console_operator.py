"""The process in which `benchmarks.console` works the real console."""

import sys
import time
from pathlib import Path

from PySide6.QtCore import QObject, Qt, QTimer, QUrl, Slot
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QApplication

from studyapp.console.app import show_console
from studyapp.console.widgets.plot import Plot
from tests.studyapp.console.driving import Operator


class Pulse(QObject):
    """A timer on the window's thread. The longest wait between its beats is the longest freeze."""

    def __init__(self):
        super().__init__()
        self.reset()
        self._timer = QTimer(self, interval=2, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self.beat)
        self._timer.start()

    def reset(self):
        self._last = (time.perf_counter(), waited_for_a_core())
        self.longest = self.longest_own = 0.0

    def beat(self):
        before, self._last = self._last, (time.perf_counter(), waited_for_a_core())
        gap, waited = (now - then for now, then in zip(self._last, before, strict=True))
        self.longest, self.longest_own = max(self.longest, gap), max(self.longest_own, gap - waited)


def waited_for_a_core():
    """Seconds for which this thread was ready to run while other work had the cores, where Linux counts them."""
    counts = Path("/proc/thread-self/schedstat")
    return int(counts.read_text().split()[1]) / 1e9 if counts.exists() else 0.0


class NoBrowser(QObject):
    @Slot(QUrl)
    def show(self, url):
        """Open nothing."""


def actions(operator, study, other):
    """Do each thing that an operator can, and yield its name when it is over."""
    operator.open(study)
    yield "open the study"
    for row in range(operator.field("Subjects by sessions").model().rowCount()):
        operator.select("Subjects by sessions", row, 1)
    yield "walk the grid"
    operator.press("Register a subject")
    operator.press("Register")
    yield "register"
    operator.menu("Design")
    operator.pick("Session", operator.field("Session").itemText(operator.field("Session").count() - 1))
    yield "design, with thumbnails"
    operator.press("Add videos")
    operator.front.reject()
    yield "file dialog"
    for tab in ("Streaming", "Words", "The subject's screen"):
        operator.tab(tab)
    yield "design's other tabs"
    operator.pick("Order", "Balanced")
    yield "edit the plan"
    operator.menu("Station check")
    yield "station check's screen"
    operator.menu("Review")
    yield "review"
    for index in range(min(operator.field("Video").count(), 21)):
        operator.pick("Video", operator.field("Video").itemText(index))
    yield "21 videos' traces"
    (plot,) = operator.shown(Plot)
    for step in range(20):
        plot.seek(plot.chart.seconds * step / 20)
        operator.settle()
    yield "seek"
    operator.select("Subjects", 1)
    operator.press("Exclude")
    operator.type("Reason", "a trial")
    operator.press("Exclude")
    operator.press("Restore")
    yield "exclude and restore"
    operator.menu("Dark colours")
    yield "change the colours"
    operator.menu("Ratings:")
    operator.choose(study / "ratings.csv")
    yield "export ratings"
    operator.press("Analyse", settle=False)
    began = time.monotonic()
    operator.wait(lambda: time.monotonic() - began > 10 or not operator.window.jobs.can_cancel)
    began = time.monotonic()
    operator.window.jobs.cancel()
    operator.settle()
    yield f"analyse for 10 s, then cancel (in {time.monotonic() - began:.1f} s)"
    operator.menu("Merge another")
    operator.type("Other copy", str(other))
    operator.press("Merge")
    yield "merge"
    operator.menu("Subjects")
    operator.select("Subjects by sessions", 0)
    operator.menu("Erase")
    operator.press("Erase")
    yield "erase a subject"
    operator.menu("Close the study")
    yield "close the study"


def freezes(operator, study, other):
    browser, pulse, worst = NoBrowser(), Pulse(), 0.0
    QDesktopServices.setUrlHandler("file", browser, "show")
    print(f"{'action':44}{'takes':>8}{'longest freeze':>16}{'less waits for a core':>24}")
    began = time.perf_counter()
    for name in actions(operator, study, other):
        pulse.beat()
        if operator.front is not operator.window:
            raise SystemExit(f"{name}: {operator.words()}")
        taken = time.perf_counter() - began
        print(f"{name:44}{taken:6.1f} s{1000 * pulse.longest:13.0f} ms{1000 * pulse.longest_own:21.0f} ms")
        worst, began = max(worst, pulse.longest), time.perf_counter()
        pulse.reset()
    QDesktopServices.unsetUrlHandler("file")
    print(f"The longest freeze is {1000 * worst:.0f} ms (target: 200 ms)")


def session(operator, study, subject):
    operator.open(study)
    operator.select("Subjects by sessions", [row[0] for row in operator.rows("Subjects by sessions")].index(subject))
    operator.press("Start the session", settle=False)
    operator.wait(lambda: operator.shown(Plot), "the live view")
    operator.window.jobs.ended.connect(lambda: QApplication.exit(0))
    QApplication.exec()


def main(part, study, detail):
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    operator = Operator(show_console())
    try:
        if part == "freezes":
            operator.wait(operator.window.windowHandle().isExposed)
            freezes(operator, Path(study), Path(detail))
        else:
            session(operator, Path(study), detail)
    finally:
        operator.window.jobs.close()


if __name__ == "__main__":
    main(*sys.argv[1:])
