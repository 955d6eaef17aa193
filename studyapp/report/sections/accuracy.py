"""How well the model predicts: overall, by group and by video, with a plot of every video."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from analysis.evaluate.accuracy import Scores, mean_scores, outages
from analysis.evaluate.bootstrap import MIN_VIDEOS, RESAMPLES
from analysis.evaluate.comparison import Assessment, Scored
from analysis.evaluate.cross_validation import fold_names, held_out_unit
from analysis.series import Floats, Series
from assets.wording import listed
from studyapp.report.document import Block, Cell, Column, Heading, Lacking, Paragraph, Plot, Section, Table, number
from studyapp.report.figures import model_plots
from studyapp.report.findings import Findings, reported
from studyapp.report.sections.error_sources import sources_of_error
from studyapp.report.sections.phrases import FIGURES, HELD_OUT_AND_FITTED, figures, percent

VIDEOS_A_FIGURE = 5
MAX_PLOTTED_VIDEOS = 300
PLOTTED_BESIDE_CONDITIONS = 20
"""The conditions' traces are overlaid in an earlier section, and each sheet takes long to draw."""


def accuracy_section(findings: Findings) -> Section:
    assessment = findings.assessment
    most = PLOTTED_BESIDE_CONDITIONS if findings.compared else MAX_PLOTTED_VIDEOS
    if assessment is None:
        lack = Lacking(
            "There is no model, and so no prediction, comparison, choice of order or fitted system. "
            + findings.why_no_model
        )
        return Section("quality", "Measured quality", [lack, *_measured_plots(findings.dataset.series, most)])
    main, series = assessment.main, assessment.series
    blocks = [*_overall(findings, assessment), *_groups(assessment), Heading("Where the error comes from")]
    blocks += [*sources_of_error(findings, assessment), Heading("Each video"), _videos(assessment)]
    source = "a model fitted without it" if main.held_out else "the model fitted to it"
    caption = f"Measured TVSQ and its prediction by {source}"
    scored = reported(main)
    notes = [_note(scores) for scores in scored.videos]
    blocks += [
        *_plots("predictions", caption, series, scored.predictions, notes, findings.skip, most),
        _seconds(assessment),
    ]
    blocks += _measured_plots([one for one in findings.dataset.series if one not in series], most)
    return Section("accuracy", "Accuracy", blocks)


def cover_plot(assessment: Assessment) -> Plot | None:
    """The video of median error: a fair sample, where the best would be an advertisement."""
    scored = reported(assessment.main)
    errors = [(scores.rmse, index) for index, scores in enumerate(scored.videos) if not math.isnan(scores.rmse)]
    if len(errors) < 2:
        return None
    index = sorted(errors)[len(errors) // 2][1]
    one, predicted, note = assessment.series[index], scored.predictions[index], _note(scored.videos[index])
    kind = "held-out" if assessment.main.held_out else "fitted"
    caption = f"The measured quality (TVSQ) and its {kind} prediction for {one.video}, the video of median RMSE."
    draw = partial(model_plots.videos, [one], [predicted], [note], assessment.main.options.skip)
    return Plot("typical-video", caption, 2.2, draw)


def _overall(findings: Findings, assessment: Assessment) -> list[Block]:
    main = assessment.main
    text = (
        "Held-out scores come from models that never saw the video they predict, and are the ones to quote. Fitted "
        "scores come from the one model that was fitted to all the videos. An outage is a second in which the "
        "prediction misses TVSQ by more than twice ci, the half-width of its nominal 95% interval. PLCC and SROCC are "
        "Pearson’s and Spearman’s correlations, and RMSE is the root-mean-square error. Each is computed per video, "
        "then averaged."
    )
    blocks: list[Block] = [Paragraph(text)]
    if not main.held_out:
        blocks.append(Lacking(f"There are no held-out scores. {main.why_not_held_out}"))
    if math.isnan(main.fitted.mean.outage):
        blocks.append(Lacking("An outage rate needs the interval (ci), which takes two subjects who differ."))
    if len(assessment.series) < MIN_VIDEOS:
        blocks.append(Lacking(f"A bootstrap interval needs {MIN_VIDEOS} videos."))
    rows: list[list[Cell]] = []
    for kind, scored in (("held out", main.held_out), ("fitted", main.fitted)):
        if scored:
            intervals = [findings.interval(scored, column.key) or (math.nan, math.nan) for column in FIGURES]
            rows.append([kind, "mean", *figures(scored.mean)])
            rows += [[kind, f"95% CI, {end}", *(i[n] for i in intervals)] for n, end in enumerate(("low", "high"))]
    caption = (
        f"Scores over all videos, with expanded percentile intervals from {RESAMPLES:,} bootstrap resamples of the "
        "videos. The intervals treat videos as independent, and leave out how the fit would vary with other data."
    )
    columns = (Column("scores", "Scores"), Column("statistic", "Statistic"), *FIGURES)
    return [*blocks, Table("summary", caption, columns, rows, stressed=range(0, len(rows), 3))]


def _groups(assessment: Assessment) -> list[Block]:
    main, names = assessment.main, fold_names(assessment.series)
    if not main.held_out or held_out_unit(assessment.series) != "group" or len(set(names)) == len(names):
        return []

    def mean(scored: Scored, group: str) -> list[float]:
        return figures(mean_scores([one for one, name in zip(scored.videos, names, strict=True) if name == group]))

    rows: list[list[Cell]] = [
        [group, names.count(group), *mean(main.held_out, group), *mean(main.fitted, group)]
        for group in dict.fromkeys(names)
    ]
    columns = (Column("group", "Group"), Column("videos", "Videos", 0), *HELD_OUT_AND_FITTED)
    caption = "Cross-validation: each group was held out in turn."
    if (folds := fold_names(assessment.series, assessment.folds)) != names:
        caption = "Cross-validation: the groups that share a fold were held out together."
        fold_of = dict(zip(names, folds, strict=True))
        rows, columns = [[*row, fold_of[str(row[0])]] for row in rows], (*columns, Column("fold", "Fold"))
    return [Table("cross-validation", caption, columns, rows)]


def _videos(assessment: Assessment) -> Table:
    main = assessment.main
    held_out = [*main.held_out.videos, main.held_out.mean] if main.held_out else [None] * (len(assessment.series) + 1)
    names = [*((one.video, one.group) for one in assessment.series), ("mean", "")]
    rows: list[list[Cell]] = [
        [*name, *figures(held), *figures(fitted)]
        for name, held, fitted in zip(names, held_out, [*main.fitted.videos, main.fitted.mean], strict=True)
    ]
    columns = (Column("video", "Video"), Column("group", "Group"), *HELD_OUT_AND_FITTED)
    return Table("scores", "The scores of each video.", columns, rows, stressed=[len(rows) - 1])


def _note(scores: Scores) -> str:
    outage = "" if math.isnan(scores.outage) else f"outage {percent(scores.outage)}   "
    return f"{outage}PLCC {number(scores.plcc, 3)}"


def _measured_plots(series: Sequence[Series], most: int) -> list[Block]:
    return _plots(
        "measured", "Measured TVSQ, without a prediction", series, [None] * len(series), [""] * len(series), 0, most
    )


def _plots(
    name: str,
    caption: str,
    series: Sequence[Series],
    predictions: Sequence[Floats | None],
    notes: Sequence[str],
    skip: int,
    most: int,
) -> list[Block]:
    blocks: list[Block] = []
    shown = np.arange(min(len(series), most))
    sheets = np.array_split(shown, math.ceil(len(shown) / VIDEOS_A_FIGURE)) if len(shown) else []
    for sheet_number, sheet in enumerate(sheets, 1):
        part = slice(sheet[0], sheet[-1] + 1)
        draw = partial(model_plots.videos, series[part], predictions[part], notes[part], skip)
        videos = listed([one.video for one in series[part]])
        height = 0.7 + max(1.25 * len(sheet), 1.8)
        blocks.append(Plot(f"{name}-{sheet_number}", f"{caption}: {videos}.", height, draw))
    if len(series) > len(shown):
        blocks.append(Lacking(f"Only the first {most} videos are plotted. The tables have them all."))
    return blocks


def _seconds(assessment: Assessment) -> Table:
    main = assessment.main
    rows: list[list[Cell]] = []
    for index, one in enumerate(assessment.series):
        empty = np.full(len(one.tvsq), np.nan)
        predicted = reported(main).predictions[index]
        ci = empty if one.ci is None else one.ci
        judged = np.isfinite(predicted + one.tvsq + ci) & (np.arange(len(ci)) >= main.options.skip) & np.any(ci > 0)
        outage = np.where(judged, outages(one, predicted, main.options.skip), np.nan)
        values = np.column_stack(
            [one.tvsq, ci, predicted if main.held_out else empty, main.fitted.predictions[index], outage]
        )
        rows += [[one.video, one.group, second, *row] for second, row in enumerate(values.tolist(), 1)]
    columns = [Column(key, key) for key in ("video", "group", "second", "tvsq", "ci", "held_out", "fitted", "outage")]
    return Table(
        "predictions", "both predictions of every second, and the plotted outages.", columns, rows, on_page=False
    )
