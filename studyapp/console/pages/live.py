"""The screen during a session. The subject's window is another process, and this one only listens to it."""

from functools import partial
from typing import cast

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import QMainWindow, QProgressBar

from studyapp.console.command import Command
from studyapp.console.current import CurrentStudy
from studyapp.console.models.live import STILL_SECONDS, Live
from studyapp.console.models.stalls import Stalls, known_stalls
from studyapp.console.pages.page import Page
from studyapp.console.widgets import dialogs
from studyapp.console.widgets.controls import (
    add_row,
    button,
    clock,
    column,
    empty_state,
    label,
    listing,
    panel,
    restyle,
    row,
)
from studyapp.console.widgets.curtain import Curtain
from studyapp.console.widgets.monitors import move_off_monitor
from studyapp.console.widgets.plot import Chart, Line, Plot
from studyapp.console.widgets.theme import MARKS

_REDRAW_MS = 500  # the subject's frames share this computer, and often its display server
_SHOWN_WARNINGS = 3
_STOP_PATIENCE_MS = 15_000


class LivePage(Page):
    ended = Signal()

    def __init__(self, study: CurrentStudy, subject: str, session: str, repeat: str) -> None:
        super().__init__(study)
        self.live = Live()
        self._subject = subject
        self._stale = True
        self._stalls: Stalls = {}
        self._curtain: Curtain | None = None
        arguments = ["run", str(study.folder), f"--subject={subject}", f"--session={session}", "--events"]
        self._command = Command(self, arguments + [f"--repeat={repeat}"] * bool(repeat))
        self._command.line.connect(self._take)
        self._command.ended.connect(self._end)
        self._timer = QTimer(self, interval=_REDRAW_MS)
        self._timer.timeout.connect(self._redraw)
        self.activity, self.video = label(kind="heading"), label(kind="muted")
        self.time, self.late = label(kind="heading", wrap=False), label(kind="heading", wrap=False)
        self._bar = QProgressBar(textVisible=False, maximum=1000)
        self._bar.setFixedHeight(8)
        self.plot = Plot("The subject's slider")
        self.votes = listing("The subject's votes", ["Video", "Vote"])
        self.votes.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.alert = label()
        self._alert_box = panel(row(self.alert), 10)
        self._alert_box.hide()
        self.stop = button("&Stop the session…", self._ask_stop)
        self.stop.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self._title = f"{subject}, session {session}"

    def start(self) -> None:
        study = self.study
        study.in_session = True
        study.jobs.begin("A session is running", None, "hidden")
        if move_off_monitor(self.window(), study.snapshot.plan.display.monitor):
            words = column(self.activity, self.video, spacing=2)
            figures = row(words, self.time, self.late, grow=words, spacing=28)
            answers = self.votes if study.snapshot.plan.by_vote else self.plot
            body = column(panel(column(figures, self._bar), 14, "card"), answers, self._alert_box, grow=answers)
            advice = "Hands off the mouse and keyboard: they are the subject's. To stop a video, press Escape, then Y."
            self.lay_out(self._title, advice, [self.stop], body)
            self._timer.start()
            study.jobs.quick(partial(known_stalls, study.folder, study.snapshot.checks), self._stalls.update)
        else:
            # The subject may glimpse this screen, so it names no video, and it draws nothing while they rate.
            resting = empty_state("The session is on this monitor", "The console comes back when it ends.")
            self.lay_out(self._title, "Ratings are saved as they come.", [self.stop], resting)
            self._curtain = Curtain(cast(QMainWindow, self.window()), self._take_over)
        self.setFocus()  # not on a button, which the subject's Space would press
        self._command.start()

    def _take(self, line: str) -> None:
        self.live.take(line)
        self._stale = True

    def _redraw(self) -> None:
        if not self._stale:
            return
        live, self._stale = self.live, False
        self.activity.setText(live.activity)
        self.video.setText(live.video if live.playing or not live.video else f"Last video: {live.video}")
        self.time.setText(f"{clock(live.seconds)} of {clock(live.frames / live.fps)}" if live.frames else "")
        late = live.late_before + live.late
        mark = f"{MARKS['warning']} " * live.many_late
        self.late.setText(f"{mark}Late frames: {live.late} ({late} in all)" if late else "No late frames")
        restyle(self.late, "level", "warning" if mark else "" if late else "ok")
        self._bar.setValue(round(1000 * live.share))
        seconds = live.frames / live.fps or 60
        labels, stalls = self.study.snapshot.plan.labels, self._stalls.get(live.video, [])
        if not self.study.snapshot.plan.by_vote:
            self.plot.show_chart(Chart(seconds, 1 / live.fps, [Line(live.scores)], labels=labels, stalls=stalls))
        for video, vote in live.votes[self.votes.topLevelItemCount() :]:
            self.votes.scrollToItem(add_row(self.votes, [video, f"{vote:.0f}"]))
        alerts = live.warnings[-_SHOWN_WARNINGS:]
        if live.still_seconds >= STILL_SECONDS:
            alerts.append(f"The slider has not moved for {live.still_seconds:.0f} s. Is the subject still watching?")
        self.alert.setText("\n".join(f"{MARKS['warning']}  {alert}" for alert in alerts))
        restyle(self._alert_box, "level", "warning")
        self._alert_box.setVisible(bool(alerts))

    def _ask_stop(self) -> None:
        question = "Stop the session? Finished videos are kept. One that is playing is shown again when you resume."
        dialogs.confirm(self, question, "Stop", self._stop)

    def _stop(self) -> None:
        if self.study.in_session:
            self.stop.setEnabled(False)
            self._command.send("stop")
            QTimer.singleShot(_STOP_PATIENCE_MS, self._command, self._command.kill)

    def _end(self) -> None:
        self._timer.stop()
        self.study.in_session = False
        self.study.jobs.end()
        self.window().activateWindow()
        if self._curtain is None:
            self._sum_up()
        elif self._command.error and not self.live.total:  # it was refused, so the operator is still there
            self._curtain.lift()
        else:
            words = self.study.snapshot.plan.wording
            self._curtain.say(words.end_heading if self.live.complete else "", words.call_operator)

    def _take_over(self) -> None:
        self._curtain = None
        if not self.study.in_session:
            self._sum_up()

    def _sum_up(self) -> None:
        study, live = self.study, self.live
        if live.frames or not self._command.error:
            study.noticed.emit(live.summary(self._subject), "ok" if live.complete else "warning")
        for warning in live.warnings + self._command.warnings:
            study.noticed.emit(warning, "warning")
        if self._command.error:
            dialogs.complain(self, self._command.error)
        self.ended.emit()
