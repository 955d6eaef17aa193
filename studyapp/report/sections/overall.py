"""The scores that were given after each video, and how well the trace predicts them."""

from collections.abc import Sequence
from dataclasses import astuple
from functools import partial

import numpy as np

from analysis.evaluate.accuracy import evaluate_overall
from analysis.evaluate.comparison import Assessment
from analysis.evaluate.cross_validation import fold_names
from analysis.evaluate.pooling import FEWEST_VIDEOS, SUMMARIES, pooled_against, summaries
from analysis.model.parameters import parameters_of
from analysis.panel.opinion import Opinions
from analysis.series import Floats, Series
from studyapp.report.document import Block, Cell, Column, Heading, Lacking, Paragraph, Plot, Section, Table, number
from studyapp.report.figures import panel_plots
from studyapp.report.findings import Findings, reported

_MOST_ON_PAGE = 60


def overall_section(findings: Findings, overall: Opinions) -> Section:
    blocks = [*_scores(overall), Heading("From the trace to the overall score"), *_pooling(findings)]
    if findings.assessment and findings.assessment.main.model.overall_score:
        blocks += [Heading("The model’s overall score"), *_modelled(findings.assessment)]
    return Section("overall", "Overall scores", blocks)


def _scores(overall: Opinions) -> list[Block]:
    columns = [Column("session", "Group"), Column("video", "Video"), Column("subjects", "Subjects", 0)]
    for prefix, title in (("", "As rated"), ("unbiased_", "Bias subtracted"), ("weighted_", "And weighted")):
        columns += [Column(f"{prefix}mos", "MOS", 2, title), Column(f"{prefix}ci", "±", 2, title)]
    rows = [astuple(one) for one in overall.videos]
    if not overall.voters:
        text = "The overall scores come averaged. To subtract subjects’ biases and weigh them takes each one’s scores."
        given = Table("overall", "each video’s overall score, as given.", columns, rows, on_page=False)
        return [Paragraph(text), given]
    text = (
        "The mean opinion score (MOS) is the mean of the scores given after a video, with a 95% interval from "
        "Student’s t. The other two follow the model of ITU-T P.910: a score is the video’s quality, plus the "
        "subject’s bias, plus noise of the subject’s own size. Their intervals leave out the bias of the panel as a "
        "whole, so they are for comparing videos."
    )
    voters = Table(
        "overall-subjects",
        "each subject’s bias and inconsistency in the weighted model.",
        [Column(key, key) for key in ("subject", "videos", "bias", "inconsistency")],
        [astuple(one) for one in overall.voters],
        on_page=False,
    )
    blocks: list[Block] = [Paragraph(text), *map(Lacking, overall.notes)]
    if len(overall.videos) <= _MOST_ON_PAGE:
        caption = "Each video’s MOS with its 95% interval, as rated and with subjects’ biases subtracted."
        height = 0.8 + 0.2 * max(len(rows), 3)
        blocks.append(Plot("overall", caption, height, partial(panel_plots.opinions, overall.videos)))
    return [*blocks, Table("overall", "Each video’s overall score.", columns, rows), voters]


def _modelled(assessment: Assessment) -> list[Block]:
    series, main = assessment.series, assessment.main
    models = {"held out": main.fold_models, "fitted": [main.model] * len(series)}
    scores = {how: found for how, own in models.items() if (found := evaluate_overall(series, own))}
    how, first = next(iter(scores.items()))
    text = (
        "The model also gives each video one score, from its inputs alone: a mean of its quality that leans towards "
        f"the end, lowered by its stalls. Over {first.videos} videos, {how}, that has a rank correlation of "
        f"{number(first.srocc, 3)} with the MOS."
    )
    columns = (
        *(Column("scored", "Scored"), Column("plcc", "PLCC", 3), Column("srocc", "SROCC", 3)),
        *(Column("rmse", "RMSE", 2), Column("videos", "Videos", 0)),
    )
    predicted = [model.overall(one.inputs) for model, one in zip(models[how], series, strict=True)]
    rows: list[list[Cell]] = [[one.video, one.group, one.overall, x] for one, x in zip(series, predicted, strict=True)]
    score = main.model.overall_score
    return [
        Paragraph(text),
        Plot(
            "overall-model",
            f"Each video’s overall score against the model’s, {how}. The line is where they are equal.",
            2.8,
            partial(panel_plots.predicted_overall, np.array(predicted), np.array([one.overall for one in series])),
        ),
        Table(
            "overall-model",
            "The model’s overall score against the MOS as rated.",
            columns,
            [(k, *astuple(x)) for k, x in scores.items()],
        ),
        Table(
            "overall-predicted",
            f"each video’s overall score by the model, {how}.",
            [Column(key, key) for key in ("video", "group", "overall", "predicted")],
            rows,
            on_page=False,
        ),
        Table(
            "overall-parameters",
            "The overall score’s parameters. One on which the data is silent stays where the fit began.",
            (Column("parameter", "Parameter"), Column("value", "Value", 3), Column("meaning", "In words")),
            [[name, getattr(score, name), one.meaning] for name, one in parameters_of(score).items()],
        ),
    ]


def _pooling(findings: Findings) -> list[Block]:
    def given(series: Sequence[Series]) -> Floats:
        return np.array([one.overall for one in series])

    series = findings.dataset.series
    traces, mos = [one.tvsq for one in series], given(series)
    measured = pooled_against(traces, mos, fold_names(series))
    if not measured:
        return [Lacking(f"It takes {FEWEST_VIDEOS} videos with both a TVSQ and an overall score.")]
    rows: list[list[Cell]] = [["measured", *astuple(one)] for one in measured]
    if assessment := findings.assessment:
        kind = "predicted, held out" if assessment.main.held_out else "predicted, fitted"
        predictions, used = reported(assessment.main).predictions, assessment.series
        rows += [[kind, *astuple(one)] for one in pooled_against(predictions, given(used), fold_names(used))]
    single = measured[: len(SUMMARIES)]
    best = min(single, key=lambda one: one.rmse)
    mean, lowest, end = (number(one.plcc, 3) for one in single)
    text = (
        f"The overall score correlates at {mean} with the mean of the measured TVSQ, at {lowest} with its minimum and "
        f"at {end} with its last second. Of the three, the {best.name} predicts it with the least error."
    )
    result = findings.dataset.preprocessed
    if result and result.normalisation == "paper" and len({one.group for one in series}) > 1:
        text += " Each session’s TVSQ is centred on 50 and the overall scores are not; joint normalisation mends that."
    columns = (
        *(Column("trace", "Trace"), Column("summary", "Summary")),
        *(Column("plcc", "PLCC", 3), Column("srocc", "SROCC", 3), Column("rmse", "RMSE", 2)),
    )
    caption = (
        "Summaries of the whole trace, opening seconds included, against the MOS as rated. RMSE is that of a line "
        "fitted without the video’s group, or without the video where groups are too few. So is the fit to all three."
    )
    draw = partial(panel_plots.pooled, summaries(traces), mos)
    return [
        Paragraph(text),
        Plot("overall-pooling", "Each video’s overall score against summaries of its measured TVSQ.", 2.4, draw),
        Table("overall-pooling", caption, columns, rows, stressed=[measured.index(best)]),
    ]
