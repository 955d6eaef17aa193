"""The first screen: a new study, an existing one, or the demo."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QApplication, QLabel, QPushButton, QWidget
from shiboken6 import isValid

from studyapp.console.jobs import Jobs
from studyapp.console.widgets.controls import ROW_HEIGHT, add_row, button, choice, column, label, listing, panel, row
from studyapp.console.widgets.dialogs import Form
from studyapp.errors import InputError


class StartPage(QWidget):
    def __init__(
        self,
        new: Callable[[], None],
        choose: Callable[[], None],
        demo: Callable[[], None],
        open_study: Callable[[Path], None],
    ) -> None:
        super().__init__()
        self._folders: Sequence[str] = ()
        icon = QLabel()
        icon.setPixmap(QApplication.windowIcon().pixmap(56, 56))
        purpose = label("Continuous subjective studies of video quality", "muted")
        words = column(label("studyapp", "title"), purpose, spacing=0)
        self.new = button("&New study…", new, primary=True)
        cards = row(
            _card("Start a study", "Add your videos, check this computer, and seat the first subject.", self.new),
            _card("Carry on", "Open a study's folder, from here or from another station.", button("&Open…", choose)),
            _card("Look around", "A small study with a simulated panel, made here.", button("Try the &demo", demo)),
        )
        self.recent = listing("Recent studies", ["Study", "Folder"], widest=1)
        self.recent.setHeaderHidden(True)
        self.recent.clicked.connect(lambda index: open_study(Path(self._folders[index.row()])))
        self.recent.activated.connect(self._activate)
        self._none = label("The studies that you open will be listed here.", "muted")
        top = row(icon, words, grow=words), panel(cards), label("Recent studies", "heading")
        middle = panel(column(None, *top, self.recent, self._none, None, spacing=18))
        middle.setMaximumWidth(780)
        self.setLayout(row(middle))

    def list_recent(self, folders: Sequence[str]) -> None:
        self._folders = folders
        self.recent.clear()
        for folder in folders:
            add_row(self.recent, [Path(folder).name, folder])
        self.recent.setFixedHeight(len(folders) * ROW_HEIGHT + 4)
        self.recent.setVisible(bool(folders))
        self._none.setVisible(not folders)

    def _activate(self) -> None:
        if not QApplication.mouseButtons():  # Enter; the first click of a double click has opened it already
            self.recent.clicked.emit(self.recent.currentIndex())


def ask_new_study(parent: QWidget, jobs: Jobs, place: Path, then: Callable[[Path], None]) -> None:
    def folder() -> Path:
        return Path(where.text().strip()).expanduser() / _folder_name(name.text())

    def made(path: Path) -> None:
        form.accept()
        then(path.parent)

    def submit() -> None:
        if not name.text().strip():
            form.refuse("Give the study a name.")
        elif not folder().is_absolute():
            form.refuse("Choose where the study's folder is to go, with Browse.")
        else:
            form.send(jobs, partial(_create, folder(), name.text().strip(), language.currentData()), made)

    def offer(found: tuple[dict[str, str], str]) -> None:
        if isValid(form):  # it may have been closed meanwhile
            language.activated.connect(partial(explain, found[1]))
            for code, title in found[0].items():
                language.addItem(title, code)

    def explain(warning: str, index: int) -> None:
        caveat.setText(warning if index else "")
        form.refuse("")  # makes room for it

    advice = "A study is one folder, holding its plan, videos and ratings. You can move or copy it later."
    form = Form(parent, "New study", advice, "Create", submit)
    name = form.add_text("&Name", hint="such as pilot")
    name.setMaxLength(100)
    where = form.add_folder("&Put it in", str(place), "Where the study's folder is to go")
    language, caveat = choice(["English"]), label(kind="muted")
    form.add("Subjects' &language", language)
    form.fields.addRow(caveat)
    jobs.quick(_translations, offer)
    form.open()


def _translations() -> tuple[dict[str, str], str]:
    """The title of each by its code, and what must be said of them. Their code is loaded off the window's thread."""
    from sessions.words import MODEL_MADE, languages

    return {code: each.title for code, each in languages().items() if each.model_made}, f"This is {MODEL_MADE}."


def _create(folder: Path, name: str, language: str | None) -> Path:
    from sessions.editing import set_values
    from studyapp.console.models.changing import edit_plan
    from studyapp.study import new_study

    if (folder / "study.toml").exists():
        raise InputError(f"{folder} is a study already. Open it, or choose another name.")
    path = new_study(folder, name)
    edit_plan(folder, partial(set_values, place=(), values={"language": language}))
    return path


def _folder_name(name: str) -> str:
    """Without what Windows forbids, since the folder may travel there."""
    return re.sub(r'[<>:"/\\|?*\x00-\x1f]', "-", name).strip(". ") or "study"


def _card(heading: str, advice: str, action: QPushButton) -> QWidget:
    return panel(column(label(heading, "heading"), label(advice, "muted"), None, action), 16, "card")
