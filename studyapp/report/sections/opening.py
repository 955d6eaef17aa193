"""The top of the page: the result in plain words, the headline figures, and what to bear in mind."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from analysis.evaluate.baselines import WINDOW, pooled_input
from analysis.evaluate.comparison import Assessment
from analysis.evaluate.cross_validation import held_out_unit
from analysis.fit.training_set import criterion
from assets.wording import listed, plural
from studyapp.modelling.fitting import only_one_group
from studyapp.modelling.words import steering_caution
from studyapp.report.document import Tile, number
from studyapp.report.findings import Findings, reported
from studyapp.report.sections.phrases import input_names, lengths, percent, significant, span, stalls_by_model

if TYPE_CHECKING:
    from sessions.trials import Trial

DATA_BY_NAME = "the section “Data”"
FEW_VIDEOS = 10
_MUCH_WORSE = 1.5
_GRAVEST = "does not look like its reference"


def subtitle(findings: Findings) -> str:
    series = findings.dataset.series
    parts = [
        f"{plural(len(series), 'video')} of {lengths(series)}",
        plural(len({s.group for s in series}), "group"),
    ]
    if everyone := raters(findings):
        parts.append(plural(len(everyone), "subject"))
    return " · ".join(parts if findings.dataset.plan else [*parts, findings.source_name])


def raters(findings: Findings) -> set[str]:
    """The subjects whose ratings went into the TVSQ."""
    preprocessed = findings.dataset.preprocessed
    return preprocessed.subjects if preprocessed else set()


def simulation_warning(findings: Findings) -> str:
    if not findings.dataset.simulated:
        return ""
    return who_is_simulated(set(findings.dataset.simulated_subjects), raters(findings))


def who_is_simulated(simulated: set[str], everyone: set[str]) -> str:
    if everyone - simulated:
        return f"{len(simulated & everyone)} of the {plural(len(everyone), 'subject')} came from a computer program."
    return "They came from a computer program, and are no evidence of what people see."


def headline(findings: Findings) -> str:
    mark = "Simulated ratings. " if findings.dataset.simulated else ""
    if findings.assessment:
        return mark + result(findings.assessment)
    videos = plural(len(findings.dataset.series), "video")
    return (
        f"{mark}This report gives the measured quality of {videos}, but no model could be fitted, so there is no "
        f"held-out result. {findings.why_no_model}"
    )


def tiles(findings: Findings) -> list[Tile]:
    if not findings.assessment:
        return _panel_tiles(findings)
    main = findings.assessment.main
    kind = "held out" if main.held_out else "fitted"
    found = []
    for key, title, show in (
        ("outage", "Outage rate", percent),
        ("plcc", "PLCC", lambda value: number(value, 3)),
        ("srocc", "SROCC", lambda value: number(value, 3)),
        ("rmse", "RMSE", significant),
    ):
        if not math.isnan(value := getattr(reported(main).mean, key)):
            interval = findings.interval(reported(main), key)
            detail = f"95% CI {show(interval.low)} to {show(interval.high)}" if interval else "too few videos for a CI"
            found.append(Tile(f"{title}, {kind}", show(value), detail))
    return found


def remarks(findings: Findings) -> list[str]:
    """Where conditions are compared, the verdict on the subjects and any measured stalls are `verdict`'s to give."""
    found = _model_remarks(findings.assessment) if findings.assessment else []
    measured = findings.compared and findings.compared.measured_stalls
    if findings.assessment and (effect := findings.assessment.stall_effect) and not measured:
        found.insert(0, stalls_by_model(effect))
    dataset, data = findings.dataset, DATA_BY_NAME if findings.compared else "section 1"
    if dataset.preprocessed:
        found = [*dataset.preprocessed.cautions, *found]
    if count := len(dataset.video_notes):
        others = (
            f" {data[0].upper()}{data[1:]} has {plural(count - 1, 'more note')} on the videos." if count > 1 else ""
        )
        found.insert(0, max(dataset.video_notes, key=lambda note: _GRAVEST in note) + others)
    found += on_record(dataset.trials, dataset.excluded, data)
    flagged = [one.subject for one in findings.subjects if one.low_agreement or one.bt500_flag]
    if flagged and not findings.compared:
        found.append(f"Flagged by the screening, and still included: {listed(flagged)}.")
    return [*found, findings.credit.sentence] if findings.credit.sentence else found


def on_record(trials: Sequence["Trial"], excluded: Mapping[str, str], section: str) -> list[str]:
    found = [f"The analyst excluded {listed(list(excluded))}; {section} gives the reasons."] if excluded else []
    if late := sum(bool(t.late_frames) and t.counts and t.subject not in excluded for t in trials):
        found.append(f"{plural(late, 'finished trial')} had late frames; {section} lists them.")
    return found


def result(assessment: Assessment) -> str:
    main = assessment.main
    mean = reported(main).mean
    where = "On held-out videos, which it had never seen"
    if not main.held_out:
        where = "There is too little data for a held-out result. On the data that it was fitted to, which flatters it"
    if math.isnan(mean.outage):
        closeness = f"with a root-mean-square error of {significant(mean.rmse)}"
    else:
        closeness = (
            f"to within twice the panel’s nominal 95% interval in {percent(100 - mean.outage)} of the seconds, "
            f"an outage rate of {percent(mean.outage)}"
        )
    following = (
        "A correlation is undefined, as the ratings or the prediction do not vary."
        if math.isnan(mean.plcc)
        else f"Prediction and ratings correlate at {number(mean.plcc, 3)}."
    )
    model = "stall model" if main.model.stalls else "model"
    return f"{where}, the {model} predicted the rated quality from {input_names(main.options)} {closeness}. {following}"


def _model_remarks(assessment: Assessment) -> list[str]:
    main, series = assessment.main, assessment.series
    key, show = ("rmse", significant) if math.isnan(main.fitted.mean.outage) else ("outage", percent)
    name = pooled_input(main.options)
    simple = {f"the {kind} of {name} over the last {WINDOW} s": one for kind, one in assessment.baselines.items()}
    tuned_on = f"{name} and stall" if main.model.stalls and name != "stall" else name
    for kind, (tuned, scored) in assessment.tuned.items():
        seconds = span(min(tuned.seconds), max(tuned.seconds))
        what = "the mean of {} over the last {} s" if kind == "window" else "{} smoothed with a time constant of {} s"
        simple[what.format(tuned_on, seconds)] = scored
    baseline, best = min(simple.items(), key=lambda item: getattr(item[1].mean, key))
    theirs, ours = getattr(best.mean, key), getattr(reported(main).mean, key)
    verdict = "" if ours < theirs else " The model does no better than that."
    found = [caution] if (caution := steering_caution(assessment.laws)) else []
    found += [
        f"The best simple baseline, {baseline}, has an "
        f"{'RMSE' if key == 'rmse' else 'outage rate'} of {show(theirs)}.{verdict}"
    ]
    if main.held_out and held_out_unit(series) == "video":
        found.append(only_one_group(series, assessment.folds))
    elif main.held_out and len({one.group for one in series}) == len(series):
        found.append("Each video is a group of its own. Any that share their content should be given one group.")
    if main.held_out and main.held_out.mean.rmse > _MUCH_WORSE * main.fitted.mean.rmse > 0:
        found.append(
            f"The held-out RMSE is well above the fitted one, {significant(main.fitted.mean.rmse)}. The data may be "
            "too little, or the groups may differ in scale, as z-scored sessions do if they span different qualities."
        )
    if criterion(series, main.options.skip) == "least squares":
        found.append("The interval (ci) is absent or 0 in most seconds, so the model was fitted by least squares.")
    if len(series) < FEW_VIDEOS:
        found.append(
            f"With {plural(len(series), 'video')} and {main.fitted.mean.seconds:,} scored seconds these figures are "
            "rough, and so are their intervals."
        )
    return found


def _panel_tiles(findings: Findings) -> list[Tile]:
    rated = findings.dataset.preprocessed is not None
    columns = [one.uncertainty if rated else one.ci for one in findings.dataset.series]
    widths = np.concatenate([[], *(column[findings.skip :] for column in columns if column is not None)])
    candidates = (
        ("Reliability of the mean", [one.whole_panel for one in findings.sessions], "split-half, whole panel"),
        ("Agreement", [one.agreement for one in findings.subjects], "mean, a subject with the others"),
        ("95% interval" if rated else "Nominal 95% interval", widths, "mean half-width, in TVSQ"),
    )
    return [
        Tile(title, significant(float(np.nanmean(values))), detail)
        for title, values, detail in candidates
        if np.isfinite(values).any()
    ]
