"""A session's files, with thumbnails and facts that are filled in as they are read."""

from dataclasses import dataclass
from functools import partial
from pathlib import PurePosixPath

from PySide6.QtCore import QSize
from PySide6.QtGui import QIcon, QPixmap, QShowEvent
from PySide6.QtWidgets import QTreeWidgetItem, QWidget

from sessions.plan import Session
from studyapp.console.current import CurrentStudy
from studyapp.console.models.pictures import Facts, read_facts
from studyapp.console.widgets import controls
from studyapp.console.widgets.still import pixmap
from studyapp.console.widgets.theme import MARKS, tone

ROLE_NAMES = {"training": "Training", "reference": "Hidden reference", "test": "Test", "clip": "Source clip"}
_THUMBNAIL = QSize(80, 45)


@dataclass(frozen=True)
class Entry:
    name: str
    file: str
    role: str
    built: bool
    identity: str | None
    """Changes with the file, or with how it is read. None if there is no such file."""


class VideoList(QWidget):
    def __init__(self, study: CurrentStudy) -> None:
        super().__init__()
        self._study = study
        self.entries: list[Entry] = []
        self._facts: dict[str, Facts | str] = {}
        """By identity. Text says why the file cannot be used."""
        self._reading = False
        self.view = controls.listing("Videos", ["", "Video", "Role", "Length", "Size", "Rate", "File"], widest=6)
        self.view.setIconSize(_THUMBNAIL)
        self.view.itemSelectionChanged.connect(self._explain)
        self._trouble = controls.label(kind="problem")
        self.setLayout(layout := controls.column(self.view, self._trouble, grow=self.view))
        layout.setContentsMargins(0, 0, 0, 0)

    @property
    def selected(self) -> Entry | None:
        index = controls.selected_row(self.view)
        return None if index is None else self.entries[index]

    def show_session(self, session: Session | None) -> None:
        entries = self._entries_of(session) if session else []
        if entries != self.entries:
            chosen, index = self.selected, controls.selected_row(self.view)
            self.view.clear()
            self.entries = entries
            for entry in entries:
                item = controls.add_row(self.view, ["", entry.name, ROLE_NAMES[entry.role]])
                item.setSizeHint(0, _THUMBNAIL + QSize(12, 6))
                self._describe(item, entry)
            same = (row for row, entry in enumerate(entries) if chosen and entry.file == chosen.file)
            controls.select_row(self.view, next(same, index))
        self._explain()
        self._read_next()

    def showEvent(self, event: QShowEvent) -> None:
        self._read_next()

    def _entries_of(self, session: Session) -> list[Entry]:
        snapshot = self._study.snapshot
        files = [(PurePosixPath(clip).stem, clip, "clip", False) for clip in session.clips]
        files += [(video.name, video.file, video.role, bool(session.clips)) for video in snapshot.plan.videos(session)]

        def identity(file: str) -> str | None:
            stamp = snapshot.stamps.get(file)
            return repr((file, stamp, snapshot.plan.raw_format(file))) if stamp else None

        return [Entry(name, file, role, built, identity(file)) for name, file, role, built in files]

    def _read_next(self) -> None:
        """One at a time, so that a picture which is wanted elsewhere does not wait for them all."""
        entry = next((each for each in self.entries if each.identity and each.identity not in self._facts), None)
        if entry is None or self._reading or not self.isVisible():
            return
        self._reading = True
        task = partial(read_facts, self._study.folder / entry.file, self._study.snapshot.plan.raw_format(entry.file))
        self._study.jobs.media(task, partial(self._take, entry), partial(self._take, entry))

    def _take(self, entry: Entry, facts: Facts | str) -> None:
        self._reading = False
        self._facts[str(entry.identity)] = facts
        for index, each in enumerate(self.entries):
            if each.identity == entry.identity and (item := self.view.topLevelItem(index)):
                self._describe(item, each)
        self._explain()
        self._read_next()

    def _describe(self, item: QTreeWidgetItem, entry: Entry) -> None:
        facts = self._facts.get(entry.identity or "")
        if isinstance(facts, Facts):
            icon = QIcon(picture := pixmap(facts.thumbnail))
            icon.addPixmap(QPixmap(picture), QIcon.Mode.Selected)  # or the selection would tint it
            item.setIcon(0, icon)
            cells = (controls.clock(round(facts.seconds)), f"{facts.width} × {facts.height}", f"{facts.fps:.5g} fps")
            for index, text in enumerate(cells, 3):
                controls.set_cell(item, index, text)
        if entry.identity is None and entry.built:
            controls.set_cell(item, 6, "not built yet")
        elif entry.identity is None or isinstance(facts, str):
            controls.set_cell(item, 6, f"{MARKS['problem']} {'cannot be played' if facts else 'missing'}: {entry.file}")
            item.setForeground(6, tone("problem"))
        else:
            controls.set_cell(item, 6, entry.file)

    def _explain(self) -> None:
        """Spell out what is wrong with the chosen file, or else with the first that has something wrong."""
        troubles = [self._trouble_of(entry) for entry in (self.selected, *self.entries) if entry]
        self._trouble.setText(next(filter(None, troubles), ""))
        self._trouble.setVisible(bool(self._trouble.text()))

    def _trouble_of(self, entry: Entry) -> str:
        if entry.identity is None:
            return "" if entry.built else f"{entry.file} is missing. Put it back, or remove it from the session."
        facts = self._facts.get(entry.identity)
        return facts if isinstance(facts, str) else ""
