"""Subjects: who has done which session, and starting the next one."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem

from sessions.status import Attendance
from sessions.subjects import Subject, id_key
from studyapp.console.current import CurrentStudy
from studyapp.console.models.attendance import Remark, describe_attendance, describe_subject, describe_trial, last_visit
from studyapp.console.pages import exchange, subject_forms
from studyapp.console.pages.page import Page
from studyapp.console.widgets import controls, dialogs
from studyapp.console.widgets.controls import button, column, label, menu_button, panel, row
from studyapp.console.widgets.theme import MARKS, tint, tone


class SubjectsPage(Page):
    def __init__(self, study: CurrentStudy) -> None:
        super().__init__(study)
        self._subjects: list[Subject] = []
        self._sessions: list[str] = []
        self._videos: list[str] = []
        """Of each row of `trials`."""
        self.grid = QTableWidget()
        self.grid.setAccessibleName("Subjects by sessions")
        self.grid.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.grid.setSelectionMode(QTableWidget.SelectionMode.SingleSelection)
        self.grid.setTabKeyNavigation(False)
        self.grid.setWordWrap(False)
        self.grid.verticalHeader().hide()
        self.grid.verticalHeader().setDefaultSectionSize(controls.ROW_HEIGHT)
        header = self.grid.horizontalHeader()
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        header.setMinimumSectionSize(70)
        header.setMaximumSectionSize(220)
        header.setStretchLastSection(True)
        header.setHighlightSections(False)
        self.grid.currentCellChanged.connect(self._show_selected)
        self.grid.activated.connect(lambda: self.start.setFocus())
        register = button("&Register a subject…", self._register)
        bring = {
            "&Merge another station…": partial(exchange.ask_merge, self, study),
            "&Import ratings from another tool…": partial(exchange.ask_import, self, study),
        }
        self._body = controls.stack(
            controls.empty_state(
                "Nobody has taken part yet",
                "Register your first subject, then start their session from here.",
                button("Register the first &subject…", self._register, primary=True),
            ),
            panel(row(self.grid, self._make_side(), shares=(3, 2))),
        )
        advice = "Choose a subject, or one of their sessions."
        self.lay_out("Subjects", advice, [register, menu_button("&Bring in ratings", bring)], self._body)

    @property
    def subject(self) -> Subject | None:
        return self._subjects[self.grid.currentRow()] if 0 <= self.grid.currentRow() < len(self._subjects) else None

    @property
    def session(self) -> str | None:
        """The chosen column's session, or else the one that is due."""
        if 0 < self.grid.currentColumn() <= len(self._sessions):
            return self._sessions[self.grid.currentColumn() - 1]
        due = self.study.snapshot.session_due(self.subject.id) if self.subject else None
        return due or next(iter(self._sessions), None)

    def fill(self) -> None:
        status, chosen, place = self.study.snapshot.status, self.subject, max(self.grid.currentColumn(), 0)
        self._subjects, self._sessions = status.subjects, status.sessions
        self.grid.blockSignals(True)
        self.grid.setRowCount(0)  # so that the columns are measured once, not after every cell
        self.grid.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Interactive)
        self.grid.setColumnCount(len(self._sessions) + 3)
        sessions = [f"Session {name}" for name in self._sessions]
        self.grid.setHorizontalHeaderLabels(["Subject", *sessions, "Last came", "Remarks"])
        self.grid.setRowCount(len(self._subjects))
        for line, subject in enumerate(self._subjects):
            own = [status.attendance[subject.id, name] for name in self._sessions]
            about = Remark(last_visit(own)), Remark(describe_subject(subject))
            for index, remark in enumerate([Remark(subject.id), *map(describe_attendance, own), *about]):
                self.grid.setItem(line, index, _cell(remark))
        self.grid.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        ids = [subject.id for subject in self._subjects]
        line = ids.index(chosen.id) if chosen and chosen.id in ids else 0
        self.grid.setCurrentCell(line, min(place, self.grid.columnCount() - 1))
        self.grid.blockSignals(False)
        self._body.setCurrentIndex(int(bool(ids)))
        self._show_selected()

    def _make_side(self) -> controls.Part:
        self._who, self._advice = label(kind="heading"), label(kind="muted")
        self.start = button("", partial(self._run, ""), primary=True)
        self.trials = controls.wrapping("Trials", ["Video", "Attempt", "Result"])
        self.trials.itemSelectionChanged.connect(self._show_trial)
        self.repeat = button("Re&peat this video…", self._repeat)
        forms, study = subject_forms, self.study
        more = {
            "&Details and answers…": self._with(lambda who: forms.ask_details(self, study, who, self._select)),
            "Change the &ID…": self._with(lambda who: forms.ask_new_id(self, study, who.id, self._select)),
            "E&xclude or restore…": self._with(lambda who: forms.toggle_exclusion(self, study, who)),
            "&Erase, as they withdrew…": self._with(lambda who: forms.ask_erase(self, study, who.id)),
        }
        actions = row(self.repeat, None, menu_button("&This subject", more))
        parts = (self._who, self._advice, self.start, self.trials, actions)
        side = panel(column(*parts, grow=self.trials), 12, "card")
        side.setMaximumWidth(520)
        return side

    def _with(self, act: Callable[[Subject], object]) -> Callable[[], object]:
        return lambda: act(self.subject) if self.subject else None

    def _register(self) -> None:
        subject_forms.ask_details(self, self.study, None, self._select)

    def _select(self, typed: str) -> None:
        for line, subject in enumerate(self._subjects):
            if id_key(subject.id) == id_key(typed):
                self.grid.setCurrentCell(line, 0)
                self.start.setFocus()

    def _show_selected(self) -> None:
        subject, session, snapshot = self.subject, self.session, self.study.snapshot
        chosen = controls.selected_row(self.trials)
        self.trials.clear()
        self._videos = []
        if subject is None:
            return
        attendance = snapshot.status.attendance.get((subject.id, session or ""), Attendance((), ()))
        self._who.setText(f"{subject.id}, session {session}" if session else subject.id)
        obstacle = self._obstacle()
        state = attendance.state
        verbs = {"not started": "&Start the session", "unfinished": "Re&sume the session"}
        self.start.setText(verbs.get(state, "This session is done"))
        self.start.setEnabled(state in verbs and not obstacle)
        unchecked = "" if snapshot.last_check or state not in verbs else "This station has not been checked yet."
        came = f"Came {', '.join(map(str, visits))}." if (visits := attendance.visits) else ""
        self._advice.setText("\n".join(filter(None, [describe_subject(subject), came, obstacle or unchecked])))
        self._advice.setVisible(bool(self._advice.text()))
        for trial in attendance.trials:
            remark = describe_trial(trial, attendance)
            item = controls.add_row(self.trials, [trial.video, str(trial.attempt), _marked(remark)])
            item.setForeground(2, tone(remark.level or "muted"))
            self._videos.append(trial.video)
        for video in attendance.videos:
            if video not in self._videos:
                controls.add_row(self.trials, [video, "", "still to rate"]).setForeground(2, tone("muted"))
        controls.select_row(self.trials, chosen)
        self._show_trial()

    def _show_trial(self) -> None:
        self.repeat.setEnabled(self._repeatable() is not None and not self._obstacle())

    def _repeatable(self) -> str | None:
        """The chosen video, if the subject has rated it to its end and it is still in the plan."""
        index, subject, session = controls.selected_row(self.trials), self.subject, self.session
        if index is None or index >= len(self._videos) or not subject or not session:
            return None
        attendance = self.study.snapshot.status.attendance[subject.id, session]
        done = {trial.video for trial in attendance.trials if trial.counts} & set(attendance.videos)
        return self._videos[index] if self._videos[index] in done else None

    def _obstacle(self) -> str | None:
        snapshot = self.study.snapshot
        if self.subject and self.subject.simulated:
            return "This subject is simulated. Register a person to run a session."
        attendance = snapshot.status.attendance.get((self.subject.id, self.session or "")) if self.subject else None
        if attendance and attendance.stranded:
            return "The videos that they have still to rate have left the session. Put them back under Design."
        planned = next((each for each in snapshot.plan.sessions if each.name == self.session), None)
        return snapshot.obstacle(planned) if planned else "The plan has no such session. Add videos under Design."

    def _repeat(self) -> None:
        if (video := self._repeatable()) and self.subject:
            question = (
                f"Show {video} to {self.subject.id} again?\n\n"
                "The earlier attempt is kept. Once the new one is finished, it is the one that is analysed."
            )
            dialogs.confirm(self, question, "Repeat", partial(self._run, video))

    def _run(self, repeat: str) -> None:
        subject, session = self.subject, self.session
        if subject and session:
            begin = partial(self.study.session_wanted.emit, subject.id, session, repeat)
            if subject.details.consent or repeat:
                begin()
            else:
                question = f"No consent is noted for {subject.id}. You can note it under This subject, Details."
                dialogs.confirm(self, question, "Start anyway", begin)


def _marked(remark: Remark) -> str:
    return f"{MARKS[remark.level]} {remark.text}" if remark.level else remark.text


def _cell(remark: Remark) -> QTableWidgetItem:
    item = QTableWidgetItem(f"{_marked(remark)}  ")
    item.setToolTip(controls.tooltip(remark.text))
    if remark.level:
        item.setForeground(tone(remark.level))
        item.setBackground(tint(remark.level))
    return item
