"""Design's tab of the subject's screen: how they rate, how many tests, on which monitor, and with what sound."""

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtGui import QResizeEvent, QShowEvent
from PySide6.QtWidgets import QBoxLayout, QCheckBox, QFormLayout, QLabel, QWidget

from assets.wording import plural
from sessions import editing
from sessions.plan import Plan
from sessions.shares import subjects_to_cover
from studyapp.console.current import CurrentStudy
from studyapp.console.models.advice import in_console
from studyapp.console.models.sound import sound_devices
from studyapp.console.pages.page import Page
from studyapp.console.widgets.controls import caption, column, label, panel, row
from studyapp.console.widgets.dialogs import scrolling
from studyapp.console.widgets.fields import MonitorOptions, Number, Options

_CONTROLS: dict[str, object] = {"Mouse": "mouse", "Arrow keys": "keys", "Joystick or USB fader": "joystick"}
_ORDERS: dict[str, object] = {"Shuffled for each subject": "shuffle", "Balanced (Latin square)": "latin"}
_TIERS: dict[str, object] = {
    "Wherever they fit": "auto",
    "On the graphics card": "gpu",
    "In memory": "ram",
    "Decoded as it plays (stream)": "stream",
    "In a file on disk": "file",
}
_TWO_COLUMNS = 640  # pixels


class OptionsTab(Page):
    def __init__(self, study: CurrentStudy) -> None:
        super().__init__(study)
        self._fillers: list[Callable[[Plan], object]] = []
        self._devices: list[str] = []
        self._form = left = _form()
        self._heading("Rating")
        self._options("&Control", Options(_CONTROLS), (), "control")
        axis = self._number("Joystick &axis", Number(0, 64), ("joystick",), "axis")
        invert = self._switch("Reverse the axis", ("joystick",), "invert")
        self._show_if(lambda plan: plan.control == "joystick", axis, invert)
        self._switch("Ask for an overall score after each video", (), "overall_score")
        self._number("Offer a &rest after", Number(1, 600, " min"), (), "rest_minutes")
        self._heading("Tests")
        self._options("&Order", Options(_ORDERS), (), "order")
        share = self._number("&Tests for each subject", Number(0, 1000), (), "tests_per_subject", lambda n: n or None)
        share.setSpecialValueText("all")
        self._shares = self._note("")

        self._form = right = _form()
        self._heading("Picture")
        self._options("&Monitor", MonitorOptions(), ("display",), "monitor")
        self._switch("Scale the picture to the screen", ("display",), "fit")
        self._note("Off, a video pixel is a screen pixel, as tests need.")
        self._switch("Show a sync patch, for a photodiode", ("display",), "sync_patch")
        self._options("Frames &wait", Options(_TIERS), ("display",), "tier")
        self._heading("Sound")
        self._switch("Play the videos' sound", (), "sound").clicked.connect(self._find_devices)
        self._device = self._options("&Device", Options({}), ("speaker",), "device")
        volume = self._number("Vo&lume", Number(1, 100, " %"), ("speaker",), "volume", lambda n: n / 100, scale=100)
        delay = self._number("Dela&y", Number(-500, 500, " ms", step=5), ("speaker",), "delay_ms")
        self._sound_note = self._note("")
        self._show_if(lambda plan: plan.sound, self._device, volume, delay, self._sound_note)
        self._sound_trouble = ""

        self._columns = row(column(left, None), column(right, None))
        self._columns.setSpacing(24)
        for side in range(2):
            self._columns.setStretch(side, 1)
        body = panel(self._columns, 2)
        body.setMaximumWidth(960)
        self.lay_out_tab(column(scrolling(body)))

    def fill(self) -> None:
        plan = self.study.snapshot.plan
        devices: dict[str, object] = {"The system's choice": None} | {name: name for name in self._devices}
        if plan.speaker.device not in devices.values():
            devices[f"{plan.speaker.device} (as in the plan)"] = plan.speaker.device
        self._device.offer(devices)
        for filler in self._fillers:
            filler(plan)
        self._shares.setText(_describe_shares(plan))
        self._sound_note.setText(
            in_console(self._sound_trouble) or "A delay makes the sound later, as for a monitor that lags."
        )

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._find_devices(self.study.snapshot.plan.sound)

    def resizeEvent(self, event: QResizeEvent) -> None:
        direction = QBoxLayout.Direction
        self._columns.setDirection(direction.LeftToRight if self.width() >= _TWO_COLUMNS else direction.TopToBottom)

    def _find_devices(self, wanted: bool) -> None:
        def take(found: list[str] | str) -> None:
            self._devices = [] if isinstance(found, str) else found
            self._sound_trouble = found if isinstance(found, str) else "" if found else "No sound device is connected."
            self.study.refresh(self.fill)  # not at once, or a change that is being saved would flicker

        if wanted:
            self.study.jobs.media(sound_devices, take, take)

    def _heading(self, text: str) -> None:
        heading = label(text, "heading")
        heading.setContentsMargins(0, 8 * bool(self._form.rowCount()), 0, 0)
        self._form.addRow(heading)

    def _note(self, text: str) -> QLabel:
        self._form.addRow(note := label(text, "muted"))
        return note

    def _show_if(self, wanted: Callable[[Plan], bool], *fields: QWidget) -> None:
        form = self._form

        def show(plan: Plan) -> None:
            for field in fields:
                form.setRowVisible(field, wanted(plan))

        self._fillers.append(show)

    def _options(self, text: str, options: Options, place: editing.Place, key: str) -> Options:
        options.setMinimumContentsLength(12)
        options.activated.connect(lambda: self._save(place, key, options.currentData()))
        self._fillers.append(lambda plan: options.show_value(_stored(plan, place, key)))
        self._form.addRow(caption(text, options), options)
        return options

    def _number(
        self,
        text: str,
        box: Number,
        place: editing.Place,
        key: str,
        stored: Callable[[int], object] = int,
        scale: int = 1,
    ) -> Number:
        box.edited.connect(lambda number: self._save(place, key, stored(round(number))))
        self._fillers.append(lambda plan: box.show_value(scale * (_stored(plan, place, key) or 0)))
        self._form.addRow(caption(text, box), box)
        return box

    def _switch(self, text: str, place: editing.Place, key: str) -> QCheckBox:
        box = QCheckBox(text)
        box.clicked.connect(lambda: self._save(place, key, box.isChecked()))
        self._fillers.append(lambda plan: box.setChecked(_stored(plan, place, key)))
        self._form.addRow(box)
        return box

    def _save(self, place: editing.Place, key: str, value: object) -> None:
        self.study.edit(partial(editing.set_values, place=place, values={key: value}))


def _form() -> QFormLayout:
    form = QFormLayout()
    form.setSpacing(8)
    form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    return form


def _stored(plan: Plan, place: editing.Place, key: str) -> Any:
    return getattr(getattr(plan, str(place[0])) if place else plan, key)


def _describe_shares(plan: Plan) -> str:
    session = max(plan.sessions, key=lambda each: len(plan.tests(each)), default=None)
    tests, size = (len(plan.tests(session)), plan.share_size(session)) if session else (0, 0)
    if size == tests:
        return "Everyone rates every test. With a smaller number, each subject gets a balanced share of a session."
    apart = " With one test each, subjects cannot be compared: give 2 or more." * (size == 1)
    cover = plural(subjects_to_cover(tests, size), "subject")
    return f"Each subject rates {size} of {tests} tests. After {cover}, every test has been rated.{apart}"
