"""The dialogs about one subject: registering, describing, renaming, excluding and erasing them."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QCheckBox, QComboBox, QLineEdit, QWidget

from sessions import erasure, subjects
from sessions.settings import Question
from sessions.subjects import Details, Subject
from studyapp.console.current import CurrentStudy
from studyapp.console.widgets.controls import choice, label
from studyapp.console.widgets.dialogs import Form, complain, confirm, inform

_PSEUDONYM = "Use an ID, never a name: it is written into every export. Keep the list of names elsewhere."


def ask_details(parent: QWidget, study: CurrentStudy, subject: Subject | None, then: Callable[[str], None]) -> None:
    """Register a new subject, or change what was noted about `subject`."""
    snapshot, old = study.snapshot, subject.details if subject else Details()
    queried: set[str] = set()

    def submit() -> None:
        given = {name: _text(field) for name, field in answers.items()}
        kept = {name: answer for name, answer in {**old.answers, **given}.items() if answer}
        agreed = None if not consent.isChecked() and old.consent is None else consent.isChecked()
        details = Details(agreed, _text(acuity), _text(colour), kept, _text(notes))
        typed = identity.text().strip()
        twins = subjects.lookalikes(typed, [known.id for known in snapshot.status.subjects])
        if subject:
            study.change_from(form, partial(subjects.set_details, snapshot.store, subject.id, details))
        elif twins and typed not in queried:
            queried.add(typed)
            form.refuse(f"{typed} looks like {twins[0]}, who is registered. If this is a new person, Register again.")
        else:
            study.change_from(form, partial(subjects.register, snapshot.store, typed, details), partial(then, typed))

    title, verb = ("Subject's details", "Save") if subject else ("Register a subject", "Register")
    form = Form(parent, title, _PSEUDONYM, verb, submit)
    identity = form.add_text("&ID", subject.id if subject else snapshot.next_id)
    identity.setEnabled(subject is None)
    consent = QCheckBox("Has given informed &consent")
    consent.setChecked(bool(old.consent))
    form.fields.addRow("", consent)
    acuity = _suggesting(old.acuity, ["normal", "normal with glasses or lenses", "below normal"])
    form.add("Visual &acuity", acuity)
    colour = _suggesting(old.colour_vision, ["normal", "deficient"])
    form.add("Colour &vision", colour)
    answers = {}
    for question in snapshot.plan.questions:
        answers[question.name] = field = _answer_field(question, old.answers.get(question.name, ""))
        field.setAccessibleName(question.text or question.name)
        words = label(question.text or question.name)
        words.setFixedWidth(190)
        form.fields.addRow(words, field)
    notes = form.add_text("&Notes", old.notes)
    form.open()


def ask_new_id(parent: QWidget, study: CurrentStudy, subject: str, then: Callable[[str], None]) -> None:
    def submit() -> None:
        typed = identity.text().strip()
        study.change_from(form, partial(subjects.rename, study.snapshot.store, subject, typed), partial(then, typed))

    form = Form(parent, "Change the ID", f"Their ratings go with them. {_PSEUDONYM}", "Change", submit)
    identity = form.add_text("New &ID", subject)
    form.open()


def toggle_exclusion(parent: QWidget, study: CurrentStudy, subject: Subject) -> None:
    """Restore an excluded subject, or ask for the reason to exclude one."""
    store = study.snapshot.store
    if subject.excluded:
        study.change(partial(subjects.restore, store, subject.id))
        return

    def submit() -> None:
        study.change_from(form, partial(subjects.exclude, store, subject.id, reason.text()))

    advice = f"{subject.id} is left out of the analysis of every video. Their ratings stay, and you can restore them."
    form = Form(parent, "Exclude a subject", advice, "Exclude", submit)
    reason = form.add_text("&Reason", hint="the report prints this")
    form.open()


def ask_erase(parent: QWidget, study: CurrentStudy, subject: str) -> None:
    reached: list[erasure.Reach] = []

    def erased() -> None:
        (reach,) = reached
        tell = complain if reach.unreached else inform
        tell(parent, erasure.erasure_report(subject, reach))

    def erase() -> None:
        if study.jobs.begin(f"Erasing {subject}", None):
            store = study.snapshot.store
            study.change(lambda: reached.append(erasure.erase(store, subject)), erased)
            study.jobs.when_idle(study.jobs.end)

    other_way = "To only leave a subject out of the analysis, exclude them instead."
    confirm(parent, f"{erasure.erasure_question(subject)}\n\n{other_way}", "Erase", erase)


def _suggesting(value: str, suggestions: list[str]) -> QComboBox:
    box = choice(suggestions)
    box.setEditable(True)
    box.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
    box.setCurrentIndex(-1)
    box.setEditText(value)
    if editor := box.lineEdit():
        editor.setPlaceholderText("not tested")
    return box


def _answer_field(question: Question, answer: str) -> QComboBox | QLineEdit:
    if not question.choices:
        return QLineEdit(answer)
    box = choice(list(dict.fromkeys(["", *question.choices, answer])))
    box.setCurrentText(answer)
    return box


def _text(field: QComboBox | QLineEdit) -> str:
    return (field.currentText() if isinstance(field, QComboBox) else field.text()).strip()
