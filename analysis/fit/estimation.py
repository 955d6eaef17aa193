"""Fitting the model to measured TVSQ."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pkgutil import resolve_name

from threadpoolctl import threadpool_limits

from analysis.fit.optimisers import Tick
from analysis.fit.options import FitOptions, settled
from analysis.fit.order import candidate_orders, description_length, lipschitz_quotient, model_error
from analysis.fit.overall import with_overall
from analysis.fit.training_set import TrainingSet, criterion, training_set
from analysis.jobs import Runner, in_turn
from analysis.model.hammerstein_wiener import Model
from analysis.series import Series
from assets.progress import Progress, no_progress

__all__ = ["FitOptions", "OrderTrial", "criterion", "fit", "scan_orders"]


@dataclass(frozen=True)
class OrderTrial:
    order: int
    lipschitz: float
    error: float
    """The outage rate from 0 to 1, or without `ci` the mean squared error."""
    description_length: float
    model: Model


def fit(
    series: Sequence[Series], options: FitOptions | None = None, progress: Progress = no_progress, run: Runner = in_turn
) -> Model:
    """The stable model with the least smoothed outage rate, or without `ci` the least squared error."""
    options = settled(options or FitOptions(), series)
    if options.order == "auto":
        return min(scan_orders(series, options, progress, run), key=lambda trial: trial.description_length).model
    return _fit(
        series, training_set(series, options), options, options.order, lambda share: progress("Fitting", share, 1)
    )


def scan_orders(
    series: Sequence[Series], options: FitOptions | None = None, progress: Progress = no_progress, run: Runner = in_turn
) -> list[OrderTrial]:
    """Fit each order that the data can support, whatever `options.order` is."""
    options = settled(options or FitOptions(), series)
    data, orders = training_set(series, options), candidate_orders(series, options.skip)
    return run([partial(_try_order, series, data, options, order) for order in orders], "Trying orders", progress)


def _try_order(
    series: Sequence[Series], data: TrainingSet, options: FitOptions, order: int, progress: Progress
) -> OrderTrial:
    model = _fit(series, data, options, order, lambda share: progress("Fitting", share, 1))
    error, lipschitz = model_error(series, model, options.skip), lipschitz_quotient(series, options, order)
    return OrderTrial(order, lipschitz, error, description_length(series, order, error), model)


def _fit(series: Sequence[Series], data: TrainingSet, options: FitOptions, order: int, tick: Tick) -> Model:
    with threadpool_limits(1, user_api="blas"):  # the arrays are too small for threads to pay
        model: Model = resolve_name(options.kind.fit)(data, options, order, tick)
        return with_overall(model, series)
