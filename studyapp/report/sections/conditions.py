"""The MOS of conditions, sources and videos, which pairs differ, the metrics, and the subjects that a test takes."""

import math
from collections.abc import Sequence
from dataclasses import astuple
from functools import partial

import numpy as np

from analysis.evaluate.against_mos import FEWEST_FOR_A_CURVE, FEWEST_VIDEOS, against_mos
from analysis.panel.conditions import DMOS_NOTE, PAIRS_NOTE, GroupMean
from analysis.panel.intervals import subjects_to_find
from analysis.panel.screening import SubjectHealth
from assets.roles import Role
from assets.wording import listed, plural
from studyapp.report.compared import TRACE_MEANS, Compared
from studyapp.report.document import Block, Cell, Column, Heading, Lacking, Paragraph, Plot, Section, Table, number
from studyapp.report.figures import condition_plots
from studyapp.report.sections.over_time import over_time_section
from studyapp.report.sections.screening import screening_section

_MOST_PAIRS, _MOST_VIDEOS = 66, 30
_SHARES_OF_SCALE = (0.025, 0.05, 0.075, 0.125, 0.25)


def condition_sections(compared: Compared, health: Sequence[SubjectHealth] = ()) -> list[Section]:
    sections = [_scores(compared), over_time_section(compared), screening_section(compared, health)]
    return [section for section in (*sections, _metrics(compared), _subjects(compared)) if section]


def _scores(compared: Compared) -> Section:
    means, ballots = compared.means, compared.data.ballots
    text = f"The mean opinion score (MOS) is the mean of the {compared.basis}, and ± is half its 95% interval."
    if compared.basis == TRACE_MEANS:
        text = (
            "Each trace’s mean, over all its seconds, stalls too, stands for one vote. The mean opinion score (MOS) is "
            "the mean of those, and ± is half its 95% interval."
        )
    text += f" {DMOS_NOTE}" * _has_dmos(compared)
    if named := sorted(compared.references - {Role.REFERENCE}):
        text += f" The hidden references are under “{listed(named)}”."
    if means.conditions or means.sources:
        text += " For a condition or a source the unit is a subject’s mean, as one person’s votes are not independent."
    if not ballots.complete:
        text += " Not everybody rated every video, so comparisons allow for each subject’s bias."
    blocks: list[Block] = [Paragraph(text)]
    if means.conditions:
        blocks.append(_groups(compared, "condition", compared.ranked, "source"))
    if means.pairs:
        blocks += [Heading("Which pairs differ"), *_pairs(compared)]
    blocks.append(Heading("Sources and videos" if means.sources else "Videos"))
    if means.sources:
        blocks.append(_groups(compared, "source", means.sources, "condition"))
    blocks += [*map(Lacking, means.opinions.notes), _videos(compared)]
    return Section("conditions", "Conditions" if means.conditions else "Scores", blocks)


def _has_dmos(compared: Compared) -> bool:
    return any(math.isfinite(one.dmos) for one in compared.means.videos)


def _groups(compared: Compared, kind: str, groups: Sequence[GroupMean], across: str) -> Table:
    d, dmos = compared.decimals, _has_dmos(compared)
    columns = [Column(kind, kind.capitalize()), Column("subjects", "Subjects", 0), Column("mos", "MOS", d)]
    columns += [Column("ci", "±", d), *[Column("dmos", "DMOS", d), Column("dmos_ci", "±", d)] * dmos]
    columns.append(Column(f"sd_between_{across}s", f"SD between {across}s", d))
    rows: list[list[Cell]] = [[x.name, x.subjects, x.mos, x.ci, *[x.dmos, x.dmos_ci] * dmos, x.spread] for x in groups]
    if kind == "condition" and compared.means.pairs:
        columns.append(Column("not_shown_to_differ_from", "Not shown to differ from"))
        for row, one in zip(rows, groups, strict=True):
            row.append(listed(compared.alike(one.name)))
    caption = f"Each {kind}{', best first' * (kind == 'condition')}.{' A higher DMOS is better.' * dmos}"
    return Table(f"{kind}s", caption, columns, rows)


def _pairs(compared: Compared) -> list[Block]:
    d, names = compared.decimals, [one.name for one in compared.ranked]
    rows: list[list[Cell]] = []
    parts: list[list[Cell]] = []
    differing = []
    for first, second in ((first, second) for n, first in enumerate(names) for second in names[n + 1 :]):
        lead, pair = compared.lead(first, second)
        each = {source: value if pair.first == first else -value for source, value in pair.by_source.items()}
        ends = [pick(each.values(), default=math.nan) for pick in (min, max)]
        differing += [len(rows)] * pair.differs
        test = [lead, pair.ci, pair.freedom, pair.p]
        rows.append([first, second, *test, *ends, pair.spread, pair.ci_over_sources])
        parts += [[first, second, *item] for item in each.items()]
    over, between = "Over subjects", "Between sources"
    columns = (
        *(Column("first", "First"), Column("second", "Second"), Column("difference", "Difference", d, over)),
        *(Column("ci", "±", d, over), Column("df", "df", 0, over), Column("p", "p", 3, over, least=0.001)),
        *(Column("lowest", "Lowest", d, between), Column("highest", "Highest", d, between)),
        *(Column("sd", "SD", d, between), Column("ci_over_sources", "±", d, between)),
    )
    text = f"Of {plural(len(rows), 'pair')}, {len(differing):,} differ{'s' * (len(differing) == 1)} at the 5% level. "
    text += "They include those with the hidden reference. " * bool(compared.references)
    text += f"A pair that is not shown to differ may still do so, by as much as its interval allows. {PAIRS_NOTE}"
    caption = (
        "First − second, by a paired t-test over subjects. Holm’s method adjusts p, but not the intervals. Pairs that "
        "differ are bold. The last ± takes the sources as the unit, as if they were a random sample of content."
    )
    by_source = [Column(key, key) for key in ("first", "second", "source", "difference")]
    return [
        Paragraph(text),
        Table("pairs", caption, columns, rows, differing, on_page=len(rows) <= _MOST_PAIRS),
        Table("pairs-by-source", "each pair’s difference in each source.", by_source, parts, on_page=False),
    ]


def _videos(compared: Compared) -> Table:
    d, videos = compared.decimals, compared.means.videos
    columns = [Column(key, key.capitalize()) for key in ("video", "source", "condition")]
    columns.append(Column("subjects", "Subjects", 0))
    for prefix, title in (("", "As rated"), ("unbiased_", "Bias subtracted"), ("weighted_", "And weighted")):
        columns += [Column(f"{prefix}mos", "MOS", d, title), Column(f"{prefix}ci", "±", d, title)]
    columns += [Column("dmos", "DMOS", d), Column("dmos_ci", "±", d)]
    caption = "Each video’s MOS: as rated, with subjects’ biases subtracted, and also weighted by their consistency."
    on_page = len(videos) <= _MOST_VIDEOS or not compared.means.conditions
    return Table("mos", caption + " A higher DMOS is better.", columns, list(map(astuple, videos)), on_page=on_page)


def _metrics(compared: Compared) -> Section | None:
    if not compared.metrics:
        return None
    complete = compared.data.ballots.complete
    mos, ci = np.array(
        [(x.mos, x.ci) if complete else (x.unbiased_mos, x.unbiased_ci) for x in compared.means.videos]
    ).T
    found = {name: (x, fit) for name, x in compared.metrics.items() if (fit := against_mos(x, mos, ci))}
    if not found:
        return Section("metrics", "Metrics", [Lacking(f"It takes {FEWEST_VIDEOS} videos that differ in a metric.")])
    value = "the metric’s mean over the time that it plays, so it knows nothing of stalls"
    text = (
        f"A test video’s value is {'the one given beside the votes' if compared.data.metrics else value}. It is "
        f"mapped to the MOS{', with subjects’ biases subtracted,' * (not complete)} by a logistic of four parameters, "
        f"or by a line if there are under {FEWEST_FOR_A_CURVE} videos or under four distinct values. PLCC and the "
        "errors are taken after that, on the same videos, and SROCC before. RMSE* counts only what lies outside a "
        "video’s 95% interval."
    )
    columns = (
        *(Column("metric", "Metric"), Column("videos", "Videos", 0), Column("plcc", "PLCC", 3)),
        *(Column("plcc_low", "From", 3), Column("plcc_high", "To", 3), Column("srocc", "SROCC", 3)),
        *(Column("rmse", "RMSE", compared.decimals), Column("rmse_star", "RMSE*", compared.decimals)),
        Column("parameters", "Parameters", 0),
    )
    rows = [[name, *astuple(fit)[:-1], fit.mapping.parameters] for name, (_, fit) in found.items()]
    caption = "Each metric against the MOS. The 95% interval of PLCC treats the videos as independent."
    height = 2.3 * math.ceil(len(found) / condition_plots.METRICS_ACROSS)
    conditions = {one.name: compared.data.ballots.conditions[one.name] for one in compared.ranked}
    draw = partial(condition_plots.metrics, found, mos, ci, conditions)
    shows = "Each test video’s MOS and its 95% interval against each metric, with the fitted mapping."
    plot = Plot("metrics", shows, height + 0.5 * bool(conditions), draw)
    return Section("metrics", "Metrics", [Paragraph(text), Table("metrics", caption, columns, rows), plot])


def _subjects(compared: Compared) -> Section | None:
    if not (pairs := compared.means.pairs):
        return None
    if not (sds := [pair.sd for pair in pairs if pair.sd > 1e-9]):
        return Section("power", "Subjects needed", [Lacking("It takes two subjects whose scores differ.")])
    usual, widest, d = float(np.median(sds)), max(sds), compared.decimals
    low, high = compared.data.scale or (0, float(np.ptp(compared.data.ballots.score)))
    rows: list[list[Cell]] = [
        [size, *(subjects_to_find(size, sd, count) for count in (1, len(pairs)) for sd in (usual, widest))]
        for size in (round(share * (high - low), 6) for share in _SHARES_OF_SCALE)
    ]
    text = (
        f"One subject’s difference between two conditions has an SD of {number(usual, d)} in the median pair, and of "
        f"{number(widest, d)} in the noisiest. The table holds for a study with these sources and as many videos for "
        "each subject. From a small pilot it is rough."
    )
    if compared.data.simulated_subjects:
        text += " Here it rests on simulated noise, so plan by a pilot with people."
    columns = [Column("difference", "True difference", d)]
    for key, under in (("one_pair", "One pair, named beforehand"), ("all_pairs", "Among all pairs")):
        columns += [Column(f"{key}_{which}", which.capitalize(), 0, under) for which in ("median", "noisiest")]
    caption = f"The subjects who give a paired t-test 80% power, at 5% for one pair and at 5% / {len(pairs):,} for all."
    return Section("power", "Subjects needed", [Paragraph(text), Table("power", caption, columns, rows)])
