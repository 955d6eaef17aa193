"""The dialogs of the Videos tab: naming a session, describing raw video, naming references, and locating a file."""

from collections.abc import Callable, Mapping, Sequence
from enum import Enum
from functools import partial
from pathlib import Path, PurePosixPath

from pydantic import ValidationError
from PySide6.QtWidgets import QWidget

from assets.wording import listed, plural
from sessions import editing
from sessions.settings import RawFormat, Session
from studyapp.console.current import CurrentStudy
from studyapp.console.models import adding
from studyapp.console.models.locating import locate
from studyapp.console.models.pictures import read_facts
from studyapp.console.widgets.controls import button, caption, choice, row
from studyapp.console.widgets.dialogs import Form, choose_file
from studyapp.console.widgets.fields import Options

VIDEO_KINDS = [f"Videos ({' '.join(f'*{suffix}' for suffix in adding.SUFFIXES)})"]

_PIXEL_FORMATS = ("yuv420p", "yuv422p", "yuv444p", "yuv420p10le", "yuv422p10le", "uyvy422", "gray")
_FROM_ITS_BYTES = "4:2:0, as deep as its bytes show"


class Kind(Enum):
    VIDEOS = "Ready-made videos, to be shown as they are"
    CLIPS = "Source clips, to build the videos from"
    SOURCES = "Sources, each to be built under every condition"

    @classmethod
    def of(cls, session: Session | None) -> "Kind":
        return cls.VIDEOS if not (session and session.is_built) else cls.SOURCES if session.sources else cls.CLIPS


def ask_session(parent: QWidget, study: CurrentStudy, session: Session | None, then: Callable[[str], None]) -> None:
    """Rename `session`, or add a new one."""

    def submit() -> None:
        typed = name.text().strip()
        if not typed:
            form.refuse("Give the session a name.")
        elif session:
            place = ("session", study.snapshot.plan.sessions.index(session))
            change = partial(editing.set_values, place=place, values={"name": typed})
            study.edit_from(form, change, partial(then, typed))
        else:
            change = partial(editing.add_table, kind="session", values={"name": typed})
            study.edit_from(form, change, partial(then, typed))

    advice = "A session is one visit: a reference and the test videos that were made from it."
    form = Form(parent, "Rename the session" if session else "New session", advice, "Save", submit)
    name = form.add_text("&Name", session.name if session else "")
    form.open()


def ask_kind(parent: QWidget, then: Callable[[Kind], None]) -> None:
    """What dropped files are."""

    def submit() -> None:
        form.accept()
        then(list(Kind)[kind.currentIndex()])

    form = Form(parent, "Add the dropped files", "A session holds only one kind.", "Add", submit)
    kind = choice([one.value for one in Kind])
    form.add("They &are", kind)
    form.open()


def with_raw_formats(
    parent: QWidget, study: CurrentStudy, found: adding.Found, then: Callable[[Mapping[Path, RawFormat]], None]
) -> None:
    """Hand on the format of each raw file, after asking for it if there are any."""
    if not found.stated:
        then({})
        return
    known, (file, stated) = study.snapshot.plan.raw, next(iter(found.stated.items()))
    guess = (editing.raw_values(known) if known else {}) | stated

    def submit() -> None:
        layout = pixels.currentText().strip()
        typed = {"size": size.text(), "fps": fps.text()} | (
            {} if layout in ("", _FROM_ITS_BYTES) else {"pixel_format": layout}
        )
        try:
            formats = found.formats(RawFormat.model_validate(typed))
        except ValidationError as error:
            form.refuse(f"Please {error.errors()[0]['msg'].removeprefix('Value error, ')}.")
        else:
            form.accept()
            then(formats)

    named = " What its name says is filled in." * bool(stated)
    others = " These hold for the other raw files too, except where their names differ." * (len(found.stated) > 1)
    form = Form(parent, "Raw video", f"{file.name} does not say its size or rate.{named}{others}", "Add", submit)
    size = form.add_text("&Size", str(guess.get("size", "")), "such as 1280x720")
    fps = form.add_text("&Frames a second", str(guess.get("fps", "")), "such as 30")
    pixels = choice([_FROM_ITS_BYTES, *_PIXEL_FORMATS])
    pixels.setEditable(True)
    pixels.setCurrentText(str(guess.get("pixel_format") or _FROM_ITS_BYTES))
    form.add("&Pixel format", pixels)
    form.open()


def ask_reference(parent: QWidget, study: CurrentStudy, session: Session, tests: Sequence[str]) -> None:
    """What these ready-made tests are scored against."""
    formats: dict[str, RawFormat | None] = {}

    def submit() -> None:
        file = options.currentData()
        change = partial(adding.with_reference, session=session.name, tests=tests, file=file, raw=formats.get(file))
        study.edit_from(form, change)

    def offer(path: Path, raw: RawFormat | None, _: object) -> None:
        file = adding.plan_path(study.folder, path)
        formats[file] = raw
        form.refuse("")
        if options.findData(file) < 0:
            options.addItem(path.name, file)
        options.show_value(file)
        form.submit.setFocus()

    def take(path: Path) -> None:
        def check(given: Mapping[Path, RawFormat]) -> None:
            raw = given.get(path)
            study.jobs.media(partial(read_facts, path, raw), partial(offer, path, raw), form.refuse)

        def read(found: adding.Found) -> None:
            with_raw_formats(form, study, found, check)

        study.jobs.media(partial(adding.find_videos, [path]), read, form.refuse)

    names = listed([PurePosixPath(test).stem for test in tests]) if len(tests) < 4 else plural(len(tests), "test")
    advice = f"The file that {names} came from. It is used only for scoring: it is not shown, and stays where it is."
    form = Form(parent, "Score against", advice, "Save", submit)
    hidden = "The session's hidden reference" + ("" if session.reference else " (it has none)")
    known = dict.fromkeys(file for each in study.snapshot.plan.sessions for file in each.references.values())
    options = Options({hidden: None})
    for file in known:
        options.addItem(PurePosixPath(file).name, file)
    options.show_value(session.own_references.get(tests[0]))
    browse = button("&Browse…", partial(choose_file, form, "The tests' reference", study.folder, VIDEO_KINDS, take))
    form.fields.addRow(caption("&Reference", options), row(options, browse, grow=options))
    form.open()


def ask_locate(parent: QWidget, study: CurrentStudy, file: str) -> None:
    name = PurePosixPath(file).name

    def move(moves: dict[str, str]) -> None:
        others = f", and {plural(len(moves) - 1, 'more file')} beside it" * (len(moves) > 1)
        study.edit(
            partial(editing.move_files, moves=moves), partial(study.noticed.emit, f"Found {name}{others}.", "ok")
        )

    def check(found: Path) -> None:
        study.jobs.long(f"Locating {name}", partial(locate, study.folder, file, found), move)

    if study.jobs.is_free():
        kind = f"Files like it (*{PurePosixPath(file).suffix})"
        choose_file(parent, f"Where is {name} now?", study.folder, [kind], check)
