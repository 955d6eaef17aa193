"""Who stands apart from the panel, and the results with and without them."""

import math

from analysis.panel.conditions import Means
from analysis.panel.trace_screening import WINDOW
from analysis.panel.vote_screening import BY_CONDITION, BY_VIDEO
from assets.wording import listed, plural
from studyapp.report.compared import BY_TRACES, TWO_STEPS, Compared
from studyapp.report.document import Block, Cell, Column, Heading, Lacking, Paragraph, Points, Section, Table, number

_RULES = {
    BY_TRACES: f"the rule of agreement below, over windows of {WINDOW} s",
    TWO_STEPS: f"a shift, and then inversions, over windows of {WINDOW} s, after ITU-R BT.500",
    "agreement": "a correlation with the others that is nearer to chance than to the panel’s median",
    "correlation": f"r with the MOS under {BY_VIDEO} by video and under {BY_CONDITION} by condition, worst first",
    "kurtosis": "the general rule of ITU-R BT.500",
}


def screening_section(compared: Compared) -> Section:
    text = (
        "A rule flags a subject, and drops nobody: all other sections include everyone whom the analyst has not "
        "excluded. The first rule is the one to go by. No conformance to a standard is claimed."
    )
    points = [
        f"{rule.capitalize()} ({_RULES[rule]}) flags {listed(out) or 'nobody'}. {what_changes(compared, rule)}".strip()
        for rule, out in compared.flagged.items()
    ]
    blocks: list[Block] = [Paragraph(text), Points(points)]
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
    blocks: list[Block] = [Table("screening", caption, columns, rows, [n for n, row in enumerate(rows) if row[-1]])]
    if traces := compared.screened_traces:
        keys = ("subject", "windows", "above", "below", "inversions", "balance", "correlation")
        rows = [[getattr(one, key) for key in keys] for one in traces]
        caption = f"each subject’s traces, over windows of {WINDOW} s."
        blocks.append(Table("screening-traces", caption, [Column(key, key) for key in keys], rows, on_page=False))
    return blocks
