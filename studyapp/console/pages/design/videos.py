"""Design's Videos tab: sessions, and the videos or source clips in each."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path

from PySide6.QtGui import QDragEnterEvent, QDropEvent, QKeySequence, QResizeEvent, QShortcut
from PySide6.QtWidgets import QComboBox, QWidget

from assets.roles import Role
from assets.wording import listed
from sessions import editing
from sessions.plan import Session
from sessions.settings import RawFormat
from studyapp.console.current import CurrentStudy
from studyapp.console.models import adding
from studyapp.console.models.changing import Change
from studyapp.console.pages.design import build_form, video_forms
from studyapp.console.pages.design.video_forms import Kind
from studyapp.console.pages.design.video_list import ROLE_NAMES, VideoList
from studyapp.console.pages.page import Page
from studyapp.console.widgets import dialogs
from studyapp.console.widgets.controls import button, caption, choice, column, empty_state, label, panel, row, stack

_ROOMY = 600  # pixels of the window's height
_ROLES_ADVICE = (
    "The training video is shown first, and is not analysed. The reference is hidden among the tests, "
    "which are measured against it. Both are optional."
)
_CLIPS_ADVICE = "The clips are joined into a reference, from which test videos of changing quality are built."
_SOURCES_ADVICE = "Each source gets a hidden reference, and a test video under every condition. See Sources."
_WORDS = {  # the button, the file dialog's title, and the advice
    Kind.VIDEOS: ("&Add videos…", "Add ready-made videos", _ROLES_ADVICE),
    Kind.CLIPS: ("&Add clips…", "Add clips to join into one source", _CLIPS_ADVICE),
    Kind.SOURCES: ("&Add sources…", "Add clips, each as a source", _SOURCES_ADVICE),
}


class VideosTab(Page):
    def __init__(self, study: CurrentStudy) -> None:
        super().__init__(study)
        self.setAcceptDrops(True)
        self._last_folder = Path.home()
        self.sessions = choice()
        self.sessions.setMinimumContentsLength(12)
        self.sessions.activated.connect(self.fill)
        self._rename = button("Rename…", self._rename_session)
        self._drop = button("Remove session…", self._remove_session)
        add_session = button("New session…", partial(video_forms.ask_session, self, study, None, self._select))
        top = row(caption("&Session", self.sessions), self.sessions, add_session, self._rename, self._drop, None)

        self.list = VideoList(study)
        self.list.view.itemSelectionChanged.connect(self._show_selected)
        QShortcut(QKeySequence.StandardKey.Delete, self.list, self._remove_file)
        self._add = button("&Add…", lambda: self._choose(Kind.of(self.session)))
        self._moves = [button("&Earlier", partial(self._move, -1)), button("La&ter", partial(self._move, 1))]
        self._remove = button("&Remove", self._remove_file)
        self.role = QComboBox()
        for role in Role:
            self.role.addItem(ROLE_NAMES[role], role.value)
        self.role.activated.connect(self._set_role)
        self._role_caption = caption("R&ole", self.role)
        self._build = button("&Build the stimuli…", partial(build_form.ask_build, self, study), primary=True)
        self._score = button("Score a&gainst…", self._ask_reference)
        self._advice = label(kind="muted")
        actions = row(
            self._add, self._remove, *self._moves, self._role_caption, self.role, self._score, None, self._build
        )
        self._build.hide()  # or both kinds' buttons would count towards the width
        for move in self._moves:
            move.hide()
        self._body = stack(
            empty_state(
                "Drop videos here, or add them",
                "Ready-made videos are shown as they are, and are copied into the study's folder.\n"
                "Clips are pristine footage, from which studyapp builds videos of changing quality.\n"
                "Join them for one long video, or keep them apart to compare conditions on each.",
                button("&Add ready-made videos…", partial(self._choose, Kind.VIDEOS), primary=True),
                button("Join &clips as one…", partial(self._choose, Kind.CLIPS)),
                button("Make each clip a so&urce…", partial(self._choose, Kind.SOURCES)),
            ),
            panel(column(self.list, actions, self._advice, grow=self.list)),
        )
        self.lay_out_tab(column(top, self._body, grow=self._body))

    @property
    def session(self) -> Session | None:
        sessions = self.study.snapshot.plan.sessions
        return next((s for s in sessions if s.name == self.sessions.currentText()), next(iter(sessions), None))

    def fill(self) -> None:
        session = self.session
        names = [each.name for each in self.study.snapshot.plan.sessions]
        if names != [self.sessions.itemText(index) for index in range(self.sessions.count())]:
            self.sessions.clear()
            self.sessions.addItems(names)
        self.sessions.setCurrentText(session.name if session else "")
        for control in (self.sessions, self._rename, self._drop):
            control.setEnabled(session is not None)
        self.list.show_session(session)
        self._body.setCurrentIndex(int(bool(self.list.entries)))
        builds, table = bool(session and session.is_built), session.videos if session else None
        add, _, advice = _WORDS[Kind.of(session)]
        self._add.setText(add)
        self._advice.setText(f"These are listed in {table}. Change that table to change them." if table else advice)
        self._advice.setVisible(bool(table) or self.window().height() >= _ROOMY)
        for control in (self._add, self._remove):
            control.setVisible(not table)
        for control in (self._build, *self._moves):
            control.setVisible(builds)
        for widget in (self.role, self._role_caption, self._score):
            widget.setVisible(not builds and not table)
        self._show_selected()

    def choose_clips(self, parent: QWidget) -> None:
        """For the first session that has no ready-made videos, or else for a new one."""
        sessions = self.study.snapshot.plan.sessions
        if free := [each for each in sessions if each.is_built or not (each.videos or editing.files_by_role(each))]:
            self._select(free[0].name)
        if free or not sessions:
            self._choose(Kind.SOURCES if free and free[0].sources else Kind.CLIPS)
        else:
            video_forms.ask_session(parent, self.study, None, lambda name: self.choose_clips(parent))

    def resizeEvent(self, event: QResizeEvent) -> None:
        roomy = self.window().height() >= _ROOMY
        self._advice.setVisible(roomy or self._add.isHidden())
        self.list.set_roomy(roomy)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        event.acceptProposedAction()
        if self.session and self.session.videos:
            dialogs.complain(self, f"This session's videos are listed in {self.session.videos}. Add them there.")
        elif self.list.entries:
            self._add_paths(Kind.of(self.session), paths)
        else:
            video_forms.ask_kind(self, lambda kind: self._add_paths(kind, paths))

    def _choose(self, kind: Kind) -> None:
        title = _WORDS[kind][1]
        if self.study.jobs.is_free():
            dialogs.choose_files(
                self, title, self._last_folder, video_forms.VIDEO_KINDS, partial(self._add_paths, kind)
            )

    def _add_paths(self, kind: Kind, paths: list[Path]) -> None:
        study = self.study
        self._last_folder = paths[0].parent
        if self.session is None:
            first = partial(editing.add_table, kind="session", values={"name": "one"})
            study.edit(first, partial(self._add_paths, kind, paths))
            return
        name, as_clips, as_sources = self.session.name, kind != Kind.VIDEOS, kind == Kind.SOURCES

        def add(files: list[Path], raw: Mapping[Path, RawFormat]) -> None:
            task = partial(adding.add_files, study.folder, name, files, as_clips, raw, as_sources=as_sources)
            start = partial(study.jobs.long, "Adding videos", task, study.report)
            warning = partial(adding.adding_warning, study.folder, name, files, as_clips, as_sources=as_sources)
            study.jobs.quick(warning, lambda said: study.ask_first(said, start))

        def ask(found: adding.Found) -> None:
            video_forms.with_raw_formats(self, study, found, partial(add, found.files))

        study.jobs.media(partial(adding.find_videos, paths), ask, study.jobs.failed.emit)

    def _select(self, session: str) -> None:
        self.fill()
        self.sessions.setCurrentText(session)
        self.fill()

    def _show_selected(self) -> None:
        chosen = self.list.selection
        only = chosen[0] if len(chosen) == 1 and chosen[0].role != "scoring" else None
        self._remove.setEnabled(any(not entry.built for entry in chosen))
        self._score.setEnabled(any(entry.role == Role.TEST for entry in chosen))
        for move in self._moves:
            move.setEnabled(only is not None and only.role == "clip")
        self.role.setEnabled(only is not None)
        self.role.setCurrentIndex(self.role.findData(str(only.role)) if only else -1)

    def _move(self, step: int) -> None:
        if (entry := self.list.selected) and self.session:
            self._edit_clips(partial(editing.move_clip, session_name=self.session.name, clip=entry.file, step=step))

    def _edit_clips(self, change: Change) -> None:
        """The training is of the first source unless one is kept for it, so say if that is now another."""

        def trainer() -> str | None:
            videos = self.study.snapshot.plan.videos(self.session) if self.session else []
            return next((video.source for video in videos if video.role == Role.TRAINING), None)

        def tell() -> None:
            if before and (now := trainer()) and now != before:
                where = "To keep a source for the training, choose “Train on” under Sources."
                self.study.noticed.emit(
                    f"The training is now of {now}, the first source, not of {before}. {where}", "ok"
                )

        before = trainer()
        self.study.edit(change, tell)

    def _set_role(self) -> None:
        entry, session, role = self.list.selected, self.session, self.role.currentData()
        if not entry or not session or role == entry.role:
            return
        affected = [other for other in self.list.entries if other == entry or other.role == role != Role.TEST]
        if rated := [other.name for other in affected if self.study.snapshot.is_rated(session.name, other.name)]:
            self._show_selected()
            dialogs.complain(self, f"{rated[0]} has been rated in its present role. Use a new session for another.")
        else:
            self.study.edit(partial(editing.set_role, session_name=session.name, file=entry.file, role=role))

    def _ask_reference(self) -> None:
        tests = [entry.file for entry in self.list.selection if entry.role == Role.TEST]
        if tests and self.session:
            video_forms.ask_reference(self, self.study, self.session, tests)

    def _remove_file(self) -> None:
        chosen, session = [entry for entry in self.list.selection if not entry.built], self.session
        if not chosen or not session or session.videos:
            return
        references = {entry.file for entry in chosen if entry.role == "scoring"}

        def change(text: str) -> str:
            if session.sources:
                return editing.remove_from_sources(text, session.name, {one.file for one in chosen})
            if tests := [test for test, file in session.own_references.items() if file in references]:
                text = editing.set_references(text, session.name, dict.fromkeys(tests))
            return editing.set_roles(text, session.name, {one.file: None for one in chosen if one.role != "scoring"})

        if any(entry.built and entry.identity for entry in self.list.entries):
            files, sources = {entry.file for entry in chosen}, self.study.snapshot.plan.footage(session)
            last = any(files >= set(source.clips) for source in sources)
            fate = "would leave the session too" if last else "would have to be built again"
            names = listed([entry.name for entry in chosen])
            self.study.remove(change, f"Remove {names}? The built videos {fate}. A clip that has only moved can stay.")
        else:
            self._edit_clips(change)

    def _rename_session(self) -> None:
        if self.session and self.study.snapshot.is_rated(self.session.name):
            dialogs.complain(self, f"Ratings are stored under the name “{self.session.name}”, so it has to stay.")
        else:
            video_forms.ask_session(self, self.study, self.session, self._select)

    def _remove_session(self) -> None:
        if session := self.session:
            index = self.study.snapshot.plan.sessions.index(session)
            question = f"Remove session “{session.name}” from the plan? Its video files and any ratings are kept."
            self.study.remove(partial(editing.remove_table, kind="session", index=index), question)
