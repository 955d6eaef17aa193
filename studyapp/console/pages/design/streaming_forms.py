"""The dialogs of the Streaming tab: the ladder, a condition's name and player, and random stalls."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path

from pydantic import ValidationError
from PySide6.QtWidgets import QCheckBox, QHBoxLayout, QLineEdit, QWidget

from sessions.plan import KEYS
from sessions.settings import CODEC_TITLES, MAX_STALL_SECONDS, PLAYER_KEYS, Build, Condition, Freeze, Rung
from studyapp.console.current import CurrentStudy
from studyapp.console.models import building, streaming, timeline
from studyapp.console.models.tasks import REPORT_NAME
from studyapp.console.pages.design import build_form
from studyapp.console.widgets.controls import button, label, panel, row
from studyapp.console.widgets.dialogs import Form, choose_file
from studyapp.console.widgets.fields import KeyField, Number, Options, number_for

_COLUMNS = {"Name": 100, "Size": 92, "Codec": 92, "Bitrate": 116, "CRF": 58, "Frames/s": 76, "Bits": 54, "Removal": 80}
"""Of the ladder, with their widths."""
_LADDER_WIDTH = 780
_MOST_REPEATS = 6


class _RungRow:
    def __init__(self, was: str | None, rung: Rung, build: Build, remove: Callable[["_RungRow"], object]) -> None:
        self.was = was
        self._name, self._size = QLineEdit(rung.name), QLineEdit("{}x{}".format(*rung.size) if rung.size else "")
        self._size.setPlaceholderText("{}x{}".format(*build.size))
        self._kbps = number_for(KEYS["rung.kbps"])
        self._kbps.setValue(streaming.rough_kbps(rung, build))
        self._crf = Number(0, KEYS["rung.crf"].highest or 0)
        self._crf.setSpecialValueText("–")
        self._crf.valueChanged.connect(lambda crf: self._kbps.setEnabled(not crf))
        self._crf.setValue(rung.crf or 0)
        self._codec = Options({"Study's": None} | {title: name for name, title in CODEC_TITLES.items()})
        rates = [build.fps / step for step in range(2, _MOST_REPEATS + 1)] + ([rung.fps] if rung.fps else [])
        self._fps = Options({f"{float(build.fps):.4g}": None} | {f"{float(one):.4g}": str(one) for one in rates})
        self._bits = Options({"8": 8, "10": 10})
        for box, value in ((self._codec, rung.codec), (self._fps, rung.fps and str(rung.fps)), (self._bits, rung.bits)):
            box.show_value(value)
        encoding = (self._codec, self._kbps, self._crf, self._fps, self._bits)
        self.fields = (self._name, self._size, *encoding, button("Remove", partial(remove, self)))
        for field, name in zip(self.fields, _COLUMNS, strict=True):
            field.setAccessibleName(f"{name} of the rung {rung.name}")
        self.widget = panel(_columns(self.fields))

    def read(self, shown: tuple[int, int], codec: str) -> Rung:
        """Raises `ValueError` in the operator's words."""
        name = self._name.text().strip()
        if not name:
            raise ValueError("Give every rung a name.")
        values = {"name": name, "size": self._size.text().strip() or None, "codec": self._codec.currentData()}
        values |= {"fps": self._fps.currentData(), "bits": self._bits.currentData()}
        values |= {"crf": self._crf.number} if self._crf.number else {"kbps": self._kbps.number}
        try:
            rung = Rung.model_validate(values)
        except ValidationError as error:
            raise ValueError(f"The rung “{name}”: {error.errors()[0]['msg'].removeprefix('Value error, ')}.") from None
        if rung.size and (rung.size[0] > shown[0] or rung.size[1] > shown[1]):
            raise ValueError(
                f"The rung “{name}” is larger than the {shown[0]}x{shown[1]} that is shown. Make it smaller."
            )
        if (rung.crf or 0) > 51 and (own := rung.codec or codec) in ("h264", "hevc"):
            raise ValueError(f"The rung “{name}”: the CRF of {CODEC_TITLES[own]} goes up to 51. Lower it.")
        return rung


def ask_ladder(parent: QWidget, study: CurrentStudy) -> None:
    plan = study.snapshot.plan
    rows: list[_RungRow] = []

    def submit() -> None:
        try:
            rungs = [(each.was, each.read(plan.build.size, keys["codec"].value)) for each in rows]
        except ValueError as error:
            form.refuse(str(error))
            return
        if rungs:
            changed = {key: field.value for key, field in keys.items() if field.value != getattr(plan.build, key)}
            study.edit_from(form, partial(streaming.set_ladder, rungs=rungs, build=changed))
        else:
            form.refuse("The conditions need a rung to play. Add one.")

    def add(was: str | None, rung: Rung) -> None:
        rows.append(_RungRow(was, rung, plan.build, remove))
        form.fields.insertRow(len(rows), rows[-1].widget)
        rows[-1].widget.show()
        chain = [*(field for each in rows for field in each.fields), *buttons, *(one.widget for one in keys.values())]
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

    advice = (
        "The encodings that a stream switches between. If you remove one, its events go to the nearest. "
        "A constant quality (CRF) takes the place of the bitrate. Videos are shown at 8 bits."
    )
    form = Form(parent, "The ladder", advice, "Save", submit)
    form.usual_width = _LADDER_WIDTH
    form.fields.setVerticalSpacing(6)
    form.fields.addRow(panel(_columns([label(text, "muted") for text in (*list(_COLUMNS)[:-1], "")])))
    buttons = (button("&Add a rung", add_another), button("&Suggest a ladder", suggest))
    form.fields.addRow(row(*buttons, None))
    keys = {
        key: KeyField(form.fields, KEYS[f"build.{key}"], getattr(plan.build, key))
        for key in ("codec", "segment_seconds")
    }
    for field in keys.values():
        field.widget.setFixedWidth(_COLUMNS["Bitrate"])
    for rung in reversed(streaming.by_bitrate(plan.rungs, plan.build)):
        add(rung.name, rung)
    form.open()


def ask_freezes(parent: QWidget, study: CurrentStudy, condition: Condition) -> None:
    content = timeline.content_seconds(condition.events)
    rows: dict[QWidget, tuple[Number, Number]] = {}

    def submit() -> None:
        freezes = sorted(Freeze(at.number, length.number) for at, length in rows.values())
        if late := [freeze for freeze in freezes if round(freeze.at + freeze.seconds, 4) > content]:
            form.refuse(f"The freeze from {late[0].at:g} s outlasts the {content} s of content. Shorten it.")
        elif early := [one for one, later in pairwise(freezes) if round(one.at + one.seconds, 4) > later.at]:
            form.refuse(f"The freeze from {early[0].at:g} s runs into the next. Shorten it.")
        else:
            change = partial(streaming.set_events, name=condition.name, events=condition.events, freezes=freezes)
            study.edit_from(form, change)

    def add(freeze: Freeze) -> None:
        boxes = Number(0, content, " s", decimals=3), Number(0.001, content, " s", decimals=3, step=0.5)
        drop = button("Remove", lambda: remove(widget))
        for field, name in zip((*boxes, drop), ("Start", "Length", "Removal"), strict=True):
            field.setAccessibleName(f"{name} of freeze {len(rows) + 1}")
        for box, value in zip(boxes, freeze, strict=True):
            box.setValue(value)
        widget = panel(row(label("From", wrap=False), boxes[0], label("for", wrap=False), boxes[1], drop, None))
        form.fields.insertRow(len(rows), widget)
        rows[widget] = boxes
        widget.show()
        for one, following in pairwise((*boxes, drop, another)):
            form.setTabOrder(one, following)
        form.refuse("")

    def remove(widget: QWidget) -> None:
        del rows[widget]
        form.fields.takeRow(widget)
        widget.hide()
        form.refuse("")

    def add_another() -> None:
        free = max((at.value() + length.value() for at, length in rows.values()), default=0)
        start = max(free, (free + content) // 2) if free < content else 0
        add(Freeze(start, min(1, (content - start) / 2)))

    advice = (
        "In a freeze the picture holds, as in a live stream. What it covers is lost, so the video gets no longer. "
        "Its start is in seconds of content, which leave out the stalls."
    )
    form = Form(parent, "Freezes", advice, "Save", submit)
    form.fields.addRow(row(another := button("&Add a freeze", add_another), None))
    for freeze in condition.freezes:
        add(freeze)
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
    for field, width in zip(fields, _COLUMNS.values(), strict=True):
        field.setFixedWidth(width)
    return row(*fields, None, spacing=6)
