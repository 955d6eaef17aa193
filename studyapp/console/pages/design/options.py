"""Design's second tab: the words, scale, control and monitor that the subject gets."""

from functools import partial

from PySide6.QtWidgets import QCheckBox, QDoubleSpinBox, QFormLayout, QSizePolicy, QSpinBox, QWidget

from sessions import editing
from sessions.plan import LABELS
from studyapp.console.current import CurrentStudy
from studyapp.console.pages.page import Page
from studyapp.console.widgets.controls import caption, column, label, panel, row
from studyapp.console.widgets.dialogs import scrolling
from studyapp.console.widgets.fields import MonitorOptions, Options, TextBox

_CONTROLS: dict[str, object] = {"Mouse": "mouse", "Arrow keys": "keys", "Joystick or USB fader": "joystick"}
_ORDERS: dict[str, object] = {"Shuffled for each subject": "shuffle", "Balanced (Latin square)": "latin"}


class OptionsTab(Page):
    def __init__(self, study: CurrentStudy) -> None:
        super().__init__(study)
        self.instructions = TextBox("Leave this empty for the usual instructions. Preview shows them.")
        self.instructions.edited.connect(lambda text: self._save((), "instructions", text.strip() or None))
        self.labels = TextBox("\n".join(LABELS))
        self.labels.setFixedHeight(7 * self.fontMetrics().lineSpacing())
        self.labels.edited.connect(self._save_labels)
        self.instructions.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
        words = column(
            caption("&Instructions", self.instructions),
            self.instructions,
            caption("&Labels, one a line, the worst first", self.labels),
            self.labels,
            grow=self.instructions,
        )
        self._form = QFormLayout()
        self._form.setSpacing(10)
        self.monitor = self._options("&Monitor", MonitorOptions(), ("display",), "monitor")
        self.fit = self._switch("Scale the picture to the screen", ("display",), "fit")
        self._form.addRow(label("Off, a video pixel is a screen pixel, as tests need.", "muted", wrap=False))
        self.control = self._options("&Control", Options(_CONTROLS), (), "control")
        self.axis = QSpinBox()
        self.axis.setRange(0, 64)
        self.axis.setKeyboardTracking(False)
        self.axis.valueChanged.connect(partial(self._save, ("joystick",), "axis"))
        self._add("Joystick &axis", self.axis)
        self.invert = self._switch("Reverse the axis", ("joystick",), "invert")
        self.order = self._options("&Order", Options(_ORDERS), (), "order")
        self.overall = self._switch("Ask for an overall score after each video", (), "overall_score")
        self.rest = QDoubleSpinBox(suffix=" minutes", decimals=0, minimum=1, maximum=600)
        self.rest.setKeyboardTracking(False)
        self.rest.valueChanged.connect(lambda minutes: self._save((), "rest_minutes", round(minutes)))
        self._add("Offer a &rest after", self.rest)
        settings = panel(column(self._form, None))
        settings.setMaximumWidth(430)
        both = row(words, settings, grow=words)
        both.setSpacing(24)
        self.lay_out_tab(column(scrolling(panel(both, 2))))

    def fill(self) -> None:
        plan = self.study.snapshot.plan
        self.instructions.show_text(plan.instructions or "")
        self.labels.show_text("\n".join(plan.labels))
        self.monitor.show_value(plan.display.monitor)
        self.control.show_value(plan.control)
        self.order.show_value(plan.order)
        self.fit.setChecked(plan.display.fit)
        self.invert.setChecked(plan.joystick.invert)
        self.overall.setChecked(plan.overall_score)
        for box in (self.axis, self.rest):
            box.blockSignals(True)
        self.axis.setValue(plan.joystick.axis)
        self.rest.setValue(plan.rest_minutes)
        for box in (self.axis, self.rest):
            box.blockSignals(False)
        for field in (self.axis, self.invert):
            self._form.setRowVisible(field, plan.control == "joystick")

    def _add(self, text: str, field: QWidget) -> None:
        self._form.addRow(caption(text, field), field)

    def _options(self, text: str, options: Options, place: editing.Place, key: str) -> Options:
        options.activated.connect(lambda: self._save(place, key, options.currentData()))
        self._add(text, options)
        return options

    def _switch(self, text: str, place: editing.Place, key: str) -> QCheckBox:
        box = QCheckBox(text)
        box.clicked.connect(lambda: self._save(place, key, box.isChecked()))
        self._form.addRow(box)
        return box

    def _save_labels(self, text: str) -> None:
        labels = [line.strip() for line in text.splitlines() if line.strip()]
        if len(labels) == 1 or len(labels) > 11:
            self.labels.document().setModified(True)  # keeps what was typed, to be mended
            self.study.noticed.emit("The labels are not saved: give from 2 to 11 of them, one a line.", "problem")
        else:
            self._save((), "labels", labels or None)

    def _save(self, place: editing.Place, key: str, value: object) -> None:
        self.study.edit(partial(editing.set_values, place=place, values={key: value}))
