"""Design's Sources tab: a session's videos as a grid of sources by conditions."""

from collections import defaultdict
from functools import partial

from PySide6.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem

from assets.roles import Role
from assets.wording import plural
from sessions import editing
from sessions.plan import Session, Video
from studyapp.console.current import CurrentStudy
from studyapp.console.pages.design import build_form
from studyapp.console.pages.page import Page
from studyapp.console.widgets.controls import button, caption, column, empty_state, label, panel, row, stack, tooltip
from studyapp.console.widgets.fields import Options
from studyapp.console.widgets.theme import MARKS, tone

_REFERENCE, _NO_CONDITION = "Hidden reference", "Other tests"
_LONGEST_HEADING = 40


class SourcesTab(Page):
    def __init__(self, study: CurrentStudy) -> None:
        super().__init__(study)
        self.sessions, self.trainer = Options({}), Options({})
        self.sessions.setMinimumContentsLength(12)
        self.trainer.setSizeAdjustPolicy(Options.SizeAdjustPolicy.AdjustToContents)
        self.trainer.setMinimumWidth(120)  # or a long name would widen the window
        self.sessions.activated.connect(self.fill)
        self.trainer.activated.connect(self._set_trainer)
        self.grid = QTableWidget()
        self.grid.setAccessibleName("Sources by conditions")
        self.grid.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.grid.setTabKeyNavigation(False)
        self.grid.horizontalHeader().setDefaultSectionSize(130)
        self.grid.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self._count, self._training = label(kind="muted"), caption("&Train on", self.trainer)
        self._build = button("&Build the stimuli…", partial(build_form.ask_build, self, study), primary=True)
        top = row(caption("&Session", self.sessions), self.sessions, self._training, self.trainer, None)
        self._body = stack(
            empty_state(
                "No session has sources yet", "Under Videos, choose “Make each clip a source…” in an empty session."
            ),
            panel(column(top, self.grid, row(self._count, self._build, grow=self._count), grow=self.grid)),
        )
        self.lay_out_tab(column(self._body))

    def fill(self) -> None:
        plan, chosen = self.study.snapshot.plan, self.sessions.currentData()
        sessions = {one.name: one for one in plan.sessions if one.is_built or one.videos}
        self._body.setCurrentIndex(int(bool(sessions)))
        if not sessions:
            return
        session = sessions.get(chosen) or next(iter(sessions.values()))
        self.sessions.offer({name: name for name in sessions})
        self.sessions.show_value(session.name)
        footage = [source.name for source in plan.footage(session)]
        self.trainer.offer({"The first source": None} | {f"{name}, kept out of the tests": name for name in footage})
        self.trainer.show_value(footage[-1] if session.training_source else None)
        for widget in (self.trainer, self._training):
            widget.setVisible(bool(session.sources) and len(footage) > 1)
        self._build.setVisible(session.is_built)
        self._show_grid(session)

    def _show_grid(self, session: Session) -> None:
        plan, cells = self.study.snapshot.plan, defaultdict(list)
        for video in (video for video in plan.videos(session) if video.role != Role.TRAINING):
            heading = _REFERENCE if video.role == Role.REFERENCE else video.condition or _NO_CONDITION
            cells[video.source or "No source", heading].append(video)
        sources, headings = (list(dict.fromkeys(key[side] for key in cells)) for side in (0, 1))
        self.grid.setRowCount(len(sources))
        self.grid.setColumnCount(len(headings))
        self.grid.setVerticalHeaderLabels([name[:_LONGEST_HEADING] for name in sources])
        self.grid.setHorizontalHeaderLabels([name[:_LONGEST_HEADING] for name in headings])
        for line, source in enumerate(sources):
            for place, heading in enumerate(headings):
                self.grid.setItem(line, place, self._cell(session, cells.get((source, heading), [])))
        tests = plural(len(plan.tests(session)), "test video")
        where = f"They are listed in {session.videos}." if session.videos else "Conditions are set under Streaming."
        self._count.setText(f"{tests} from {plural(len(sources), 'source')}. {where}")

    def _cell(self, session: Session, videos: list[Video]) -> QTableWidgetItem:
        snapshot, files = self.study.snapshot, {video.file for video in videos}
        if not files:
            text, level = "–", "muted"
        elif files & snapshot.absent:
            text, level = "not in this folder", "muted"
        elif any(file not in snapshot.stamps for file in files):
            text, level = ("not built yet", "muted") if session.is_built else ("missing", "problem")
        else:
            text, level = ("out of date", "warning") if files & snapshot.outdated else ("ready", "ok")
        item = QTableWidgetItem(f"{MARKS.get(level, '')} {text}".strip() + f" ({len(files)})" * (len(files) > 1))
        item.setForeground(tone(level))
        item.setToolTip(tooltip("\n".join(video.name for video in videos)))
        return item

    def _set_trainer(self) -> None:
        session, name = self.sessions.currentData(), self.trainer.currentData()
        self.study.edit(partial(editing.set_training_source, session_name=session, name=name))
