"""The top of a report on conditions: which is better, and what to bear in mind."""

import math
from dataclasses import replace
from functools import partial

from analysis.panel.conditions import PAIRS_NOTE, GroupMean, VideoMean
from analysis.panel.over_time import by_length
from assets.wording import listed, plural
from studyapp.report.compared import Compared
from studyapp.report.document import Plot, Tile, number
from studyapp.report.figures import condition_plots
from studyapp.report.sections.screening import what_changes

_MOST_PLOTTED = 60


def subtitle(compared: Compared) -> str:
    ballots = compared.data.ballots
    counts = {
        "source": len(ballots.sources),
        "condition": len(set(ballots.conditions) - compared.references),
        "video": len(ballots.videos),
        "subject": len(ballots.subjects),
    }
    also = {"condition": " and the reference" * bool(compared.references)}
    return " · ".join(plural(count, noun) + also.get(noun, "") for noun, count in counts.items() if count)


def headline(compared: Compared) -> str:
    mark = "Simulated ratings. " if compared.data.simulated_subjects else ""
    if len(rivals := _rivals(compared)) > 1:
        return mark + _winner(compared, rivals)
    low, high = (pick(compared.means.videos, key=lambda one: one.mos) for pick in (min, max))
    return (
        f"{mark}The videos’ MOS runs from {_mos(compared, low)} for {low.video} to {_mos(compared, high)} for "
        f"{high.video}. There are no two conditions to compare."
    )


def tiles(compared: Compared) -> list[Tile]:
    if len(rivals := _rivals(compared)) < 2:
        return []
    ends = (("Highest", rivals[0]), ("Lowest", rivals[-1]))
    apart, d = [one for one in compared.ranked if one not in rivals], compared.decimals
    found = [Tile(f"{end} {'test ' * bool(apart)}MOS", number(one.mos, d), one.name) for end, one in ends]
    if apart:
        found[0] = replace(found[0], detail=f"{rivals[0].name}; reference {number(apart[0].mos, d)}")
    if tested := [pair for pair in compared.means.pairs if math.isfinite(pair.p)]:
        differ = sum(pair.differs for pair in tested)
        how = "reference included; " * bool(compared.references) + "at 5%, by Holm’s method"
        found.append(Tile("Pairs that differ", f"{differ:,} of {len(tested):,}", how))
    rule, out = next(iter(compared.flagged.items()))
    count = f"{len(out)} of {len(compared.data.ballots.subjects)}"
    return [*found, Tile("Subjects flagged", count, f"by {rule}")]


def cover(compared: Compared) -> Plot | None:
    if len(shown := compared.ranked[:_MOST_PLOTTED]) < 2:
        return None
    which = "Each condition’s" if len(shown) == len(compared.ranked) else f"The best {len(shown)} conditions’"
    caption = f"{which} mean opinion score (MOS), from the {compared.basis}, with its 95% interval."
    caption += " A grey tick is one source." * any(one.parts for one in shown)
    caption += " DMOS is relative to the hidden reference." * any(math.isfinite(one.dmos) for one in shown)
    draw = partial(condition_plots.means, shown, [compared.title(one.name) for one in shown], compared.data.scale)
    return Plot("conditions", caption, 0.7 + 0.24 * max(len(shown), 4), draw)


def remarks(compared: Compared) -> list[str]:
    found = list(compared.means.cautions)
    if len(rivals := _rivals(compared)) > 1:
        first, second = rivals[0].name, rivals[1].name
        lead, pair = compared.lead(first, second)
        sign = 1 if pair.first == first else -1
        if len(each := [sign * value for value in pair.by_source.values()]) > 1:
            low, high, reach = (number(x, compared.decimals) for x in (min(each), max(each), pair.ci_over_sources))
            found.append(
                f"{PAIRS_NOTE} “{first}” leads “{second}” in {sum(x > 1e-9 for x in each)} of {len(each)} sources, "
                f"and the difference runs from {low} to {high}. With the sources as the unit it is "
                f"{number(lead, compared.decimals)} ± {reach}."
            )
        else:
            found.append(PAIRS_NOTE)
    if lengths := by_length(compared.measured_stalls):
        drops = [
            f"a {one.kind} of {one.length:.3g}\xa0s by {number(one.drop, 1)}"
            + f" ± {number(one.ci, 1)}" * math.isfinite(one.ci)
            for one in lengths[:1] + lengths[1:][-1:]
        ]
        found.append(f"As measured on the scale that was rated, the rating fell after {', and after '.join(drops)}.")
    rule, out = next(iter(compared.flagged.items()))
    if out:
        found.append(f"Flagged by {rule}, and still included: {listed(out)}. {what_changes(compared, rule)}")
    return found


def _rivals(compared: Compared) -> list[GroupMean]:
    """The hidden reference is one only where a single condition has no other."""
    tests = [one for one in compared.ranked if one.name not in compared.references]
    return tests if len(tests) > 1 else compared.ranked


def _winner(compared: Compared, rivals: list[GroupMean]) -> str:
    best, others = rivals[0], [one.name for one in rivals[1:]]
    leads = {name: compared.lead(best.name, name) for name in others}
    scale = f" on a scale of {ends[0]:g} to {ends[1]:g}" if (ends := compared.data.scale) else ""
    mos = _mos(compared, best) + scale
    if not any(math.isfinite(pair.p) for _, pair in leads.values()):
        return f"“{best.name}” has the highest MOS, {mos}, but there are too few {compared.basis} to test a difference."
    beaten = [name for name, (lead, pair) in leads.items() if pair.differs and lead > 0]
    lead, pair = leads[others[0]]
    size, low, high = (number(x, compared.decimals) for x in (lead, lead - pair.ci, lead + pair.ci))
    p = "p\xa0<\xa00.001" if pair.p < 0.001 else f"p\xa0=\xa0{number(pair.p, 3)}"
    margin = f"{size} (95% CI {low} to {high}; adjusted {p})"
    if beaten == others:
        which = f"better than “{others[0]}”" if len(others) == 1 else f"the best of the {len(rivals)} conditions"
        runner_up = "" if len(others) == 1 else f" the next, “{others[0]}”,"
        return f"“{best.name}” is {which}, with a MOS of {mos}. It leads{runner_up} by {margin}."
    rest = listed([f"“{name}”" for name in others if name not in beaten])
    text = f"“{best.name}” has the highest MOS, {mos}, but is not shown to be better than {rest}."
    text += f" Its difference from “{others[0]}” is {margin}."
    return text + (f" It is better than {listed([f'“{name}”' for name in beaten])}." if beaten else "")


def _mos(compared: Compared, one: GroupMean | VideoMean) -> str:
    return number(one.mos, compared.decimals) + f" ± {number(one.ci, compared.decimals)}" * math.isfinite(one.ci)
