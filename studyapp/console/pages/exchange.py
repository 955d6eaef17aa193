"""Ratings coming in, from other tools and other stations, and results going out."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QWidget

from studyapp.console.current import CurrentStudy
from studyapp.console.models import tasks
from studyapp.console.widgets.controls import choice
from studyapp.console.widgets.dialogs import Form, choose_files, choose_target

_TABLES = {
    "ratings": "&Ratings: each subject's score in each second…",
    "samples": "&Samples: every frame, with its timing…",
    "trials": "Tr&ials: how well each one played…",
    "subjects": "S&ubjects and their answers…",
}
_IMPORT_FIELDS = {"--subject": "Subject", "--session": "Session", "--new-subject": "New subjects"}


def table_exports(parent: QWidget, study: CurrentStudy) -> dict[str, Callable[[], object]]:
    """The entries of the export menu."""

    def entry(name: str, kind: str, task: Callable[..., str]) -> Callable[[], None]:
        return partial(_export, parent, study, name, kind, task)

    folder = study.folder
    return {
        "&TVSQ: the panel's quality in each second…": entry("tvsq.csv", "Table", partial(tasks.export_tvsq, folder)),
        **{
            text: entry(f"{kind}.csv", "Table", partial(tasks.export_table, folder, kind))
            for kind, text in _TABLES.items()
        },
        "SUREAL &dataset…": entry("sureal.json", "SUREAL dataset", partial(tasks.export_table, folder, "sureal")),
    }


def export_model(parent: QWidget, study: CurrentStudy) -> None:
    _export(parent, study, "model.json", "Model", partial(tasks.export_model, study.folder))


def ask_import(parent: QWidget, study: CurrentStudy) -> None:
    def ask(files: list[Path]) -> None:
        def submit() -> None:
            where = session.currentText() if session.currentIndex() else None
            who = subject.text().strip() or None
            task = partial(tasks.import_files, study.folder, files, who, where, _ids(new.text()))
            form.send_long(study.jobs, "Importing ratings", task, study.report, _IMPORT_FIELDS)

        named = files[0].name if len(files) == 1 else f"{len(files)} files"
        advice = f"From {named}. All of it is added, or none. Most files need nothing below."
        form = Form(parent, "Import ratings", advice, "Import", submit)
        subject = form.add_text("&Subject", hint="only if the files do not say whose they are")
        session = choice(["As the files or the plan say", *(each.name for each in study.snapshot.plan.sessions)])
        form.add("S&ession", session)
        new = form.add_text("&New subjects", hint="IDs that resemble a known one, but are other people's")
        form.open()

    if study.jobs.is_free():
        choose_files(parent, "Import ratings", study.folder.parent, ["Tables (*.csv *.tsv *.txt *.xlsx)"], ask)


def ask_merge(parent: QWidget, study: CurrentStudy) -> None:
    def submit() -> None:
        if not other.text().strip():
            form.refuse("Choose the other station's copy of this study, with Browse.")
            return
        task = partial(tasks.merge, study.folder, Path(other.text().strip()).expanduser(), _ids(same.text()))
        form.send_long(study.jobs, "Merging", task, study.report, {"--same-person": "Same person"})

    if study.jobs.is_free():
        advice = (
            "Adds the subjects and ratings of another copy of this study to this one. The other copy is not changed, "
            "and merging it twice adds nothing. If the two disagree, you are told why and nothing is merged."
        )
        form = Form(parent, "Merge another station", advice, "Merge", submit)
        other = form.add_folder("&Other copy", "", "The other station's copy of this study")
        same = form.add_text("&Same person", hint="IDs that one person was given at both stations, if any")
        form.open()


def _export(parent: QWidget, study: CurrentStudy, name: str, kind: str, task: Callable[..., str]) -> None:
    def write(path: Path) -> None:
        study.jobs.long(f"Exporting {path.name}", partial(task, path), study.report)

    if study.jobs.is_free():
        choose_target(parent, "Export", study.folder / name, kind, write)


def _ids(text: str) -> list[str]:
    return [part.strip() for part in re.split("[,;]", text) if part.strip()]
