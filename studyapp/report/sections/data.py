"""What was analysed, who and what was left out, and how well the trials played."""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

import numpy as np

from analysis.fit.options import available_inputs
from analysis.series import Floats
from assets.roles import Role
from assets.wording import plural
from studyapp.report.document import Block, Cell, Column, Heading, Lacking, Paragraph, Points, Section, Table
from studyapp.report.findings import Findings
from studyapp.report.voted import Voted

if TYPE_CHECKING:
    from sessions.trials import Trial


def data_section(findings: Findings) -> Section:
    blocks: list[Block] = [Heading("Who and what was left out"), *_left_out(findings)]
    if notes := findings.dataset.video_notes:
        blocks += [Heading("How the videos were shown and scored"), Points(notes)]
    dataset = findings.dataset
    left_out = {(out.subject, out.session) for out in dataset.preprocessed.left_out} if dataset.preprocessed else set()
    blocks += [Heading("Playback"), *_playback(dataset.trials, dataset.excluded, left_out)]
    return Section("data", "Data", [*blocks, Heading("Videos"), _videos(findings), _tvsq(findings)])


def voted_data_section(voted: Voted) -> Section:
    points = [*voted.notes, "No vote was dropped as an outlier."]
    playback = _playback(voted.trials, voted.excluded, set())
    return Section(
        "data", "Data", [Heading("Who and what was left out"), Points(points), Heading("Playback"), *playback]
    )


def _left_out(findings: Findings) -> list[Block]:
    points = [note for note in findings.notes if note not in findings.dataset.video_notes]
    result = findings.dataset.preprocessed
    if result and result.normalisation != "paper":
        points.append("No score was dropped as an outlier.")
    elif result:
        points.append(
            f"Dropped as outliers, for lying over 2 SD from the panel’s mean: {result.outliers:,} of "
            f"{plural(result.samples, 'per-second score')} ({result.outliers / result.samples:.1%})."
        )
    else:
        points.append("The data is already averaged over subjects, and does not say who was left out before that.")
    if findings.skip:
        points.append(
            f"The first {findings.skip} s of each video are neither fitted nor scored: the slider is still leaving "
            "its start position."
        )
    columns = [Column(key, key) for key in ("subject", "session", "video", "reason")]
    table = Table(
        "left-out", "every subject and trial that was left out.", columns, _omissions(findings), on_page=False
    )
    return [Points(points), table] if table.rows else [Points(points)]


def _omissions(findings: Findings) -> list[list[Cell]]:
    """The notes cut long lists short; this does not."""
    dataset = findings.dataset
    rows: list[list[Cell]] = [[subject, "", "", f"excluded: {reason}"] for subject, reason in dataset.excluded.items()]
    if result := dataset.preprocessed:
        rows += [[out.subject, out.session, "", out.reason] for out in result.left_out]
        rows += [[*which, "no score"] for which in result.missed]
    return rows + [
        [trial.subject, trial.session, trial.video, "replaced by a repeat" if trial.complete else "unfinished"]
        for trial in dataset.trials
        if not trial.counts
    ]


def _playback(trials: Sequence["Trial"], excluded: Collection[str], left_out: set[tuple[str, str]]) -> list[Block]:
    played = [trial for trial in trials if trial.source == "rated"]
    if not played:
        return [Lacking("These ratings come with no record of playback, so late frames cannot be reported.")]
    troubled = [trial for trial in played if trial.troubles]
    late = [trial.late_frames for trial in played if trial.late_frames]
    frames = plural(sum(trial.shown_frames for trial in played), "frame")
    text = f"Of {frames} in {plural(len(played), 'trial')}, " + (
        f"{sum(late):,} came late, in {plural(len(late), 'trial')}. A late frame was still shown and rated."
        if late
        else "none came late."
    )
    if unrecorded := len(trials) - len(played):
        text += f" There is no record of playback for {plural(unrecorded, 'imported or simulated trial')}."
    for (pacing, cadence), count in Counter((t.pacing, t.cadence) for t in played if t.cadence).items():
        text += f" In {plural(count, 'trial')} the pacing was by {pacing} and the cadence {cadence}."
    columns = (
        *(Column("subject", "Subject"), Column("session", "Session"), Column("video", "Video")),
        *(Column("attempt", "Attempt", 0), Column("rated_frames", "Frames", 0), Column("late_frames", "Late", 0)),
        *(Column("worst_interval_ms", "Longest gap (ms)", 0), Column("events", "Events")),
        Column("analysed", "Analysed"),
    )
    rows = [_trial_row(trial, excluded, left_out) for trial in troubled]
    table = Table("late-frames", "Trials with late frames or other trouble.", columns, rows)
    return [Paragraph(text), table] if troubled else [Paragraph(text)]


def _trial_row(trial: "Trial", excluded: Collection[str], left_out: set[tuple[str, str]]) -> list[Cell]:
    reasons = {
        "no: unfinished": not trial.complete,
        "no: repeated": not trial.counts,
        "no: training": trial.role == Role.TRAINING,
        "no: subject left out": trial.subject in excluded or (trial.subject, trial.session) in left_out,
    }
    events = ", ".join(dict.fromkeys(event.kind.replace("_", " ") for event in trial.events))
    return [
        *(trial.subject, trial.session, trial.video, trial.attempt, trial.shown_frames, trial.late_frames),
        *(trial.worst_interval_ms, events, next((reason for reason, holds in reasons.items() if holds), "yes")),
    ]


def _videos(findings: Findings) -> Table:
    result = findings.dataset.preprocessed
    counts = {(panel.group, panel.video): len(panel.subjects) for panel in result.pooled} if result else {}
    columns = (
        *(Column("video", "Video"), Column("group", "Group"), Column("seconds", "Seconds", 0)),
        *(Column("subjects", "Subjects", 0), Column("mean_tvsq", "Mean TVSQ", 2), Column("min_tvsq", "Lowest", 2)),
        *(Column("max_tvsq", "Highest", 2), Column("mean_ci", "Mean ci", 2)),
        Column("mean_uncertainty", "Mean uncertainty", 2),
    )
    rows: list[list[Cell]] = []
    for one in findings.dataset.series:
        widths = [math.nan if x is None else _summary(x[findings.skip :])[0] for x in (one.ci, one.uncertainty)]
        subjects = counts.get((one.group, one.video))
        rows.append([one.video, one.group, len(one.tvsq), subjects, *_summary(one.tvsq[findings.skip :]), *widths])
    caption = (
        f"Time-varying subjective quality (TVSQ) from second {findings.skip + 1} on, and two half-widths. ci is "
        "the nominal 95% interval by which an outage is defined. "
    ) + (
        "It takes 1.96 for Student’s t, and leaves out any outliers, so it covers less than 95%. The uncertainty does "
        "cover 95%, and is the one to quote. "
        if result
        else "It is as given, and the uncertainty is unknown without each subject’s scores. "
    )
    caption += "The videos of a group share their source content or their session."
    return Table("videos", caption, columns, rows)


def _summary(values: Floats) -> tuple[float, float, float]:
    known = values[np.isfinite(values)]
    return (float(known.mean()), float(known.min()), float(known.max())) if known.size else (math.nan,) * 3


def _tvsq(findings: Findings) -> Table:
    inputs = available_inputs(findings.dataset.series)
    rows: list[list[Cell]] = []
    for one in findings.dataset.series:
        empty = np.full(len(one.tvsq), np.nan)
        ci, uncertainty = (empty if x is None else x for x in (one.ci, one.uncertainty))
        values = np.column_stack([one.tvsq, ci, *(one.inputs.get(n, empty) for n in inputs), uncertainty])
        rows += [[one.video, one.group, second, *row] for second, row in enumerate(values.tolist(), 1)]
    columns = [Column(key, key) for key in ("video", "group", "second", "tvsq", "ci", *inputs, "uncertainty")]
    return Table("tvsq", "the TVSQ and the inputs of every second.", columns, rows, on_page=False)
