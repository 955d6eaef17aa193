"""The dialogs of the Videos tab: naming a session, describing raw video, and building the stimuli."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from pydantic import ValidationError
from PySide6.QtWidgets import QSpinBox, QWidget

from sessions import editing
from sessions.settings import Build, RawFormat, Session
from studyapp.console.current import CurrentStudy
from studyapp.console.models import tasks
from studyapp.console.widgets.controls import choice
from studyapp.console.widgets.dialogs import Form, confirm

_PIXEL_FORMATS = ("yuv420p", "yuv422p", "yuv444p", "yuv420p10le", "yuv422p10le", "uyvy422", "gray")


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

    advice = "A session is one sitting: a reference and the test videos that were made from it."
    form = Form(parent, "Rename the session" if session else "New session", advice, "Save", submit)
    name = form.add_text("&Name", session.name if session else "")
    form.open()


def ask_kind(parent: QWidget, then: Callable[[bool], None]) -> None:
    """Whether dropped files are source clips."""

    def submit() -> None:
        form.accept()
        then(bool(kind.currentIndex()))

    form = Form(parent, "Add the dropped files", "A session holds one kind or the other.", "Add", submit)
    kind = choice(["Ready-made videos, to be shown as they are", "Source clips, to build the videos from"])
    form.add("They &are", kind)
    form.open()


def ask_raw_format(parent: QWidget, file: Path, known: RawFormat | None, then: Callable[[RawFormat], None]) -> None:
    def submit() -> None:
        typed = {"size": size.text(), "fps": fps.text(), "pixel_format": pixels.currentText() or _PIXEL_FORMATS[0]}
        try:
            raw = RawFormat.model_validate(typed)
        except ValidationError as error:
            form.refuse(f"Please {error.errors()[0]['msg'].removeprefix('Value error, ')}.")
        else:
            form.accept()
            then(raw)

    advice = f"{file.name} does not say its size or rate. These are used for all the .yuv files that you are adding."
    form = Form(parent, "Raw video", advice, "Add", submit)
    named_size, named_fps = re.search(r"\d{2,4}x\d{2,4}", file.stem), re.search(r"(\d[\d.]*)_?fps", file.stem)
    size = form.add_text("&Size", named_size[0] if named_size else _size(known) if known else "", "such as 1280x720")
    rate = named_fps[1] if named_fps else str(known.fps) if known else ""
    fps = form.add_text("&Frames a second", rate, "such as 30")
    pixels = choice(_PIXEL_FORMATS)
    pixels.setEditable(True)
    pixels.setCurrentText(known.pixel_format if known else _PIXEL_FORMATS[0])
    form.add("&Pixel format", pixels)
    form.open()


def ask_build(parent: QWidget, study: CurrentStudy) -> None:
    """Settings, then an estimate to agree to, then the build."""
    if not study.jobs.is_free():
        return
    plan = study.snapshot.plan
    build, built = plan.build, [session for session in plan.sessions if session.clips]
    rated = any(study.snapshot.is_rated(session.name) for session in built)

    def submit() -> None:
        now = {key: box.value() for key, box in numbers.items()} | {"size": size.text(), "fps": fps.text()}
        before = {key: getattr(build, key) for key in numbers} | {"size": _size(build), "fps": str(build.fps)}
        changed = {key: value for key, value in now.items() if value != before[key]}
        study.edit_from(form, partial(editing.set_values, place=("build",), values=changed), estimate)

    def estimate() -> None:
        study.jobs.long("Estimating the build", partial(tasks.estimate_build, study.folder), agree)

    def agree(cost: str | None) -> None:
        if cost is None:
            study.report("The stimuli are up to date.")
            return
        start = partial(study.jobs.long, "Building the stimuli", partial(tasks.build, study.folder), study.report)
        confirm(parent, f"{cost}\n\nA build can be cancelled at any time, and carried on later.", "Build", start)

    scope = "These are fixed, as built videos have been rated." if rated else "These hold for every built session."
    advice = f"{scope} You will see the time and disk that are needed first."
    form = Form(parent, "Build the stimuli", advice, "Continue", submit)
    numbers = {}
    for key, text, lowest, highest in (
        ("seconds", "&Length in seconds", 1, 3600),
        ("tests", "&Test videos in a session", 1, 100),
        ("rungs", "&Bitrates to switch between", 2, 200),
    ):
        numbers[key] = box = QSpinBox()
        box.setRange(lowest, highest)
        box.setValue(getattr(build, key))
        form.add(text, box)
    size, fps = form.add_text("&Size", _size(build)), form.add_text("&Frames a second", str(build.fps))
    for field in (*numbers.values(), size, fps):
        field.setEnabled(not rated)
    form.fields.setRowVisible(numbers["rungs"], not all(session.bitrates or build.bitrates for session in built))
    form.open()


def _size(settings: Build | RawFormat) -> str:
    return "{}x{}".format(*settings.size)
