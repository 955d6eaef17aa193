"""What the stall model has learnt, in words and seconds."""

import math
from dataclasses import astuple
from functools import partial

from analysis.model.hammerstein_wiener import Model
from analysis.model.stall_effect import FOLLOWED, LEAD, StallEffect, response
from analysis.model.stalls import StallStage
from studyapp.modelling.stall_words import stall_sentences
from studyapp.report import model_plots
from studyapp.report.document import Block, Cell, Column, Paragraph, Plot, Table
from studyapp.report.phrases import significant

_SHOWN_AFTER = 60


def stall_blocks(model: Model, stage: StallStage, effect: StallEffect) -> list[Block]:
    text = " ".join(stall_sentences(effect))
    if 0 < effect.longest_seen_s < effect.dips[-1].stall_s:
        text += f" The longest stall in the data lasts {effect.longest_seen_s:.3g} s, so longer ones are a guess."
    columns = (
        *(Column("stall_s", "Stall (s)", 0), Column("drop", "Drop", 2), Column("deepest_s", "Deepest after (s)", 0)),
        *(Column("half_forgiven_s", "Half forgiven (s)", 0), Column("forgiven_s", "Nine tenths forgiven (s)", 0)),
    )
    caption = (
        f"What one stall does after {LEAD} s of steady, median quality. The drop is in the units of TVSQ. Forgiving "
        f"is timed from the stall’s end, and a dash is over {FOLLOWED} s. These are the figures to quote."
    )
    lengths = [0, *(dip.stall_s for dip in effect.dips)]
    curves = {length: response(model, effect.quality, length)[LEAD - 5 : LEAD + _SHOWN_AFTER] for length in lengths}
    parameters = Table(
        "stall-parameters",
        "The stall stages’ parameters. They trade against each other and against the filter, and one on which the "
        "data is silent stays where the fit began.",
        (Column("parameter", "Parameter"), Column("value", "Value", 3), Column("meaning", "In words")),
        [[name, getattr(stage, name), meaning] for name, meaning in _meanings(stage).items()],
    )
    dips: list[tuple[Cell, ...]] = [astuple(dip) for dip in effect.dips]
    draw = partial(model_plots.stall_responses, curves, 5)
    return [
        Paragraph(text),
        Plot("stall-response", "The predicted rating around one stall of each length.", 2.4, draw),
        Table("stall-response", caption, columns, dips),
        parameters,
    ]


def _meanings(stage: StallStage) -> dict[str, str]:
    tenth = 0.1 * (1 + stage.brief) / (0.1 + stage.brief)
    return {
        "level": "where a stall pulls the rating, on the scale of u",
        "pull": f"a stall asks for {stage.pull:.0%} of the way there",
        "brief": f"a stall of 0.1 s is felt as {tenth:.0%} of a whole second’s",
        "floor": "where annoyance pulls the rating, on the scale of u",
        "onset": f"each new stall takes {stage.onset:.1%} of what is left above the floor",
        "growth": f"each of its seconds takes {stage.growth:.1%} more",
        "loading": f"assumed, not fitted, as the data shows no loading: it would annoy {stage.loading:.0%} as much"
        if stage.loading_assumed
        else f"loading annoys {stage.loading:.0%} as much as a stall",
        "fade": f"annoyance halves in {_half_life(stage.fade)}",
        "stalled": f"in a stall, the rating goes half the way in {_half_life(1 - stage.stalled)}",
        "fall": f"when quality falls, in {_half_life(1 - stage.fall)}",
        "rise": f"when it rises, or a stall is over, in {_half_life(1 - stage.rise)}",
        "goodwill": f"{abs(stage.goodwill):.0%} of a fall from the recent best quality is "
        + ("overlooked" if stage.goodwill >= 0 else "counted twice"),
        "goodwill_fade": f"that best is half forgotten in {_half_life(stage.goodwill_fade)}",
        "memory": f"the ratings so far weigh {stage.memory:.0%}",
        "memory_rate": f"they are half forgotten in {_half_life(1 - stage.memory_rate)}",
    }


def _half_life(kept: float) -> str:
    if not 1e-9 < kept < 0.5 ** (1 / FOLLOWED):
        return "no time" if kept < 0.5 else f"over {FOLLOWED} s"
    return f"{significant(math.log(0.5) / math.log(kept))} s"
