"""The conditions' traces overlaid, and what each stall did to the ratings."""

import math
from dataclasses import astuple
from functools import partial

import numpy as np

from analysis.model.stalls import STALL
from analysis.panel.over_time import AFTER, BEFORE, by_length, mean_trace, stall_runs
from analysis.series import Floats
from assets.wording import plural
from studyapp.report.compared import Compared
from studyapp.report.document import Block, Cell, Column, Heading, Lacking, Paragraph, Plot, Section, Table
from studyapp.report.figures import condition_plots


def over_time_section(compared: Compared) -> Section | None:
    return Section("over-time", "Over time", [*_traces(compared), *_stalls(compared)]) if compared.rated else None


def _traces(compared: Compared) -> list[Block]:
    ballots, lines = compared.data.ballots, dict[str, tuple[Floats, Floats, Floats]]()
    for name in (one.name for one in compared.ranked):
        if videos := [ballots.videos[n] for n in ballots.conditions[name] if ballots.videos[n] in compared.rated]:
            mean, ci = mean_trace([compared.rated[video] for video in videos])
            stalls = (compared.inputs.get(video, {}).get(STALL, np.empty(0))[: len(mean)] for video in videos)
            lines[name] = mean, ci, np.mean([np.pad(x, (0, len(mean) - len(x))) for x in stalls], axis=0)
    caption = (
        "Each condition’s mean rating over its sources, for as long as all its videos last, with subjects’ biases "
        "subtracted. A band is the 95% interval of one second. A dot marks a second that is at least half stalled."
    )
    tests, most = [name for name in lines if name not in compared.references], len(condition_plots.COLOURS)
    blocks: list[Block] = []
    for sheet, start in enumerate(range(0, len(tests), most), 1):
        shown = {name: x for name, x in lines.items() if name in {*tests[start : start + most], *compared.references}}
        draw = partial(condition_plots.traces, shown, compared.references)
        blocks.append(Plot(f"condition-traces-{sheet}", caption, 3.0, draw))
    rows: list[list[Cell]] = [
        [name, second, *row] for name, line in lines.items() for second, row in enumerate(np.array(line).T.tolist(), 1)
    ]
    columns = [Column(key, key) for key in ("condition", "second", "mean", "ci", "stall")]
    return [*blocks, Table("condition-traces", "each condition’s mean trace.", columns, rows, on_page=False)]


def _stalls(compared: Compared) -> list[Block]:
    if not (count := sum(len(stall_runs(stall)) for stall in compared.stalls.values())):
        return []
    each = compared.measured_stalls
    blocks: list[Block] = [Heading("What each stall did")]
    if unmeasured := count - len(each):
        blocks.append(
            Lacking(f"Not measured, for lack of {BEFORE} s of rated play before: {plural(unmeasured, 'stall')}.")
        )
    if not each:
        return blocks
    text = (
        f"These are measured on the scale that was rated, not on TVSQ’s, and with no model. The drop is from the mean "
        f"rating in the {BEFORE} s before a stall to its "
        f"lowest point, up to {AFTER} s after it. Noise makes that a little too large, and a change of "
        "bitrate at the stall is part of it. Recovery is the time from the stall’s end until half, or nine tenths, of "
        "the drop is regained."
    )
    regained = "Median recovery (s)"
    columns = (
        *(Column("length_s", "Length (s)", 1), Column("stalls", "Stalls", 0), Column("drop", "Drop", 1)),
        *(Column("ci", "±", 1), Column("half_recovery_s", "Half", 1, regained)),
        *(Column("recovery_s", "Nine tenths", 1, regained), Column("recovered", "Seen to recover", 0)),
        Column("kind", "Kind"),
    )
    caption = (
        "Stalls by their length, with a 95% interval over subjects. A dash means that half or more did not recover "
        "before the next stall or the video’s end."
    )
    lengths = by_length(each)
    names = ("video", "second", "length_s", "drop", "half_recovery_s", "recovery_s", "kind")
    rows = [_seen([x.video, x.second, x.length, x.drop, x.half_recovery, x.recovery, x.kind]) for x in each]
    draw = partial(condition_plots.stalls, each, lengths)
    return [
        *blocks,
        Paragraph(text),
        Plot("measured-stalls", "The drop and the recovery by a stall’s length. A grey tick is one stall.", 2.4, draw),
        Table("measured-stalls", caption, columns, [_seen(list(astuple(one))) for one in lengths]),
        Table("each-stall", "each stall’s drop and recovery.", [Column(x, x) for x in names], rows, on_page=False),
    ]


def _seen(row: list[Cell]) -> list[Cell]:
    return [None if cell == math.inf else cell for cell in row]
