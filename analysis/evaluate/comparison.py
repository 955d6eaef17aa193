"""Every analysis of the model on one set of videos: its accuracy, its rivals, its order and its behaviour."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from analysis.errors import DataError
from analysis.evaluate.accuracy import Scores, evaluate, mean_scores
from analysis.evaluate.baselines import POOLS, pooled_predictions
from analysis.evaluate.cross_validation import cross_validate, fold_names
from analysis.fit.estimation import OrderTrial, fit, scan_orders
from analysis.fit.options import DEFAULT_ORDER, FitOptions, available_inputs
from analysis.model.hammerstein_wiener import Model
from analysis.model.properties import System, describe
from analysis.series import Floats, Series
from feedback.progress import Progress, no_progress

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


@dataclass(frozen=True, eq=False)
class Comparison:
    """`base` and its rivals, each of which differs from it in one choice. All are held out in the same `folds`."""

    base: Variant
    inputs: Sequence[Variant]
    """One for each input alone, in the order of the data."""
    inputs_left_out: Sequence[str]
    other_output: Variant
    other_optimiser: Variant
    folds: int


@dataclass(frozen=True, eq=False)
class Assessment:
    series: Sequence[Series]
    main: Variant
    orders: Sequence[OrderTrial]
    baselines: dict[str, Scored]
    """By the kind of pooling, of the first input."""
    comparison: Comparison
    system: System


def assess(series: Sequence[Series], options: FitOptions, progress: Progress = no_progress) -> Assessment:
    """Raises DataError only if no model at all can be fitted."""
    orders = scan_orders(series, options, progress)
    wanted = min(orders, key=lambda trial: trial.description_length).order if options.order == "auto" else options.order
    model = next((trial.model for trial in orders if trial.order == wanted), None) or fit(series, options, progress)
    main = _variant(series, options, model, progress)
    baselines = {
        kind: _score(series, pooled_predictions(series, options.inputs[0], kind, options.skip), options.skip)
        for kind in POOLS
    }
    return Assessment(series, main, orders, baselines, _compare(series, main, progress), describe(model, series))


def _compare(series: Sequence[Series], main: Variant, progress: Progress) -> Comparison:
    # An order chosen on all the videos would leak into the held-out scores, and choosing it anew each time is slow.
    base = replace(main.options, order=DEFAULT_ORDER) if main.options.order == "auto" else main.options
    folds = list(dict.fromkeys(fold_names(series)))
    known = {main.options: main}
    if len(folds) > MAX_COMPARISON_FOLDS:
        merged = {name: str(number % MAX_COMPARISON_FOLDS + 1) for number, name in enumerate(folds)}
        series = [replace(one, group=merged[name]) for one, name in zip(series, fold_names(series), strict=True)]
        known = {}
    everywhere = [name for name in available_inputs(series) if all(name in available_inputs([one]) for one in series)]
    alone = [replace(base, inputs=(name,)) for name in everywhere[:MAX_COMPARED_INPUTS]]
    output = replace(base, linear_output=not base.linear_output)
    optimiser = replace(base, optimiser="bfgs" if base.optimiser == "paper" else "paper")
    to_fit = [options for options in dict.fromkeys([base, *alone, output, optimiser]) if options not in known]
    for number, options in enumerate(to_fit):
        try:
            model = fit(series, options, _part(progress, 4 * number, 1, 4 * len(to_fit)))
        except DataError:
            if options.inputs == base.inputs:
                raise
            continue  # this input has too few values
        known[options] = _variant(series, options, model, _part(progress, 4 * number + 1, 3, 4 * len(to_fit)))
    inputs = [known[options] for options in alone if options in known]
    left_out = _without(available_inputs(series), (variant.options.inputs[0] for variant in inputs))
    count = min(len(folds), MAX_COMPARISON_FOLDS)
    return Comparison(known[base], inputs, left_out, known[output], known[optimiser], count)


def _variant(series: Sequence[Series], options: FitOptions, model: Model, progress: Progress) -> Variant:
    fitted = _score(series, [model.predict(one.inputs) for one in series], options.skip)
    try:
        held_out = cross_validate(series, options, progress)
    except DataError as error:
        return Variant(options, model, fitted, None, str(error))
    return Variant(options, model, fitted, _score(series, held_out, options.skip))


def _score(series: Sequence[Series], predictions: Sequence[Floats], skip: int) -> Scored:
    videos = [evaluate([one], [predicted], skip).mean for one, predicted in zip(series, predictions, strict=True)]
    return Scored(predictions, videos, mean_scores(videos))


def _part(progress: Progress, start: float, size: float, whole: float) -> Progress:
    return lambda stage, done, total: progress("Comparing models", start + size * done / total, whole)


def _without(names: Iterable[str], unwanted: Iterable[str]) -> list[str]:
    dropped = set(unwanted)
    return [name for name in names if name not in dropped]
