"""Who stands apart from the panel, and the results with and without them."""

import math
from collections.abc import Sequence

from analysis.panel.conditions import Means
from analysis.panel.screening import LOW_AGREEMENT, SubjectHealth
from analysis.panel.trace_screening import WINDOW
from analysis.panel.vote_screening import BY_CONDITION, BY_VIDEO
from assets.wording import listed, plural
from studyapp.report.compared import BY_TRACES, TWO_STEPS, Compared
from studyapp.report.document import Block, Cell, Column, Heading, Lacking, Paragraph, Points, Section, Table, number

_RULES = {
    BY_TRACES: "the rule of agreement below",
    TWO_STEPS: "a shift, and then inversions, after ITU-R BT.500",
    "agreement": "a correlation with the others that is nearer to chance than to the panel’s median",
    "correlation": f"r with the MOS under {BY_VIDEO} by video and under {BY_CONDITION} by condition, worst first",
    "kurtosis": "the general rule of ITU-R BT.500",
}


def screening_section(compared: Compared, health: Sequence[SubjectHealth]) -> Section:
    """`health` is what the section “Panel” shows, if there is one."""
    points = []
    for rule, out in compared.flagged.items():
        data = f"the traces’ windows of {WINDOW} s" if rule in (BY_TRACES, TWO_STEPS) else f"the {compared.basis}"
        found = f"{rule.capitalize()} ({_RULES[rule]}), run on {data}, flags {listed(out) or 'nobody'}."
        points.append(f"{found} {what_changes(compared, rule)}".strip())
    if health:
        low = listed([one.subject for one in health if one.low_agreement]) or "nobody"
        outlying = listed([one.subject for one in health if one.bt500_flag]) or "nobody"
        points.append(
            f"The section “Panel” runs two more on each second’s z-scores. There an agreement below {LOW_AGREEMENT} "
            f"flags {low}, and kurtosis flags {outlying}."
        )
    text = (
        "A flag drops nobody: all other sections include everyone whom the analyst has not excluded. No conformance "
        "to a standard is claimed. These other rules are for comparison, and do not change the verdict:"
    )
    blocks: list[Block] = [Paragraph(f"The verdict: {points[0]}"), Paragraph(text), Points(points[1:])]
    if len(compared.data.ballots.subjects) < 3:
        blocks = [Lacking("It takes three subjects to tell who stands apart.")]
    if compared.without:
        blocks += [Heading("With and without them"), *_both_ways(compared)]
    return Section("screening", "Screening", [*blocks, Heading("Each subject"), *_subjects(compared)])


def what_changes(compared: Compared, rule: str) -> str:
    if not (other := compared.without.get(rule)):
        return ""
    kind = "condition" if other.conditions else "video"
    before, after = _scores(compared.means, kind), _scores(other, kind)
    moved = number(max(abs(after[name][0] - before[name][0]) for name in after), compared.decimals)
    text = f"Without them a {kind}’s MOS moves by at most {moved}"
    if not other.pairs:
        return text + "."
    was, now = _verdicts(compared.means), _verdicts(other)
    changed = [f"{first} − {second}" for first, second in was if was[first, second] != now.get((first, second), 0)]
    if not changed:
        return text + ", and the same pairs differ."
    return f"{text}, and the verdict changes on {plural(len(changed), 'pair')}: {listed(changed)}."


def _verdicts(means: Means) -> dict[tuple[str, str], float]:
    return {(one.first, one.second): math.copysign(1, one.difference) if one.differs else 0 for one in means.pairs}


def _scores(means: Means, kind: str) -> dict[str, tuple[float, float]]:
    if kind == "video":
        return {one.video: (one.mos, one.ci) for one in means.videos}
    return {one.name: (one.mos, one.ci) for one in sorted(means.conditions, key=lambda one: -one.mos)}


def _both_ways(compared: Compared) -> list[Block]:
    panels = {"Everyone": compared.means} | {f"Without: {rule}": means for rule, means in compared.without.items()}
    keys = ["all", *(f"without_{rule.replace(' ', '_')}" for rule in compared.without)]
    blocks: list[Block] = []
    for kind in ["condition"] * bool(compared.means.conditions) + ["video"]:
        scores, columns = [_scores(means, kind) for means in panels.values()], [Column(kind, kind.capitalize())]
        for key, title in zip(keys, panels, strict=True):
            columns += [Column(f"{a}_{key}", b, compared.decimals, title) for a, b in (("mos", "MOS"), ("ci", "±"))]
        rows: list[list[Cell]] = [
            [name, *(x for own in scores for x in own.get(name, (None, None)))] for name in scores[0]
        ]
        caption = f"Each {kind}’s MOS from everyone, and without those whom a rule flags."
        blocks.append(Table(f"screened-{kind}s", caption, columns, rows, on_page=kind == "condition"))
    if compared.means.pairs:
        columns = [Column(key, key) for key in ("panel", "first", "second", "difference", "ci", "p")]
        rows = [
            [key, one.first, one.second, one.difference, one.ci, one.p]
            for key, means in zip(keys, panels.values(), strict=True)
            for one in means.pairs
        ]
        blocks.append(Table("screened-pairs", "every pair, both ways.", columns, rows, on_page=False))
    return blocks


def _subjects(compared: Compared) -> list[Block]:
    d, under = compared.decimals, "Correlation with the MOS"
    columns = [
        *(Column("subject", "Subject"), Column("videos", "Videos", 0), Column("bias", "Bias", d)),
        *(Column("inconsistency", "Inconsistency", d), Column("correlation", "By video", 2, under)),
        *(Column("by_condition", "By condition", 2, under), Column("flagged_by", "Flagged by")),
    ]
    rows: list[list[Cell]] = []
    for x in compared.screened:
        rules = ", ".join(rule for rule, out in compared.flagged.items() if x.subject in out)
        rows.append([x.subject, x.videos, x.bias, x.inconsistency, x.correlation, x.by_condition, rules])
    caption = f"Each subject against the panel, by the {compared.basis}. Inconsistency is the SD of their own noise."
    caption += " Those whom the verdict flags are bold."
    verdict = next(iter(compared.flagged.values()))
    bold = [n for n, one in enumerate(compared.screened) if one.subject in verdict]
    blocks: list[Block] = [Table("screening", caption, columns, rows, bold)]
    if traces := compared.screened_traces:
        keys = ("subject", "windows", "above", "below", "inversions", "balance", "correlation")
        rows = [[getattr(one, key) for key in keys] for one in traces]
        caption = f"each subject’s traces, over windows of {WINDOW} s."
        blocks.append(Table("screening-traces", caption, [Column(key, key) for key in keys], rows, on_page=False))
    return blocks
