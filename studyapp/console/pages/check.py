"""Station check: is this computer, with this monitor, fit to show this study?"""

from datetime import datetime
from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout

from assets.messages import from_json
from sessions import editing
from sessions.checks import Check, set_check_notes
from studyapp.console.command import Command
from studyapp.console.current import CurrentStudy
from studyapp.console.models.wording import in_console
from studyapp.console.pages.page import Page
from studyapp.console.widgets import controls
from studyapp.console.widgets.controls import button, caption, choice, column, label, panel, restyle, row
from studyapp.console.widgets.dialogs import complain, scrolling
from studyapp.console.widgets.fields import MonitorOptions, TextBox
from studyapp.console.widgets.theme import MARKS

_VERDICTS = {
    "ready": ("ok", "Ready", "You can run the study."),
    "ready with warnings": ("warning", "Ready, with warnings", "You can run the study. Read the warnings first."),
    "not ready": ("problem", "Not ready", "Mend the problems below, then check again."),
}


class CheckPage(Page):
    def __init__(self, study: CurrentStudy) -> None:
        super().__init__(study)
        self._listed: list[str] = []
        self._shown: object = None
        self.monitor = MonitorOptions()
        self.monitor.activated.connect(self._save_monitor)
        self.history = choice()
        self.history.setMinimumContentsLength(30)
        self.history.activated.connect(self.fill)
        self._history_caption = caption("&Show", self.history)
        self.verdict, self._advice = label(kind="heading", wrap=False), label()
        self._banner = panel(row(self.verdict, self._advice, grow=self._advice), 12)
        self._findings = scrolling(panel(column()))
        self._findings.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self._findings.setAccessibleName("Findings")
        self._body = controls.stack(
            controls.empty_state(
                "This station has not been checked yet",
                "The check takes over the subject's monitor for a few seconds. It measures the refresh rate,\n"
                "times a short playback, and looks at your videos, the memory and the disk.",
                button("&Run the check", self._run, primary=True),
            ),
            panel(column(self._banner, self._findings, grow=self._findings)),
        )
        self.notes = TextBox("Make and model, brightness, calibration, room lighting, viewing distance…")
        self.notes.setFixedHeight(4 * self.fontMetrics().lineSpacing())
        self.notes.edited.connect(self._save_notes)
        self._again = button("Check &again", self._run)
        top = row(caption("Subject's &monitor", self.monitor), self.monitor, None, self._history_caption, self.history)
        notes = caption("N&otes on the display and the room, kept with the check", self.notes)
        onward = button("&Next: subjects", lambda: study.page_wanted.emit("Subjects"))
        advice = "Check again whenever the monitor, the computer or the videos change."
        body = column(top, self._body, notes, self.notes, grow=self._body)
        self.lay_out("Station check", advice, [self._again, onward], body)

    @property
    def check(self) -> Check | None:
        checks = {check.uid: check for check in self.study.snapshot.checks}
        return checks.get(self.history.currentData())

    def fill(self) -> None:
        snapshot = self.study.snapshot
        self.monitor.show_value(snapshot.plan.display.monitor)
        if (uids := [check.uid for check in snapshot.checks]) != self._listed:
            self._listed = uids
            self.history.clear()
            for each in reversed(snapshot.checks):
                when = datetime.fromisoformat(each.checked_at).astimezone()
                self.history.addItem(f"{when:%Y-%m-%d %H:%M} on {each.station}", each.uid)
            self.history.setCurrentIndex(self.history.findData(snapshot.last_check.uid) if snapshot.last_check else -1)
        self.history.setVisible(bool(uids))
        self._history_caption.setVisible(bool(uids))
        check = self.check
        self._again.setVisible(check is not None)
        self._body.setCurrentIndex(int(check is not None))
        if check:
            self.notes.show_text(check.notes)
            if self._shown != check.uid:
                self._shown = check.uid
                self._show_report(check)

    def _show_report(self, check: Check) -> None:
        level, verdict, advice = _VERDICTS.get(check.verdict, ("warning", check.verdict, ""))
        self.verdict.setText(f"{MARKS[level]}  {verdict}")
        self._advice.setText(advice)
        restyle(self._banner, "level", level)
        findings: list[dict[str, Any]] = check.report.get("findings", [])
        grid = QGridLayout()
        grid.setSpacing(10)
        grid.setColumnStretch(1, 1)
        top = Qt.AlignmentFlag.AlignTop
        for line, finding in enumerate(sorted(findings, key=lambda each: -list(MARKS).index(each["level"]))):
            topic = finding["topic"][:1].upper() + finding["topic"][1:]
            grid.addWidget(label(f"{MARKS[finding['level']]}  {topic}", finding["level"], wrap=False), line, 0, top)
            text, remedy = in_console(from_json("text", finding)), in_console(from_json("remedy", finding))
            words = column(label(text), *([label(remedy, "muted")] if remedy else []), spacing=2)
            grid.addLayout(words, line, 1)
        grid.setRowStretch(len(findings), 1)
        self._findings.setWidget(panel(grid, 14, "card"))

    def _save_monitor(self) -> None:
        self.study.edit(partial(editing.set_values, place=("display",), values={"monitor": self.monitor.currentData()}))

    def _save_notes(self, notes: str) -> None:
        if check := self.check:
            self.study.change(partial(set_check_notes, self.study.snapshot.store, check.uid, notes))

    def _run(self) -> None:
        study, before = self.study, len(self.study.snapshot.checks)
        command = Command(self, ["check", str(study.folder), f"--notes={self.notes.toPlainText()}", "--json"])

        def show() -> None:
            self.window().activateWindow()
            # The verdict "not ready" is a failure to the command, but here it is a result like any other.
            if command.error and len(study.snapshot.checks) == before:
                complain(self, command.error)

        command.ended.connect(study.jobs.end)
        command.ended.connect(lambda: study.refresh(show))
        if study.jobs.begin("Checking the station", command.kill, "still"):
            command.start()
