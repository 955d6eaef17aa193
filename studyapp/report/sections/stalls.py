"""What the stall model has learnt, in words and seconds."""

from functools import partial

from analysis.evaluate.stall_effect import FIGURES, FOLLOWED, LEAD, StallEffect, response
from analysis.model.hammerstein_wiener import Model
from analysis.model.parameters import parameters_of
from analysis.model.stalls import loading_assumed
from studyapp.report.document import Block, Cell, Column, Paragraph, Plot, Table
from studyapp.report.figures import model_plots
from studyapp.report.sections.phrases import stalls_by_model

_SHOWN_AFTER = 60
_TITLES = dict(zip(FIGURES, ("drop", "half", "nine tenths"), strict=True))


def stall_blocks(model: Model, effect: StallEffect) -> list[Block]:
    text = stalls_by_model(effect)
    if 0 < effect.longest_seen_s < effect.dips[-1].stall_s:
        text += f" The longest stall in the data lasts {effect.longest_seen_s:.3g} s, so longer ones are a guess."
    if model.stalls and loading_assumed(model.stalls.loading):
        text += " The data has no initial buffering, so the parameter “loading” is assumed, not fitted."
    columns = (
        *(Column("stall_s", "Stall (s)", 0), Column("drop", "Drop", 2), Column("deepest_s", "Deepest after (s)", 0)),
        *(Column("half_forgiven_s", "Half forgiven (s)", 0), Column("forgiven_s", "Nine tenths forgiven (s)", 0)),
        *(
            Column(f"{name}_{end}", end, 2 if name == "drop" else 0, f"{_TITLES[name].capitalize()}, 95%")
            for name in FIGURES
            for end in ("low", "high")
        ),
        Column("extrapolated", "Extrapolated"),
    )
    caption = (
        f"What one stall does after {LEAD} s of steady, median quality. The drop is in the units of TVSQ. Forgiving "
        f"is timed from the stall’s end, and a dash is over {FOLLOWED} s. Quote no figure that is "
        "extrapolated: it follows from the model’s form, and no subject was seen to do it. The intervals are a "
        "jackknife’s over the held-out folds. They hold the choice of videos, but not that of the form."
    )
    lengths = [0, *(dip.stall_s for dip in effect.dips)]
    curves = {length: response(model, effect.quality, length)[LEAD - 5 : LEAD + _SHOWN_AFTER] for length in lengths}
    parameters = Table(
        "stall-parameters",
        "The stall stages’ parameters. They trade against each other and against the delay, and one on which the "
        "data is silent stays where the fit began.",
        (Column("parameter", "Parameter"), Column("value", "Value", 3), Column("meaning", "In words")),
        [[name, getattr(model.stalls, name), one.meaning] for name, one in parameters_of(model.stalls).items()],
    )
    dips: list[list[Cell]] = [
        [
            *(dip.stall_s, dip.drop, dip.deepest_s, dip.half_forgiven_s, dip.forgiven_s),
            *(end for name in FIGURES for end in dip.intervals.get(name, (None, None))),
            ", ".join(_TITLES[name] for name in dip.extrapolated),
        ]
        for dip in effect.dips
    ]
    draw = partial(model_plots.stall_responses, curves, 5)
    return [
        Paragraph(text),
        Plot("stall-response", "The predicted rating around one stall of each length.", 2.4, draw),
        Table("stall-response", caption, columns, dips),
        parameters,
    ]
