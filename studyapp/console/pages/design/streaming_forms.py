"""The dialogs of the Streaming tab: the ladder, a condition's name and player, and random stalls."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from pydantic import ValidationError
from PySide6.QtWidgets import QCheckBox, QHBoxLayout, QLineEdit, QWidget

from sessions.plan import KEYS
from sessions.settings import MAX_STALL_SECONDS, PLAYER_KEYS, Condition, Rung
from studyapp.console.current import CurrentStudy
from studyapp.console.models import building, streaming
from studyapp.console.models.tasks import REPORT_NAME
from studyapp.console.pages.design import build_form
from studyapp.console.widgets.controls import button, label, panel, row
from studyapp.console.widgets.dialogs import Form, choose_file
from studyapp.console.widgets.fields import KeyField, Number, Options, number_for


class _RungRow:
    def __init__(self, was: str | None, rung: Rung, shown: str, remove: Callable[["_RungRow"], object]) -> None:
        self.was = was
        self._name, self._size = QLineEdit(rung.name), QLineEdit("{}x{}".format(*rung.size) if rung.size else "")
        self._size.setPlaceholderText(f"{shown}, as shown")
        self._kbps = number_for(KEYS["rung.kbps"])
        self._kbps.setValue(rung.kbps)
        self.fields = (self._name, self._size, self._kbps, button("Remove", partial(remove, self)))
        for field, name in zip(self.fields, ("Name", "Size", "Bitrate", "Removal"), strict=True):
            field.setAccessibleName(f"{name} of the rung {rung.name}")
        self.widget = panel(_columns(self.fields))

    def read(self, shown: tuple[int, int]) -> Rung:
        """Raises `ValueError` in the operator's words."""
        name = self._name.text().strip()
        if not name:
            raise ValueError("Give every rung a name.")
        try:
            rung = Rung.model_validate(
                {"name": name, "size": self._size.text().strip() or None, "kbps": self._kbps.number}
            )
        except ValidationError as error:
            raise ValueError(f"The rung “{name}”: {error.errors()[0]['msg'].removeprefix('Value error, ')}.") from None
        if rung.size and (rung.size[0] > shown[0] or rung.size[1] > shown[1]):
            raise ValueError(
                f"The rung “{name}” is larger than the {shown[0]}x{shown[1]} that is shown. Make it smaller."
            )
        return rung


def ask_ladder(parent: QWidget, study: CurrentStudy) -> None:
    plan = study.snapshot.plan
    rows: list[_RungRow] = []

    def submit() -> None:
        try:
            rungs = [(each.was, each.read(plan.build.size)) for each in rows]
        except ValueError as error:
            form.refuse(str(error))
            return
        if rungs:
            study.edit_from(form, partial(streaming.set_ladder, rungs=rungs))
        else:
            form.refuse("The conditions need a rung to play. Add one.")

    def add(was: str | None, rung: Rung) -> None:
        rows.append(_RungRow(was, rung, "{}x{}".format(*plan.build.size), remove))
        form.fields.insertRow(len(rows), rows[-1].widget)
        rows[-1].widget.show()
        chain = [*(field for each in rows for field in each.fields), *buttons]
        for index in range(1, len(chain)):
            form.setTabOrder(chain[index - 1], chain[index])
        form.refuse("")

    def remove(which: _RungRow) -> None:
        rows.remove(which)
        form.fields.takeRow(which.widget)
        which.widget.hide()
        form.refuse("")

    def add_another() -> None:
        add(None, Rung(name=f"rung{len(rows) + 1}", kbps=streaming.offered_ladder(plan.build)[-1].kbps))
        rows[-1].fields[0].setFocus()
        rows[-1].fields[0].selectAll()

    def suggest() -> None:
        for each in rows[:]:
            remove(each)
        for rung in reversed(streaming.offered_ladder(plan.build)):
            add(next((old.name for old in plan.rungs if old.name == rung.name), None), rung)

    advice = "The sizes and bitrates that a stream switches between. If you remove one, its events go to the nearest."
    form = Form(parent, "The ladder", advice, "Save", submit)
    form.fields.setVerticalSpacing(6)
    form.fields.addRow(panel(_columns([label(text, "muted") for text in ("Name", "Size", "Bitrate", "")])))
    buttons = (button("&Add a rung", add_another), button("&Suggest a ladder", suggest))
    form.fields.addRow(row(*buttons, None))
    for rung in reversed(streaming.by_bitrate(plan.rungs)):
        add(rung.name, rung)
    form.open()


def ask_place(parent: QWidget, study: CurrentStudy, condition: Condition, then: Callable[[str], None]) -> None:
    plan = study.snapshot.plan

    def submit() -> None:
        typed, wanted = name.text().strip(), [session for session, box in boxes.items() if box.isChecked()]
        if typed:
            change = partial(streaming.place_condition, name=condition.name, new_name=typed, sessions=wanted)
            study.edit_from(form, change, partial(then, typed))
        else:
            form.refuse("Give the condition a name.")

    advice = "Its videos are named after it. A condition named “training” becomes the training video."
    form = Form(parent, "Name and sessions", advice, "Save", submit)
    name = form.add_text("&Name", condition.name)
    boxes = {}
    for session in (session for session in plan.sessions if session.is_built):
        boxes[session.name] = box = QCheckBox(f"Build it in session {session.name[:40].replace('&', '&&')}")
        box.setChecked(condition in plan.conditions_of(session))
        form.fields.addRow("", box)
    form.open()


def ask_player(parent: QWidget, study: CurrentStudy, condition: Condition) -> None:
    def submit() -> None:
        values = {key: field.value for key, field in fields.items()}
        if values["buffer_seconds"] < max(values["segment_seconds"], values["startup_seconds"]):
            form.refuse("The buffer must hold a segment, and what is needed to start. Make it larger.")
        elif values["player"] != "tvsq":
            save(values | {"model": None, "thrift": 0.0})
        elif isinstance(values["model"], Path):
            task = partial(building.take_model, study.folder, values["model"])
            form.send_long(
                study.jobs, "Reading the model", task, lambda file: study.edit(edit(values | {"model": file}))
            )
        else:
            save(values)

    def edit(values: dict[str, object]) -> Callable[[str], str]:
        changed = {key: value for key, value in values.items() if value != getattr(condition, key)}
        return partial(streaming.set_condition, name=condition.name, values=changed)

    def save(values: dict[str, object]) -> None:
        study.edit_from(form, edit(values))

    def offer(path: Path) -> None:
        models.addItem(path.name, path)
        models.setCurrentIndex(models.count() - 1)

    def show_model_fields() -> None:
        for widget in (models, fields["thrift"].widget, browse):
            widget.setEnabled(fields["player"].value == "tvsq")

    advice = "It fetches one segment after another over the trace's network, and stalls when its buffer runs dry."
    form = Form(parent, "The simulated player", advice, "Save", submit)
    offered: dict[str, object] = {**(KEYS["condition.model"].choices or {})}
    offered |= {condition.model: condition.model} if condition.model else {}
    if (reported := study.folder / REPORT_NAME / "model.json").is_file():
        offered["A copy of the last report's model"] = reported
    models = Options(offered)
    fields = {
        key: KeyField(
            form.fields, KEYS[f"condition.{key}"], getattr(condition, key), models if key == "model" else None
        )
        for key in PLAYER_KEYS
    }
    browse = button(
        "Another model &file…", lambda: choose_file(form, "A model", study.folder, ["Model (*.json)"], offer)
    )
    form.fields.insertRow(PLAYER_KEYS.index("model") + 1, "", browse)
    fields["player"].edited.connect(show_model_fields)
    show_model_fields()
    form.open()


def ask_random_stalls(parent: QWidget, study: CurrentStudy) -> None:
    plan = study.snapshot.plan
    build = plan.build
    before = dict(build) | {"tests": build_form.drawn_tests(plan), "stall_seconds": [*build.stall_seconds]}

    def submit() -> None:
        now = {"tests": tests.value, "stalls_per_minute": rate.value}
        now |= {"stall_seconds": sorted(box.number for box in lengths), "spinner": spinner.isChecked()}
        changed = {key: value for key, value in now.items() if value != before[key]}
        if rate.value and not tests.value:
            form.refuse("Random stalls go into random test videos. Ask for one or more of those.")
        else:
            saved = partial(study.noticed.emit, "The random stalls are saved. Build the stimuli to get them.", "ok")
            study.edit_from(form, partial(streaming.set_build, values=changed), saved if changed else None)

    advice = (
        "Random test videos change their quality by chance, and can stall by chance too. Conditions stay as they are."
    )
    form = Form(parent, "Random stalls", advice, "Save", submit)
    tests, rate = (KeyField(form.fields, KEYS[f"build.{key}"], before[key]) for key in ("tests", "stalls_per_minute"))
    lengths = [Number(0.1, MAX_STALL_SECONDS, " s", decimals=1) for _ in range(2)]
    for text, box, value in zip(("&Shortest", "&Longest"), lengths, build.stall_seconds, strict=True):
        box.setValue(value)
        form.add(text, box)
    spinner = QCheckBox(KEYS["build.spinner"].caption)
    spinner.setChecked(build.spinner)
    form.fields.addRow("", spinner)
    form.open()


def _columns(fields: Sequence[QWidget]) -> QHBoxLayout:
    for field, width in zip(fields, (120, 150, 120, 90), strict=True):
        field.setFixedWidth(width)
    return row(*fields, None, spacing=6)
