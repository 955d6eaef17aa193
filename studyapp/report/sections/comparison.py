"""The model beside the pooling baselines, other inputs, another output function and another optimiser."""

import math
from functools import partial

from analysis.evaluate.baselines import WINDOW, needs_mapping, pooled_input
from analysis.evaluate.comparison import MAX_COMPARED_INPUTS, Assessment, Scored, Variant
from analysis.evaluate.cross_validation import fold_names
from assets.wording import listed
from studyapp.report.document import Block, Cell, Column, Heading, Lacking, Paragraph, Plot, Section, Table
from studyapp.report.figures import model_plots
from studyapp.report.findings import Findings, reported
from studyapp.report.sections.phrases import FIGURES, HELD_OUT_AND_FITTED, OPTIMISERS, figures, input_names, span

_PAPER_MODEL = "Paper’s model, given stall"


def comparison_section(findings: Findings, assessment: Assessment) -> Section:
    blocks = [
        *_introduction(assessment),
        _overview(findings, assessment),
        *(Heading("Simple pooling"), _baselines(assessment)),
        *(Heading("Inputs"), *_inputs(assessment)),
        *(Heading("Output function and optimiser"), _variants(assessment)),
    ]
    return Section("comparisons", "Comparisons", blocks)


def _introduction(assessment: Assessment) -> list[Block]:
    comparison = assessment.comparison
    text = (
        "Each rival differs from the chosen model in one respect, and is scored on the same videos. To pick the best "
        "of them by these scores is itself a kind of fitting, so the winner’s figure would be a little too good."
    )
    if assessment.main.options.order == "auto":
        text += (
            f" The rivals, and the model that they stand beside, have order {comparison.base.model.order}: an order "
            "chosen on all the videos would leak into their held-out scores."
        )
    if comparison.folds < len(set(fold_names(assessment.series, assessment.folds))):
        text += (
            f" To save time, whole groups are here dealt into {comparison.folds} folds, so the chosen model’s held-out "
            "scores differ a little from the headline."
        )
    return [Paragraph(text)]


def _overview(findings: Findings, assessment: Assessment) -> Plot:
    comparison, base = assessment.comparison, assessment.comparison.base
    key, title = ("rmse", "RMSE") if math.isnan(base.fitted.mean.outage) else ("outage", "Outage rate (%)")
    rivals = [(f"Input {input_names(one.options)}", one) for one in comparison.inputs if one is not base]
    rivals += [(_output_name(comparison.other_output), comparison.other_output)] if comparison.other_output else []
    rivals += [(_optimiser_name(comparison.other_optimiser), comparison.other_optimiser)]
    rivals += [(_PAPER_MODEL, comparison.paper_model)] if comparison.paper_model else []
    entries: list[tuple[str, Scored | None]] = [
        (name, one.held_out if base.held_out else one.fitted)
        for name, one in [(f"As chosen: {input_names(base.options)}", base), *rivals]
    ]
    entries += [(f"Pooling: {WINDOW} s {kind}", scored) for kind, scored in assessment.baselines.items()]
    entries += [(f"Best {kind}", scored) for kind, (_, scored) in assessment.tuned.items()]
    rows = [
        (name, value, findings.interval(scored, key), scored is reported(base))
        for name, scored in entries
        if scored and not math.isnan(value := getattr(scored.mean, key))
    ]
    rows.sort(key=lambda row: row[1])
    kind = "held out" if base.held_out else "as fitted"
    whiskers = " Whiskers are 95% bootstrap intervals." if any(row[2] for row in rows) else ""
    caption = f"The chosen model (dark) and its rivals, {kind}. Lower is better.{whiskers}"
    return Plot("comparison", caption, 0.6 + 0.2 * len(rows), partial(model_plots.ranking, rows, f"{title}, {kind}"))


def _baselines(assessment: Assessment) -> Table:
    main, name = assessment.main, pooled_input(assessment.main.options)
    rows: list[list[Cell]] = [[kind, *figures(scored.mean)] for kind, scored in assessment.baselines.items()]
    rows += [[f"best {kind}", *figures(scored.mean)] for kind, (_, scored) in assessment.tuned.items()]
    rows.append([f"model, {'held out' if main.held_out else 'fitted'}", *figures(reported(main).mean)])
    caption = f"TVSQ predicted by pooling {name} over the last {WINDOW} s, the current one included."
    if needs_mapping(assessment.series, name):
        caption += (
            " As it is on another scale, it is mapped to TVSQ by a line fitted to all the videos, which favours these"
            " baselines; max is the best second and min the worst."
        )
    else:
        caption += " As in the paper, these four take STSQ for TVSQ as it is, so any offset counts against them."
    window, smoother = (span(min(found.seconds), max(found.seconds)) for found, _ in assessment.tuned.values())
    chosen = "chosen without the held-out videos" if main.held_out else "chosen on these videos"
    caption += (
        f" The best window is a mean over {window} s, and the best smoother is of first order, with a time constant of "
        f"{smoother} s. Both are mapped to TVSQ by a line. Length and line were {chosen}"
        f"{', and both are given stall too' * (main.model.kind == 'stall' != name)}."
    )
    return Table("baselines", caption, (Column("pooling", "Pooling"), *FIGURES), rows, stressed=[len(rows) - 1])


def _inputs(assessment: Assessment) -> list[Block]:
    comparison = assessment.comparison
    variants = [comparison.base, *(one for one in comparison.inputs if one is not comparison.base)]
    blocks: list[Block] = []
    if len(variants) > 1:
        rows = [_row(input_names(one.options), one) for one in variants]
        caption = "The same model on each known metric that the data has, and on each input that was named."
        blocks.append(Table("inputs", caption, (Column("input", "Input"), *HELD_OUT_AND_FITTED), rows, stressed=[0]))
    else:
        blocks.append(Lacking(f"A comparison of inputs needs one besides {input_names(comparison.base.options)}."))
    if comparison.inputs_left_out:
        blocks.append(
            Lacking(
                f"Not compared: {listed(comparison.inputs_left_out)}. An input must have values in every video, and "
                f"only the first {MAX_COMPARED_INPUTS} are compared."
            )
        )
    return blocks


def _variants(assessment: Assessment) -> Table:
    comparison, options = assessment.comparison, assessment.comparison.base.options
    rows = [_row("As chosen", comparison.base)]
    rows += [_row(_output_name(comparison.other_output), comparison.other_output)] if comparison.other_output else []
    rows += [_row(_optimiser_name(comparison.other_optimiser), comparison.other_optimiser)]
    rows += [_row(_PAPER_MODEL, comparison.paper_model)] if comparison.paper_model else []
    caption = (
        f"The chosen model has a {'linear' if options.linear_output else 'sigmoid'} output and is fitted by "
        f"{OPTIMISERS[options.optimiser]}. The paper is Chen et al. (2014)."
    )
    return Table("variants", caption, (Column("variant", "Variant"), *HELD_OUT_AND_FITTED), rows, stressed=[0])


def _row(name: str, variant: Variant) -> list[Cell]:
    return [name, *figures(variant.held_out.mean if variant.held_out else None), *figures(variant.fitted.mean)]


def _output_name(variant: Variant) -> str:
    return "Linear output" if variant.options.linear_output else "Sigmoid output"


def _optimiser_name(variant: Variant) -> str:
    return "Paper’s optimiser" if variant.options.optimiser == "paper" else "BFGS optimiser"
