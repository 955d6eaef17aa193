"""The panel's health."""

import math
from functools import partial

import numpy as np

from analysis.panel.reliability import MIN_SPLIT_SUBJECTS, SPLITS
from analysis.panel.screening import FLAT_SECONDS, LOW_AGREEMENT, SubjectHealth
from assets.wording import listed, plural
from studyapp.report.document import Block, Cell, Column, Heading, Lacking, Paragraph, Plot, Section, Table, number
from studyapp.report.figures import panel_plots
from studyapp.report.findings import Findings
from studyapp.report.sections.error_sources import subjects_for_interval

_SUBJECT_COLUMNS = (
    Column("subject", "Subject"),
    Column("videos", "Videos", 0),
    Column("agreement", "Agreement", 2),
    Column("lag_s", "Lag (s)", 1),
    Column("reaction_s", "Reaction (s)", 1),
    Column("low", "Low", 1),
    Column("high", "High", 1),
    Column("flat_percent", "Flat %", 1),
    Column("longest_flat_s", "Longest flat (s)", 0),
    Column("outlier_percent", "Outliers %", 1),
    Column("flags", "Flags"),
)


def panel_section(findings: Findings) -> Section:
    needed = [Heading("More subjects"), *subjects_for_interval(findings)]
    if findings.dataset.preprocessed is None:
        lack = "The panel’s health needs each subject’s scores, and this data has only their mean. Analyse the ratings."
        return Section("panel", "Panel", [Lacking(lack), *needed])
    if not findings.subjects:
        lack = f"No rating lies after second {findings.skip}. To judge the panel, skip fewer seconds."
        return Section("panel", "Panel", [Lacking(lack)])
    blocks = [Heading("Reliability"), *_reliability(findings), *needed, Heading("Subjects"), *_subjects(findings)]
    return Section("panel", "Panel", blocks)


def _reliability(findings: Findings) -> list[Block]:
    blocks: list[Block] = []
    if known := [one for one in findings.sessions if not math.isnan(one.split_half)]:
        half, whole = np.mean([(one.split_half, one.whole_panel) for one in known], axis=0)
        text = (
            f"The means of two random halves of the panel correlate at {number(half, 3)}, which puts the reliability "
            f"of the whole panel’s mean at {number(whole, 3)}. Against ratings with that much noise, a perfect model "
            f"would reach a PLCC of about {number(math.sqrt(whole), 3)}."
        )
        columns = (
            *(Column("session", "Session"), Column("subjects", "Subjects", 0)),
            *(Column("split_half", "Split-half correlation", 3), Column("whole_panel", "Whole panel", 3)),
        )
        rows = [(one.session, one.subjects, one.split_half, one.whole_panel) for one in findings.sessions]
        caption = f"Mean over videos and {SPLITS} random splits; the last column is stepped up by Spearman-Brown."
        blocks += [Paragraph(text), Table("reliability", caption, columns, rows)]
    if unknown := [one.session for one in findings.sessions if math.isnan(one.split_half)]:
        blocks.append(
            Lacking(
                f"Split-half reliability needs {MIN_SPLIT_SUBJECTS} subjects whose scores vary within a video. "
                f"It is lacking for session {listed(unknown)}."
            )
        )
    if not (sessions := [one for one in findings.sessions if one.ci_by_subjects]):
        return [*blocks, Lacking("An interval needs two subjects on the same video.")]
    caption = (
        f"How the nominal interval, ci, narrows with more subjects: the mean over {SPLITS} random panels of each size. "
        "To halve it takes four times as many. The SD of a very small panel tends to come out low."
    )
    narrowing = Table(
        "interval-by-subjects",
        "the values of that figure.",
        [Column(key, key) for key in ("session", "subjects", "mean_ci")],
        [(one.session, size, width) for one in sessions for size, width in one.ci_by_subjects.items()],
        on_page=False,
    )
    return [*blocks, Plot("interval-by-subjects", caption, 2.4, partial(panel_plots.narrowing, sessions)), narrowing]


def _subjects(findings: Findings) -> list[Block]:
    health = findings.subjects
    caption = (
        "Agreement is the correlation of a subject’s z-scores with the mean of the others’. Lag is the time behind "
        "the others, and reaction the time behind a change in the video’s measured quality. Low and high are the "
        f"5th and 95th percentiles of the raw scores. Flat is the time in stretches of {FLAT_SECONDS} s or more "
        "without a move. A dash is a figure that the data cannot give."
    )
    flagged = [index for index, one in enumerate(health) if _flags(one)]
    table = Table("subjects", caption, _SUBJECT_COLUMNS, [_row(one) for one in health], stressed=flagged)
    if all(math.isnan(one.agreement) for one in health):
        return [Lacking("Agreement, lag and screening need two or more subjects on the same video."), table]
    who = listed([f"{health[index].subject} ({_flags(health[index])})" for index in flagged])
    verdict = f"Flagged, of {plural(len(health), 'subject')}: {who}." if flagged else "No subject is flagged."
    if findings.compared:
        verdict = (
            "The verdict on the subjects is in the section “Screening”. For comparison, two other rules are run here, "
            f"on each second’s z-scores, and they flag {who or 'nobody'}."
        )
    rules = (
        f"A subject is flagged for an agreement below {LOW_AGREEMENT}, or by the general kurtosis rule of ITU-R "
        "BT.500, applied to the z-scores with each second as a presentation. That is not BT.500’s separate screening "
        "for continuous ratings, to which no conformance is claimed. In a large panel it flags some sound subjects by "
        "chance. A flag leaves nobody out: that is the analyst’s decision"
    ) + (", made by excluding the subject." if findings.dataset.plan else ". To do so, remove their scores.")
    height = 0.8 + 0.125 * max(len(health), 5) if len(health) <= panel_plots.MAX_NAMED_SUBJECTS else 4.0
    plot = Plot(
        "subjects",
        "Each subject against the others. Red marks a flagged subject, and the dashed line the limit of agreement.",
        height,
        partial(panel_plots.subjects, health),
    )
    screening = Table(
        "screening",
        "the two statistics of the kurtosis rule, which flags a share above 0.05 with a balance below 0.3.",
        [Column(key, key) for key in ("subject", "bt500_share", "bt500_balance", "bt500_flag")],
        [(one.subject, one.bt500_share, one.bt500_balance, int(one.bt500_flag)) for one in health],
        on_page=False,
    )
    return [Paragraph(f"{verdict} {rules}"), plot, table, screening]


def _flags(one: SubjectHealth) -> str:
    return ", ".join(name for name, holds in (("agreement", one.low_agreement), ("kurtosis", one.bt500_flag)) if holds)


def _row(one: SubjectHealth) -> list[Cell]:
    return [
        *(one.subject, one.videos, one.agreement, one.lag_s, one.reaction_s, one.low, one.high),
        *(100 * one.flat_share, one.longest_flat_s, 100 * one.outlier_share, _flags(one)),
    ]
