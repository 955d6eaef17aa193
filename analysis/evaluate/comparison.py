"""Every analysis of the model on one set of videos: its accuracy, its rivals, its order and its behaviour."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice

from analysis.errors import DataError
from analysis.evaluate.accuracy import Scores, evaluate, mean_scores
from analysis.evaluate.baselines import POOLS, Tuned, pooled_input, pooled_predictions, tuned_baselines
from analysis.evaluate.cross_validation import fold_jobs, fold_models, fold_names, try_fit
from analysis.evaluate.stall_effect import StallEffect, stall_effect
from analysis.fit.estimation import OrderTrial, fit, scan_orders
from analysis.fit.options import DEFAULT_ORDER, FitOptions, available_inputs, settled
from analysis.jobs import Job, Runner, in_turn
from analysis.model.hammerstein_wiener import Model
from analysis.model.input_scales import known_metric
from analysis.model.laws import Verdict, try_laws
from analysis.model.properties import System, describe
from analysis.model.stalls import STALL
from analysis.series import Floats, Series, input_ranges
from assets.progress import Progress, no_progress

MAX_COMPARED_INPUTS = 12
MAX_COMPARISON_FOLDS = 5


@dataclass(frozen=True, eq=False)
class Scored:
    """Predictions and their scores, in the order of the videos."""

    predictions: Sequence[Floats]
    videos: Sequence[Scores]
    mean: Scores


@dataclass(frozen=True, eq=False)
class Variant:
    """One way to set the model up, and how it did."""

    options: FitOptions
    model: Model
    fitted: Scored
    held_out: Scored | None
    why_not_held_out: str = ""
    fold_models: Sequence[Model] = ()
    """For each video, the one that was fitted without it."""


@dataclass(frozen=True, eq=False)
class Comparison:
    """`base` and its rivals, each of which differs from it in one choice. All are held out in the same `folds`."""

    base: Variant
    inputs: Sequence[Variant]
    """One for each known metric and named input alone, in the order of the data. The stall model keeps `stall`."""
    inputs_left_out: Sequence[str]
    other_output: Variant | None
    """None for a kind of model whose output is always a line."""
    other_optimiser: Variant
    paper_model: Variant | None
    """Beside the stall model: the paper's, with `stall` as one more input."""
    folds: int


@dataclass(frozen=True, eq=False)
class Assessment:
    series: Sequence[Series]
    main: Variant
    folds: int | None
    """The most that `main` was held out in, or None for one group at a time."""
    orders: Sequence[OrderTrial]
    baselines: dict[str, Scored]
    """By the kind of pooling, of the first input."""
    tuned: dict[str, tuple[Tuned, Scored]]
    """The best `window` and the best `smoother`."""
    comparison: Comparison
    system: System
    laws: Sequence[Verdict]
    stall_effect: StallEffect | None


def assess(
    series: Sequence[Series],
    options: FitOptions,
    progress: Progress = no_progress,
    folds: int | None = None,
    run: Runner = in_turn,
) -> Assessment:
    """Raises DataError only if no model at all can be fitted."""
    options = settled(options, series)
    orders = scan_orders(series, options, progress, run)
    wanted = min(orders, key=lambda trial: trial.description_length).order if options.order == "auto" else options.order
    model = next((trial.model for trial in orders if trial.order == wanted), None) or fit(series, options, progress)
    main, comparison = _hold_out(series, options, model, folds, progress, run)
    pooled = pooled_input(options)
    baselines = {
        kind: _score(series, pooled_predictions(series, pooled, kind, options.skip), options.skip) for kind in POOLS
    }
    tuned = {
        kind: (found, _score(series, found.predictions, options.skip))
        for kind, found in tuned_baselines(series, options, fold_names(series, folds)).items()
    }
    laws = try_laws(model, input_ranges(series, model.inputs))
    effect = stall_effect(model, series, main.fold_models) if model.stalls else None
    return Assessment(series, main, folds, orders, baselines, tuned, comparison, describe(model, series), laws, effect)


def _hold_out(
    series: Sequence[Series], chosen: FitOptions, whole: Model, asked: int | None, progress: Progress, run: Runner
) -> tuple[Variant, Comparison]:
    """The chosen model, which is `whole` on all the videos, and its rivals. One batch of fits keeps every core busy."""
    # An order chosen on all the videos would leak into the held-out scores, and choosing it anew each time is slow.
    base = replace(chosen, order=DEFAULT_ORDER) if chosen.order == "auto" else chosen
    main_folds = len(set(fold_names(series, asked)))
    folds = min(main_folds, MAX_COMPARISON_FOLDS)
    stalls = (STALL,) if base.kind.needs_stall else ()
    candidates = [n for n in available_inputs(series) if (known_metric(n) or n in base.inputs) and n not in stalls]
    everywhere = [name for name in candidates if all(name in available_inputs([one]) for one in series)]
    alone = {name: replace(base, inputs=(name, *stalls)) for name in everywhere[:MAX_COMPARED_INPUTS]}
    output = replace(base, linear_output=not base.linear_output) if base.kind.bends_output else base
    optimiser = replace(base, optimiser="bfgs" if base.optimiser == "paper" else "paper")
    paper = replace(base, model="paper", linear_output=base.linear_output and not stalls)
    main_jobs = fold_jobs(series, chosen, asked)
    jobs: dict[FitOptions, list[Job[Model | DataError]]] = {
        one: [*[partial(try_fit, series, one)] * (one != chosen), *fold_jobs(series, one, folds)]
        for one in dict.fromkeys([optimiser, base, *alone.values(), output, paper])
        if (one, folds) != (chosen, main_folds)
    }
    results = iter(run([*main_jobs, *(job for own in jobs.values() for job in own)], "Comparing models", progress))
    main = _variant(series, chosen, whole, asked, list(islice(results, len(main_jobs))))
    known = {chosen: main}
    for options, own in jobs.items():
        model, *held_out = [whole] * (options == chosen) + list(islice(results, len(own)))
        if not isinstance(model, DataError):
            known[options] = _variant(series, options, model, folds, held_out)
        elif options in (base, output, optimiser):  # any other may lack values where these do not
            raise model
    inputs = [known[options] for options in alone.values() if options in known]
    left_out = [name for name in candidates if alone.get(name) not in known]
    rival = known.get(paper) if stalls else None
    other_output = known[output] if output != base else None
    return main, Comparison(known[base], inputs, left_out, other_output, known[optimiser], rival, folds)


def _variant(
    series: Sequence[Series], options: FitOptions, model: Model, folds: int | None, others: Sequence[Model | DataError]
) -> Variant:
    fitted = _score(series, [model.predict(one.inputs) for one in series], options.skip)
    try:
        models = fold_models(series, folds, others)
    except DataError as error:
        return Variant(options, model, fitted, None, str(error))
    held_out = [one.predict(video.inputs) for one, video in zip(models, series, strict=True)]
    return Variant(options, model, fitted, _score(series, held_out, options.skip), fold_models=models)


def _score(series: Sequence[Series], predictions: Sequence[Floats], skip: int) -> Scored:
    videos = [evaluate([one], [predicted], skip).mean for one, predicted in zip(series, predictions, strict=True)]
    return Scored(predictions, videos, mean_scores(videos))
