"""A session's files, with thumbnails and facts that are filled in as they are read."""

from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import PurePosixPath

from PySide6.QtCore import QPoint, QSize
from PySide6.QtGui import QIcon, QPixmap, QShowEvent
from PySide6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem, QWidget

from assets.roles import Role
from sessions.editing import clips_of, named_files
from sessions.plan import Session
from studyapp.console.current import CurrentStudy
from studyapp.console.models.pictures import Facts, read_facts
from studyapp.console.models.snapshot import absent_advice
from studyapp.console.pages.design.video_forms import ask_locate
from studyapp.console.widgets import controls
from studyapp.console.widgets.still import pixmap
from studyapp.console.widgets.theme import MARKS, tone

ROLE_NAMES = {
    Role.TRAINING: "Training",
    Role.REFERENCE: "Hidden reference",
    Role.TEST: "Test",
    "clip": "Source clip",
    "scoring": "For scoring only",
}
_THUMBNAIL, _SMALL_THUMBNAIL = QSize(80, 45), QSize(36, 20)
_HEADERS = ("", "Video", "Role", "Length", "Size", "Rate", "File")
_ROWS_READ = 40
_FILE = _HEADERS.index("File")


@dataclass(frozen=True)
class Entry:
    name: str
    file: str
    role: str
    built: bool
    identity: str | None
    """Changes with the file, or with how it is read. None if there is no such file."""
    reference: str = ""
    """The name of a test's own."""
    outdated: bool = False
    spare: bool = False
    """A clip is, once its session is built."""
    absent: bool = False
    """Whether it was built, and is not here."""


@dataclass(frozen=True)
class _Remark:
    level: str
    brief: str
    sentence: str


class VideoList(QWidget):
    def __init__(self, study: CurrentStudy) -> None:
        super().__init__()
        self._study = study
        self.entries: list[Entry] = []
        self._facts: dict[str, Facts | str] = {}
        """By identity. Text says why the file cannot be used."""
        self._items: list[QTreeWidgetItem] = []
        self._icons: dict[str, QIcon] = {}
        self._session = self._table = ""
        self._reading = False
        self._colour = tone("text")
        self._troubled: Entry | None = None
        self.view = controls.listing("Videos", _HEADERS, widest=_FILE)
        self.view.setSelectionMode(QTreeWidget.SelectionMode.ExtendedSelection)
        self.view.setIconSize(_THUMBNAIL)
        for index in range(_FILE):  # Qt would measure every row again for each cell that changes
            self.view.header().setSectionResizeMode(index, QHeaderView.ResizeMode.Interactive)
        self.view.header().setResizeContentsPrecision(0)
        self.view.itemSelectionChanged.connect(self._explain)
        self.view.verticalScrollBar().valueChanged.connect(self._widen_columns)
        self.view.verticalScrollBar().valueChanged.connect(self._read_next)
        self._trouble = controls.label(kind="problem")
        self._locate = controls.button("&Locate the file…", self._ask_locate)
        self._strip = controls.panel(controls.row(self._trouble, self._locate, grow=self._trouble))
        self.setLayout(layout := controls.column(self.view, self._strip, grow=self.view, spacing=6))
        layout.setContentsMargins(0, 0, 0, 0)

    @property
    def selection(self) -> list[Entry]:
        spans = self.view.selectionModel().selection()  # Qt's own selectedRows takes quadratic time
        rows = {row for span in spans.toList() for row in range(span.top(), span.bottom() + 1)}
        return [self.entries[row] for row in sorted(rows)]

    @property
    def selected(self) -> Entry | None:
        return next(iter(self.selection), None)

    def set_roomy(self, roomy: bool) -> None:
        """A small screen gets small thumbnails, for more rows."""
        if (size := _THUMBNAIL if roomy else _SMALL_THUMBNAIL) != self.view.iconSize():
            self.view.setIconSize(size)
            self._list(self.entries)

    def show_session(self, session: Session | None) -> None:
        self._session = session.name if session else ""
        self._table = (session and session.videos) or ""
        entries = self._entries_of(session) if session else []
        if entries != self.entries or self._colour != tone("text"):
            self._list(entries)
        self._explain()
        self._read_next()

    def showEvent(self, event: QShowEvent) -> None:
        self._read_next()

    def _list(self, entries: list[Entry]) -> None:
        """Rows are written over, since clearing hundreds of them holds up the window."""
        files = [entry.file for entry in entries]
        moved = files != [entry.file for entry in self.entries]
        chosen, index = self.selected, controls.selected_row(self.view)
        if moved:
            self.view.selectionModel().clear()
        self.entries, self._colour = entries, tone("text")
        self._items += [QTreeWidgetItem(self.view) for _ in entries[len(self._items) :]]
        while len(self._items) > len(entries):
            self._items.pop()
            self.view.takeTopLevelItem(len(self._items))
        for item, entry in zip(self._items, entries, strict=True):
            item.setSizeHint(0, self.view.iconSize() + QSize(12, 6))
            controls.set_cell(item, 1, entry.name)
            controls.set_cell(item, 2, ROLE_NAMES[entry.role] + f", against {entry.reference}" * bool(entry.reference))
            self._describe(item, entry)
        self.view.doItemsLayout()
        if moved:
            controls.select_row(self.view, files.index(chosen.file) if chosen and chosen.file in files else index)
        for column in range(_FILE):
            self.view.setColumnWidth(column, 0)
        self._widen_columns()

    def _widen_columns(self) -> None:
        """For the rows in view."""
        for column in range(_FILE):
            wanted = max(self.view.sizeHintForColumn(column), self.view.header().sectionSizeHint(column))
            self.view.setColumnWidth(column, max(self.view.columnWidth(column), min(wanted, 260)))

    def _entries_of(self, session: Session) -> list[Entry]:
        snapshot, references = self._study.snapshot, session.own_references
        videos, builds = snapshot.plan.videos(session), session.is_built
        made = (snapshot.stamps.keys() | snapshot.absent) - snapshot.outdated
        spare = all(video.file in made for video in videos)

        def entry(file: str, role: str, *, built: bool = False) -> Entry:
            stamp = snapshot.stamps.get(file)
            identity = repr((file, stamp, snapshot.plan.raw_format(file))) if stamp else None
            name, reference = (PurePosixPath(each).stem for each in (file, references.get(file, "")))
            states = (file in snapshot.outdated, spare and role == "clip", file in snapshot.absent)
            return Entry(name, file, role, built, identity, reference, *states)

        shown = {video.file for video in videos}
        return [
            *(entry(clip, "clip") for clip in clips_of(snapshot.plan, session)),
            *(entry(video.file, video.role, built=builds) for video in videos),
            *(entry(file, "scoring") for file in dict.fromkeys(references.values()) if file not in shown),
        ]

    def _read_next(self) -> None:
        """Only those in view or near it, and one at a time, so that a picture wanted elsewhere need not wait."""
        first = max(self.view.indexAt(QPoint(0, 0)).row(), 0)
        entries = self.entries[first : first + _ROWS_READ]
        entry = next((each for each in entries if each.identity and each.identity not in self._facts), None)
        if entry is None or self._reading or not self.isVisible():
            return
        self._reading = True
        task = partial(read_facts, self._study.folder / entry.file, self._study.snapshot.plan.raw_format(entry.file))
        self._study.jobs.media(task, partial(self._take, entry), partial(self._take, entry))

    def _take(self, entry: Entry, facts: Facts | str | None) -> None:
        self._reading = False
        if facts is None:  # not remembered, since the file may come back just as it was
            self._study.refresh(self._read_next)
            return
        self._facts[str(entry.identity)] = facts
        if isinstance(facts, Facts):
            self._icons[str(entry.identity)] = icon = QIcon(picture := pixmap(facts.thumbnail))
            icon.addPixmap(QPixmap(picture), QIcon.Mode.Selected)  # or the selection would tint it
        for item, each in zip(self._items, self.entries, strict=True):
            if each.identity == entry.identity:
                self._describe(item, each)
        self._widen_columns()
        self._explain()
        self._read_next()

    def _describe(self, item: QTreeWidgetItem, entry: Entry) -> None:
        facts, remark = self._facts.get(entry.identity or ""), self._remark_on(entry)
        item.setIcon(0, self._icons.get(entry.identity or "") or QIcon())
        cells = ("", "", "")
        if isinstance(facts, Facts):
            # A built video is stored at its rungs' sizes.
            width, height = (
                self._study.snapshot.plan.build.size
                if entry.built and not entry.outdated
                else (facts.width, facts.height)
            )
            cells = (controls.clock(round(facts.seconds)), f"{width} × {height}", f"{facts.fps:.5g} fps")
        for index, text in enumerate(cells, 3):
            item.setText(index, f"{text}  ")
        said = f"{MARKS.get(remark.level, '')} {remark.brief}".strip() if remark else entry.file
        controls.set_cell(item, _FILE, said)
        item.setForeground(_FILE, tone(remark.level) if remark else self._colour)

    def _remark_on(self, entry: Entry) -> _Remark | None:
        facts, name = self._facts.get(entry.identity or ""), PurePosixPath(entry.file).name
        if entry.absent:
            return _Remark("muted", "not in this folder", absent_advice(entry.file))
        if entry.identity is None and entry.built:
            return _Remark("muted", "not built yet", "")
        if entry.identity is None and entry.spare and self._study.snapshot.absent:
            sentence = f"{name} is not here, as a backup holds no videos. It is needed only to build them again."
            return _Remark("muted", "not in this folder", sentence)
        if entry.identity is None and entry.spare:
            sentence = f"{name} has moved. The videos are built, so it is needed only to build them again."
            return _Remark("muted", "moved", sentence)
        if entry.identity is None and self._table:
            return _Remark("problem", "missing", f"{entry.file} is missing. Put it back, or correct {self._table}.")
        if entry.identity is None:
            return _Remark("problem", "missing", f"{entry.file} is missing. Put it back, or locate it.")
        if isinstance(facts, str):
            return _Remark("problem", "cannot be played", facts)
        if entry.outdated:
            return _Remark("warning", "out of date", self._study.snapshot.outdated_advice(self._session, entry.name))
        if facts and facts.adjustments and not entry.built:
            return _Remark("warning", entry.file, f"{name} {', and '.join(facts.adjustments)}.")
        return None

    def _explain(self) -> None:
        """Spell out what is to be said of the chosen file, or else of the first that needs something done."""
        pressing = (
            each
            for each in self.entries
            if not each.identity or each.outdated or isinstance(self._facts.get(each.identity), str)
        )
        remarks = ((entry, self._remark_on(entry)) for entry in chain(self.selection[:1], pressing))
        self._troubled, remark = next(((one, said) for one, said in remarks if said and said.sentence), (None, None))
        self._strip.setVisible(remark is not None)
        if self._troubled and remark:
            self._trouble.setText(remark.sentence)
            controls.restyle(self._trouble, "kind", remark.level)
            missing = self._troubled.identity is None and not self._troubled.built
            self._locate.setVisible(missing and self._troubled.file in named_files(self._study.snapshot.plan))

    def _ask_locate(self) -> None:
        if self._troubled:
            ask_locate(self, self._study, self._troubled.file)
