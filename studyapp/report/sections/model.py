"""The model that was fitted to all the videos: its order, its memory, its curves and its start."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from analysis.evaluate.comparison import Assessment
from analysis.fit.training_set import criterion
from analysis.model.properties import from_0_to_100, initial_state_effect
from analysis.model.stalls import LONGEST_DELAY
from analysis.series import Series
from studyapp.modelling.words import law_sentences
from studyapp.report.document import Block, Cell, Column, Heading, Lacking, Paragraph, Plot, Section, Table, number
from studyapp.report.figures import model_plots
from studyapp.report.sections.phrases import significant
from studyapp.report.sections.stalls import stall_blocks

_START_SECONDS = 60


def model_section(assessment: Assessment) -> Section:
    model = assessment.main.model
    stages = "Each input passes through a sigmoid to give u; a linear filter turns u into v"
    stalls: list[Block] = []
    if assessment.stall_effect:
        stages = (
            "This is the stall model. Each metric passes through a sigmoid to give u, which holds through a stall; the "
            "stall stages turn u and the stalls into w; a short delay turns w into v"
        )
        stalls = [Heading("Stalls"), *stall_blocks(model, assessment.stall_effect)]
    text = (
        f"{stages}; and an output function turns v into TVSQ. This section is about the model fitted to all the "
        "videos, which is saved beside this page as model.json and model.mat, and as code that needs nothing else: "
        "model.py, model.mjs, model.h and model.m. Its coefficients trade against each other, "
        "so compare models by their predictions."
    )
    blocks = [
        *(Paragraph(text), _properties(assessment), Heading("Common sense"), *_laws(assessment), *stalls),
        *(Heading("Order"), *_order(assessment)),
        *(Heading("Memory"), *_memory(assessment)),
        *(Heading("Nonlinearities"), *_curves(assessment)),
        *(Heading("Initial state"), *_initial_state(assessment)),
    ]
    return Section("model", "Model", blocks)


def _properties(assessment: Assessment) -> Table:
    system = assessment.system
    columns = (
        *(Column("order", "Order", 0), Column("root_radius", "Root radius", 4), Column("tau_s", "τ (s)", 2)),
        *(Column("peak_delay_s", "Peak delay (s)", 0), Column("l1_norm", "L1 norm of h", 3)),
        *(Column("output_low", "Lowest output", 2), Column("output_high", "Highest output", 2)),
    )
    row = (assessment.main.model.order, system.root_radius, system.tau, system.peak_delay, system.l1_norm)
    bounded = " and ".join(filter(from_0_to_100, assessment.main.model.inputs))
    caption = (
        "The fitted system. A root radius below 1 makes it stable. The impulse response h sums to 1. However long the "
        f"video, no prediction leaves the output range{f', for {bounded} within 0 to 100' if bounded else ''}."
    )
    return Table("system", caption, columns, [(*row, *system.output_range)])


def _laws(assessment: Assessment) -> list[Block]:
    text = (
        "A player that optimises a model finds whatever it gets wrong, so the model was tried far outside this data. "
        + " ".join(law_sentences(assessment.laws))
    )
    columns = (
        *(Column("law", "Law"), Column("verdict", "Verdict")),
        *(Column("excess_percent", "Worst breach (%)", 1), Column("allowed_percent", "Allowed (%)", 0)),
    )
    rows: list[list[Cell]] = [
        [one.law.statement.capitalize(), "broken" if one.broken else "kept", 100 * one.excess, 100 * one.law.tolerance]
        for one in assessment.laws
    ]
    caption = "Breaches are shares of the span: the steady rating at the data’s best quality, less that at its worst."
    return [Paragraph(text), Table("laws", caption, columns, rows)]


def _order(assessment: Assessment) -> list[Block]:
    trials, main = assessment.orders, assessment.main
    if len(trials) < 2:
        return [Lacking(f"The order is {main.model.order}. To compare orders takes more, or longer, videos.")]
    best = min(trials, key=lambda trial: trial.description_length)
    if main.options.order == "auto":
        choice = "That order is used. For the held-out scores it was chosen anew, without the held-out videos."
    else:
        choice = (
            "That is the order used."
            if best.order == main.model.order
            else f"The model has order {main.model.order}; left to the data, it would be {best.order}."
        )
    meaning = "how many earlier values of its input, and of its own output, the filter weighs"
    meaning = f"how many earlier seconds the delay weighs, up to {LONGEST_DELAY}" if main.model.stalls else meaning
    text = (
        f"The order is {meaning}. The Lipschitz quotient levels off once the order covers what matters. The "
        "description length weighs the fitted error against the number of coefficients, and is least at order "
        f"{best.order}. {choice}"
    )
    error = "outage rate, from 0 to 1" if criterion(assessment.series, main.options.skip) == "outage" else "mean square"
    columns = (
        *(Column("order", "Order", 0), Column("lipschitz", "Lipschitz quotient", 3)),
        *(Column("error", "Fitted error", 4), Column("description_length", "Description length", 4)),
    )
    rows = [(trial.order, trial.lipschitz, trial.error, trial.description_length) for trial in trials]
    caption = f"Each order that the data can support. The error is the {error}; the quotient is in standard units."
    draw = partial(model_plots.orders, trials, main.model.order)
    return [
        Paragraph(text),
        Plot("order", "The Lipschitz quotient and the description length against the order.", 2.4, draw),
        Table("order", caption, columns, rows, stressed=[trials.index(best)]),
    ]


def _memory(assessment: Assessment) -> list[Block]:
    system = assessment.system
    when = f"the input {system.peak_delay} s earlier" if system.peak_delay else "the input of the same second"
    text = f"The prediction depends most on {when}. The slowest mode fades to 5% in τ = {number(system.tau, 1)} s."
    if assessment.main.options.optimiser == "bfgs":
        text += " The fit bounds τ, so it is a property of the model rather than a measurement of viewers’ memory."
    if assessment.main.model.stalls:
        text = f"This is the delay alone, which depends most on {when}. The longer memory is in the stall stages."
    h = system.impulse_response[: model_plots.IMPULSE_SECONDS]
    caption = "The filter’s impulse response: the weight of the input d seconds ago. Orange marks the peak."
    columns = (Column("delay_s", "delay_s"), Column("h", "h"))
    return [
        Paragraph(text),
        Plot("impulse-response", caption, 2.1, partial(model_plots.impulse, system)),
        Table("impulse-response", "the values of that figure.", columns, list(enumerate(h.tolist())), on_page=False),
    ]


def _curves(assessment: Assessment) -> list[Block]:
    model, system = assessment.main.model, assessment.system
    sentences = [
        f"The curve of {name} is {'' if system.concave[name] else 'not '}concave from {significant(low)} to "
        f"{significant(high)}."
        for name, (low, high) in system.concave_over.items()
    ]
    meaning = "Where a rising curve is concave, the same change matters more when quality is low."
    sentences.append(meaning if sentences else "No metric is an input, so there is only the output function.")
    spans = {name: _span(assessment.series, name, system.concave_over[name]) for name in system.concave}
    caption = "The input and output functions. The shading is the range over which concavity was tested."
    height = 2.3 * math.ceil((len(spans) + 1) / model_plots.CURVES_ACROSS)
    rows = [(name, *system.concave_over[name], int(system.concave[name])) for name in system.concave]
    columns = [Column(key, key) for key in ("input", "low", "high", "concave")]
    return [
        Paragraph(" ".join(sentences)),
        Plot("nonlinearities", caption, height, partial(model_plots.curves, model, system, spans)),
        Table("concavity", "each range, and whether the curve is concave there.", columns, rows, on_page=False),
    ]


def _span(series: Sequence[Series], name: str, tested: tuple[float, float]) -> tuple[float, float]:
    values = np.concatenate([tested, *(one.inputs[name] for one in series)])
    return float(values[np.isfinite(values)].min()), float(values[np.isfinite(values)].max())


def _initial_state(assessment: Assessment) -> list[Block]:
    model = assessment.main.model
    series = [one for one in assessment.series if len(one.tvsq) > model.order]
    if not series:
        return [Lacking(f"To show the initial state fading takes a video longer than the order, {model.order} s.")]
    effects = [initial_state_effect(model, one) for one in series]
    settled = [effect.settled_after for effect in effects if effect.settled_after is not None]
    text = (
        "Every reported prediction takes the model’s own start, which comes from the inputs and no rating. To see how "
        f"much the start matters, the first {model.order} s of v were set to zero, or taken from measured TVSQ. "
    )
    if settled:
        text += (
            f"In {len(settled)} of {len(series)} videos the gap between those two falls to 5% of its widest, typically "
            f"after second {np.median(settled):.0f} and at the latest after second {max(settled)}."
        )
    else:
        text += "No video is long enough for the gap between those two to fall to 5% of its widest."
    if model.stalls:
        text += (
            " That tries the delay alone. In the stall stages, the start fades within two minutes by the fourth law."
        )
    shown = min(len(series[0].tvsq), max(_START_SECONDS, 2 * (effects[0].settled_after or 0)))
    draw = partial(model_plots.initial_state, series[0], effects[0], shown)
    rows: list[list[Cell]] = [[s.video, s.group, e.settled_after] for s, e in zip(series, effects, strict=True)]
    columns = [Column(key, key) for key in ("video", "group", "settled_after_s")]
    return [
        Paragraph(text),
        Plot("initial-state", f"Three ways to start the filter, on {series[0].video}.", 2.4, draw),
        Table("initial-state", "when the gap closes in each video.", columns, rows, on_page=False),
    ]
