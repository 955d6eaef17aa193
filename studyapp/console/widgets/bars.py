"""The strips at the foot of the window: what has just happened, and what is being worked on."""

import time

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QProgressBar

from assets.wording import plural
from studyapp.console.jobs import Jobs
from studyapp.console.widgets.controls import button, label, restyle, row
from studyapp.console.widgets.dialogs import inform
from studyapp.console.widgets.theme import MARKS

_SHOWN_CHARACTERS = 400
_SHOWN_LINES = 3
_MARGINS = (16, 7, 20, 7)


class NoticeBar(QFrame):
    """Gathers results and warnings without taking the focus, until they are dismissed or the next job begins."""

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("strip")
        self._notices: dict[str, str] = {}
        self._text = label()
        self._text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._more = button("Show all", lambda: inform(self, "\n\n".join(self._lines())))
        self.setLayout(layout := row(self._text, self._more, button("Dismiss", self.clear), grow=self._text))
        layout.setContentsMargins(*_MARGINS)
        self.hide()

    def add(self, message: str, level: str) -> None:
        if level == "ok":  # only the latest result matters, and it comes before its warnings
            self._notices = {message: level} | {text: own for text, own in self._notices.items() if own != "ok"}
        self._notices[message] = level
        lines = "\n".join(self._lines()).split("\n")
        shown = lines[:_SHOWN_LINES]
        while len(shown) > 1 and sum(map(len, shown)) > _SHOWN_CHARACTERS:
            shown.pop()
        text = "\n".join(shown)
        self._text.setText(text if len(text) <= _SHOWN_CHARACTERS else f"{text[:_SHOWN_CHARACTERS]}…")
        warnings = sum(own != "ok" for own in self._notices.values())
        self._more.setText(f"{MARKS['warning']} Show {plural(warnings, 'warning')}" if warnings else "Show all")
        self._more.setVisible(shown != lines or len(text) > _SHOWN_CHARACTERS)
        restyle(self, "level", max(self._notices.values(), key=list(MARKS).index))
        self.show()

    def withdraw(self, message: str) -> None:
        """Take back a notice that no longer holds."""
        others = {text: level for text, level in self._notices.items() if text != message}
        self.clear()
        for text, level in others.items():
            self.add(text, level)

    def clear_if_well(self) -> None:
        if set(self._notices.values()) == {"ok"}:
            self.clear()

    def clear(self) -> None:
        self._notices = {}
        self.hide()

    def _lines(self) -> list[str]:
        return [f"{MARKS[level]}  {message}" for message, level in self._notices.items()]


class JobBar(QFrame):
    def __init__(self, jobs: Jobs) -> None:
        super().__init__()
        self.setObjectName("strip")
        self._jobs = jobs
        self._stage, self._stage_began, self._share_then = "", 0.0, 0.0
        self._text = label()
        self._bar = QProgressBar()
        self._bar.setFixedWidth(260)
        self._bar.setAccessibleName("Progress")
        self._cancel = button("Cancel", self._stop)
        self.setLayout(layout := row(self._text, self._bar, self._cancel, grow=self._text))
        layout.setContentsMargins(*_MARGINS)
        self.hide()
        jobs.started.connect(self._begin)
        jobs.progressed.connect(self._advance)
        jobs.ended.connect(self.hide)

    def _begin(self, look: str) -> None:
        self._stage = ""
        self._text.setText(f"{self._jobs.title}…")
        self._bar.setRange(0, 0)
        self._bar.setVisible(look == "moving")
        self._cancel.setEnabled(self._jobs.can_cancel)
        self.setVisible(look != "hidden")

    def _advance(self, stage: str, done: float, total: float) -> None:
        if not self._cancel.isEnabled():
            return
        share = done / total if total else 0.0
        if stage != self._stage:
            self._stage, self._stage_began, self._share_then = stage, time.monotonic(), share
        spent, gained = time.monotonic() - self._stage_began, share - self._share_then
        left = f", {_roughly(spent * (1 - share) / gained)} left" if spent > 3 and gained > 0.01 else ""
        self._text.setText(f"{self._jobs.title}. {stage}{left}")
        self._bar.setRange(0, 1000 if total else 0)
        self._bar.setValue(round(1000 * share))

    def _stop(self) -> None:
        self._cancel.setEnabled(False)
        self._text.setText("Cancelling…")
        self._jobs.cancel()


def _roughly(seconds: float) -> str:
    return f"about {seconds / 60:.0f} min" if seconds > 90 else f"about {5 * (int(seconds) // 5 + 1)} s"
