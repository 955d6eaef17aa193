"""Design's tab of the subject's screen: how they rate, how many tests, on which monitor, and with what sound."""

from functools import partial

from PySide6.QtGui import QResizeEvent, QShowEvent
from PySide6.QtWidgets import QBoxLayout, QFormLayout

from assets.wording import plural
from sessions import editing
from sessions.keys import HEADINGS, walk
from sessions.plan import Plan
from sessions.shares import subjects_to_cover
from studyapp.console.current import CurrentStudy
from studyapp.console.models.sound import sound_devices
from studyapp.console.pages.page import Page
from studyapp.console.widgets.controls import column, label, panel, row
from studyapp.console.widgets.dialogs import form_layout, scrolling
from studyapp.console.widgets.fields import KeyField, MonitorOptions, Options

_TWO_COLUMNS = 640  # pixels


class OptionsTab(Page):
    def __init__(self, study: CurrentStudy) -> None:
        super().__init__(study)
        self._devices: list[str] = []
        self._sound_trouble = ""
        self._device, self._shares, self._sound_note = Options({}), label(kind="muted"), label(kind="muted")
        fit_note = label("Off, a video pixel is a screen pixel, as tests need.", "muted")
        notes = {"tests_per_subject": self._shares, "display.fit": fit_note, "speaker.delay_ms": self._sound_note}
        options = {"display.monitor": MonitorOptions(), "speaker.device": self._device}
        self._fields: dict[str, tuple[QFormLayout, KeyField]] = {}
        left, self._right = form_layout(8), form_layout(8)
        for form, text in zip((left, left, self._right, self._right), HEADINGS, strict=True):
            heading = label(text, "heading")
            heading.setContentsMargins(0, 8 * bool(form.rowCount()), 0, 0)
            form.addRow(heading)
            for name, key, value in walk(study.snapshot.plan):
                if key.under == text:
                    self._fields[name] = form, (field := KeyField(form, key, value, options.get(name)))
                    field.edited.connect(lambda *_, name=name: self._save(name))
                    if isinstance(field.widget, Options):
                        field.widget.setMinimumContentsLength(12)
                    if name in notes:
                        form.addRow(notes[name])
        self._fields["sound"][1].edited.connect(self._find_devices)

        self._columns = row(column(left, None), column(self._right, None), shares=(1, 1), spacing=24)
        body = panel(self._columns, 2)
        body.setMaximumWidth(960)
        self.lay_out_tab(column(scrolling(body)))

    def fill(self) -> None:
        plan = self.study.snapshot.plan
        devices: dict[str, object] = {"The system's choice": None} | {name: name for name in self._devices}
        if plan.speaker.device not in devices.values():
            devices[f"{plan.speaker.device} (as in the plan)"] = plan.speaker.device
        self._device.offer(devices)
        for name, key, value in walk(plan):
            if name in self._fields:
                form, field = self._fields[name]
                field.show_value(value)
                form.setRowVisible(field.widget, key.shown_if(plan))
        self._right.setRowVisible(self._sound_note, plan.sound)
        self._shares.setText(_describe_shares(plan))
        self._sound_note.setText(self._sound_trouble or "A delay makes the sound later, as for a monitor that lags.")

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

    def _save(self, name: str) -> None:
        *place, key = name.split(".")
        self.study.edit(partial(editing.set_values, place=tuple(place), values={key: self._fields[name][1].value}))


def _describe_shares(plan: Plan) -> str:
    session = max(plan.sessions, key=lambda each: len(plan.tests(each)), default=None)
    tests, size = (len(plan.tests(session)), plan.share_size(session)) if session else (0, 0)
    if size == tests:
        return "Everyone rates every test. With a smaller number, each subject gets a balanced share of a session."
    apart = " With one test each, subjects cannot be compared: give 2 or more." * (size == 1)
    cover = plural(subjects_to_cover(tests, size), "subject")
    return f"Each subject rates {size} of {tests} tests. After {cover}, every test has been rated.{apart}"
