"""Where the error comes from, and how many subjects a narrower interval would take."""

import math
from collections.abc import Sequence

import numpy as np

from analysis.evaluate.comparison import Assessment
from analysis.evaluate.error_sources import ErrorSources, error_sources
from analysis.panel.intervals import Z_95, subjects_needed, t_95
from analysis.series import Floats, Series
from studyapp.report.document import Block, Cell, Column, Lacking, Paragraph, Table
from studyapp.report.findings import Findings, reported
from studyapp.report.sections.phrases import significant

_SHARES_TRIED = (0.75, 0.5, 0.25)


def sources_of_error(findings: Findings, assessment: Assessment) -> list[Block]:
    series, predictions = assessment.series, reported(assessment.main).predictions
    counts = _subjects_by_second(findings)
    errors = [_standard_error(one, counts.get((one.group, one.video))) for one in series]

    def of(group: str | None) -> ErrorSources:
        own = [number for number, one in enumerate(series) if group in (None, one.group)]
        chosen = [series[n] for n in own], [predictions[n] for n in own], [errors[n] for n in own]
        return error_sources(*chosen, findings.skip)

    whole = of(None)
    if not whole.total > 0:
        return [Lacking("There is no error to divide up.")]
    groups = [] if math.isnan(whole.shared) else list(dict.fromkeys(one.group for one in series))
    rows = [*(_row(group, of(group)) for group in groups if len(groups) > 1), _row("all", whole)]
    columns = (
        *(Column("group", "Group"), Column("videos", "Videos", 0), Column("rmse", "RMSE", 2)),
        *(Column("noise_percent", "Panel’s noise %", 0), Column("shared_percent", "Shared %", 0)),
        Column("rest_percent", "Rest %", 0),
    )
    kind = "held-out" if assessment.main.held_out else "fitted"
    caption = (
        f"Shares of the squared {kind} error, over all scored seconds together. Noise is the squared standard error of "
        "TVSQ. Shared is the mean product of two videos’ errors at the same moment of their content."
    )
    return [Paragraph(_in_words(whole, kind)), Table("error-sources", caption, columns, rows, stressed=[len(rows) - 1])]


def subjects_for_interval(findings: Findings) -> list[Block]:
    series, counts = findings.dataset.series, _subjects_by_second(findings)
    widths = _scored([one.uncertainty if counts else one.ci for one in series], findings.skip)
    if not (widths > 0).any():
        return [Lacking("To say how many subjects an interval takes, the data needs an interval of its own.")]
    now = float(widths.mean())
    wanted = [findings.wanted_ci] if findings.wanted_ci else []
    targets = [*wanted, *(now * share for share in _SHARES_TRIED)]
    result = findings.dataset.preprocessed
    rows: list[list[Cell]]
    if result:
        sizes = _scored(list(counts.values()), findings.skip)
        subjects = float(sizes[sizes > 1].mean())
        needed = [subjects_needed(subjects, now, target, result.normalisation == "paper") for target in targets]
        more = [max(math.ceil(count - subjects - 1e-9), 0) for count in needed]
        rows = [[x, count / subjects, count, extra] for x, count, extra in zip(targets, needed, more, strict=True)]
        text = (
            f"With {subjects:.3g} subjects on a video, the 95% interval of TVSQ is ± {significant(now)} on average. "
            f"± {significant(targets[0])} would take {needed[0]:,} on each video: "
            f"{f'{more[0]:,} more' if more[0] else 'no more'}."
        )
    else:
        rows = [[target, (now / target) ** 2, None, None] for target in targets]
        text = (
            f"The given interval of TVSQ is ± {significant(now)} on average. ± {significant(targets[0])} would take "
            f"{(now / targets[0]) ** 2:.2g} times as many subjects. The data does not say how many there were."
        )
    columns = (
        *(Column("wanted_ci", "Wanted half-width", 2), Column("times", "Times the panel", 1)),
        *(Column("subjects", "Subjects", 0), Column("more_subjects", "More", 0)),
    )
    caption = "The subjects that each video needs, if new ones differ as these did. Any width can be asked for."
    return [Paragraph(text), Table("subjects-needed", caption, columns, rows, stressed=[0] * len(wanted))]


def _in_words(whole: ErrorSources, kind: str) -> str:
    noise, shared, rest = (f"{part / whole.total:.0%}" for part in (whole.noise, whole.shared, whole.rest))
    sentences = [
        "The panel’s noise is unknown, as the data has no interval."
        if math.isnan(whole.noise)
        else f"The panel’s own noise is {noise} of the squared {kind} error. Only more subjects lessen that: a perfect "
        f"model would still have an RMSE of {significant(math.sqrt(whole.noise))}.",
        "What the videos of one reference share is unknown, as no group has two videos."
        if math.isnan(whole.shared)
        else f"What all the videos of a group share is {shared}. That is what the inputs miss about the content, "
        "or an offset of the whole session, and better dynamics would not remove it.",
        f"The rest is {rest}."
        if whole.rest > 1e-9 * whole.total
        else "These estimates leave no rest, and are capped at the whole. They can overlap, as the bias of subjects "
        "who rated all of a group is both noise and shared. So the rest is not nothing, but too small to tell.",
    ]
    return " ".join(sentences)


def _row(name: str, found: ErrorSources) -> list[Cell]:
    shares = (100 * part / found.total if found.total else math.nan for part in (found.noise, found.shared, found.rest))
    return [name, found.videos, math.sqrt(found.total), *shares]


def _subjects_by_second(findings: Findings) -> dict[tuple[str, str], Floats]:
    panels = findings.dataset.preprocessed.pooled if findings.dataset.preprocessed else ()
    return {(panel.group, panel.video): np.isfinite(panel.z).sum(axis=0).astype(float) for panel in panels}


def _standard_error(series: Series, subjects: Floats | None) -> Floats:
    error: Floats = np.full(len(series.tvsq), np.nan)
    if series.uncertainty is not None and subjects is not None:
        error = series.uncertainty / t_95(subjects)
    elif series.ci is not None and (series.ci > 0).any():
        error = series.ci / Z_95
    return error


def _scored(columns: Sequence[Floats | None], skip: int) -> Floats:
    values: Floats = np.concatenate([[], *(column[skip:] for column in columns if column is not None)])
    return values[np.isfinite(values)]
