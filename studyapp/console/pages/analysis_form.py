"""The dialog of the analysis options."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QDoubleSpinBox, QSpinBox, QWidget

from analysis.fit.kinds import MODEL_KINDS
from studyapp.console.current import CurrentStudy
from studyapp.console.models import tasks
from studyapp.console.models.analysis_options import AnalysisOptions
from studyapp.console.widgets.dialogs import Form
from studyapp.console.widgets.fields import Options, typed_list

_MODELS: dict[str, object] = {
    "The stall model if there are stalls, else the paper's": "auto",
    **{kind.title.capitalize(): name for name, kind in MODEL_KINDS.items()},
}
_NORMALISATIONS: dict[str, object] = {
    "The paper's, or joint if subjects rate a share": None,
    "The paper's: each subject's z-scores": "paper",
    "Joint: subjects may have rated different videos": "joint",
    "None: the scores as they were given": "none",
}


def ask_analysis_options(
    parent: QWidget, study: CurrentStudy, old: AnalysisOptions, then: Callable[[AnalysisOptions], object], traced: bool
) -> None:
    """Unless there are traces, no model is fitted, and only the metrics and the credit are asked for."""

    def submit() -> None:
        chosen = AnalysisOptions(
            inputs=tuple(typed_list(inputs.text())),
            model=model.currentData(),
            normalise=normalise.currentData(),
            order=order.value() or "auto",
            skip=skip.value() if skip.value() >= 0 else None,
            folds=folds.value() if folds.value() > 1 else None,
            wanted_ci=wanted_ci.value() or None,
            credit=credit.text().strip(),
        )

        def done(_: None = None) -> None:
            form.accept()
            then(chosen)

        if chosen.inputs:
            form.hold()
            study.jobs.media(partial(tasks.check_inputs, study.folder, chosen.inputs), done, form.refuse)
        else:
            done()

    def options(text: str, values: dict[str, object], value: object) -> Options:
        form.add(text, box := Options(values))
        box.show_value(value)
        return box

    def number(text: str, least: int, most: int, at_least: str, value: int | None) -> QSpinBox:
        """The lowest value stands for no choice, and reads `at_least`."""
        form.add(text, box := QSpinBox(minimum=least, maximum=most))
        box.setSpecialValueText(at_least)
        box.setValue(least if value is None else value)
        return box

    advice = "For the report and the exports, until the study is closed. The report says what was used."
    form = Form(parent, "Analysis options", advice, "Use these", submit)
    hint = "stsq and any stalls; or such as vmaf, ssim, stall" if traced else "metrics for the MOS, such as vmaf, ssim"
    inputs = form.add_text("&Inputs", ", ".join(old.inputs), hint)
    model = options("&Model", _MODELS, old.model)
    normalise = options("&Normalisation", _NORMALISATIONS, old.normalise)
    order = number("&Order", 0, 60, "Chosen by the data", None if old.order == "auto" else old.order)
    skip = number("&Seconds to skip", -1, 3600, "12, or fewer in short videos", old.skip)
    folds = number("&Folds", 1, 1000, "One for each session, or 10 if there are many", old.folds)
    wanted_ci = QDoubleSpinBox(prefix="± ", decimals=1, maximum=100)
    wanted_ci.setSpecialValueText("Not asked")
    wanted_ci.setValue(old.wanted_ci or 0)
    form.add("&Wanted interval", wanted_ci)
    credit = form.add_text("&Credit", old.credit, "whose data it is")
    for field in (model, normalise, order, skip, folds, wanted_ci):
        form.fields.setRowVisible(field, traced)
    form.open()
