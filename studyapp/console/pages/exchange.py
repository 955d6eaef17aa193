"""Ratings coming in, from other tools and other stations, and results going out."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QWidget

from studyapp.console.current import CurrentStudy
from studyapp.console.models import tasks
from studyapp.console.models.analysis_options import AnalysisOptions
from studyapp.console.widgets.controls import choice
from studyapp.console.widgets.dialogs import Form, choose_files, choose_folder, choose_target, confirm
from studyapp.console.widgets.fields import Number, typed_list
from studyapp.modelling.export.languages import LANGUAGES

_Entries = dict[str, Callable[[], object]]

_IMPORTS = ["Tables and SUREAL datasets (*.csv *.tsv *.txt *.xlsx *.json *.py)"]
_TABLES = {
    "samples": "&Samples: every frame, with its timing…",
    "trials": "Tr&ials: how well each one played…",
    "subjects": "S&ubjects and their answers…",
    "votes": "Votes: one in each ro&w…",
    "votes-wide": "Votes: a &column for each subject…",
    "overall": "&Overall scores: each video's MOS…",
}


def exports(parent: QWidget, study: CurrentStudy, options: Callable[[], AnalysisOptions]) -> tuple[_Entries, _Entries]:
    """The entries of the export menu: those for any study, and those that need continuous ratings."""

    def analysed(name: str, kind: str, task: Callable[..., str]) -> Callable[[], None]:
        return lambda: _export(parent, study, name, kind, partial(task, study.folder, options()))

    def recorded(name: str, kind: str) -> Callable[[], None]:
        return partial(_export, parent, study, name, kind, partial(tasks.export_table, study.folder, Path(name).stem))

    def means(by: str) -> None:
        _export(parent, study, f"mos-by-{by}.csv", "Table", partial(tasks.export_mos, study.folder, by))

    def everything() -> None:
        task = partial(tasks.export_everything, study.folder, options())
        _into_folder(parent, study, "Exporting everything", "Where to put the export's folder", task)

    always: _Entries = {
        "Export &everything…": everything,
        **{text: recorded(f"{kind}.csv", "Table") for kind, text in _TABLES.items()},
        **{f"MOS by {by}…": partial(means, by) for by in ("video", "source", "condition", "pair")},
        "SUREAL &dataset…": recorded("sureal.json", "SUREAL dataset"),
    }
    return always, {
        "&TVSQ: the panel's quality in each second…": analysed("tvsq.csv", "Table", tasks.export_tvsq),
        "&Ratings: each subject's score in each second…": recorded("ratings.csv", "Table"),
        "SUREAL dataset of the o&verall scores…": recorded("sureal-overall.json", "SUREAL dataset"),
        "The fitted &model…": analysed("model.json", "Model", tasks.export_model),
        **{
            f"The fitted model as {language.title} code…": analysed(
                f"model{suffix}", language.title, tasks.export_model
            )
            for suffix, language in LANGUAGES.items()
        },
    }


def ask_backup(parent: QWidget, study: CurrentStudy) -> None:
    _into_folder(parent, study, "Backing up", "Where to keep the backup", partial(tasks.back_up, study.folder))


def ask_rehearsal(parent: QWidget, study: CurrentStudy) -> None:
    def submit() -> None:
        if not output.text().strip():
            form.refuse("Name a new folder for the copy.")
            return
        copy = Path(output.text().strip()).expanduser()
        task = partial(tasks.rehearse, study.folder, copy, int(subjects.number))
        form.send_long(study.jobs, "Rehearsing", task, partial(offer, copy))

    def offer(copy: Path, message: str) -> None:
        confirm(parent, message, "Open it", partial(study.study_wanted.emit, copy))

    if study.jobs.is_free():
        advice = "Fills a copy of this built study with simulated subjects, to see its report before anyone comes."
        form = Form(parent, "Rehearse", advice, "Rehearse", submit)
        form.add("&Subjects", subjects := Number(1, 1000))
        subjects.setValue(24)
        output = form.add_folder("&New folder", f"{study.folder}-rehearsal", "An empty folder for the copy")
        form.open()


def ask_import(parent: QWidget, study: CurrentStudy) -> None:
    def ask(files: list[Path]) -> None:
        def submit() -> None:
            where = session.currentText() if session.currentIndex() else None
            who = subject.text().strip() or None
            layout = typed_list(columns.text()), encoding.text().strip() or None
            task = partial(tasks.import_files, study.folder, files, who, where, typed_list(new.text()), *layout)
            form.send_long(study.jobs, "Importing ratings", task, study.report)

        named = files[0].name if len(files) == 1 else f"{len(files)} files"
        advice = f"From {named}. All of it is added, or none. Most files need nothing below."
        form = Form(parent, "Import ratings", advice, "Import", submit)
        subject = form.add_text("&Subject", hint="only if the files do not say whose they are")
        session = choice(["As the files or the plan say", *(each.name for each in study.snapshot.plan.sessions)])
        form.add("S&ession", session)
        new = form.add_text("&New subjects", hint="IDs that resemble a known one, but are other people's")
        columns = form.add_text("&Columns", hint="if they have other names, as in score=Value, subject=Rater")
        encoding = form.add_text("Enco&ding", hint="only if it is guessed wrongly, such as cp932")
        form.open()

    if study.jobs.is_free():
        choose_files(parent, "Import ratings", study.folder.parent, _IMPORTS, ask)


def ask_merge(parent: QWidget, study: CurrentStudy) -> None:
    def submit() -> None:
        if not other.text().strip():
            form.refuse("Choose the other station's copy of this study, with Browse.")
            return
        task = partial(tasks.merge, study.folder, Path(other.text().strip()).expanduser(), typed_list(same.text()))
        form.send_long(study.jobs, "Merging", task, study.report)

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


def _into_folder(parent: QWidget, study: CurrentStudy, title: str, question: str, task: Callable[..., str]) -> None:
    def write(destination: Path) -> None:
        study.jobs.long(title, partial(task, destination), study.report)

    if study.jobs.is_free():
        choose_folder(parent, question, study.folder.parent, write)
