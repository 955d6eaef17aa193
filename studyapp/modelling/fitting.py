"""From a study or a table to a fitted and scored model."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis.errors import DataError
from analysis.evaluate.accuracy import Evaluation, evaluate
from analysis.evaluate.cross_validation import cross_validate, held_out_unit
from analysis.fit.estimation import criterion, fit
from analysis.fit.options import (
    DEFAULT_ORDER,
    DEFAULT_SKIP,
    FitOptions,
    Optimiser,
    Order,
    available_inputs,
    default_inputs,
    default_skip,
)
from analysis.model.hammerstein_wiener import Model
from analysis.ordering import natural_order
from analysis.series import Series
from feedback.progress import Progress, Warn, no_progress, no_warning
from feedback.wording import listed, plural
from studyapp import __version__
from studyapp.datasets.dataset import Dataset, load_dataset
from studyapp.errors import InputError
from studyapp.modelling.modelfile import MAX_CREDIT, FittedModel, FittedOn
from studyapp.tables.input_names import input_name

_SECONDS_PER_PARAMETER = 5
_NAME_INPUTS = "In the plan, give each session a `reference`, or name a table of metrics as `inputs`."
_ADD_INPUTS = "Run `preprocess` on them, add a column such as stsq to its table, and fit that."


@dataclass(frozen=True)
class FitRequest:
    """What the analyst asked for. An empty `inputs` and a `skip` of None are settled by the data."""

    inputs: tuple[str, ...] = ()
    order: Order = DEFAULT_ORDER
    skip: int | None = None
    optimiser: Optimiser = "bfgs"
    linear_output: bool = False
    cross_validate: bool = False
    credit: str = ""

    def __post_init__(self) -> None:
        # A slip in an option is refused now, and not after minutes of scoring videos.
        FitOptions(self.inputs or FitOptions.inputs, self.order, self.skip or 0, self.optimiser)
        if len(self.credit) > MAX_CREDIT:
            raise InputError(f"The credit is over {MAX_CREDIT:,} characters long. Shorten it.")


@dataclass(frozen=True)
class FitResult:
    model: FittedModel
    fitted: Evaluation
    """On the videos that the model was fitted to."""
    held_out: Evaluation | None = None
    """Of each video by a model that was fitted without it, if that was asked for."""
    held_out_by: str | None = None
    """`group`, or `video` where there is only one group."""


def split_names(given: str | Sequence[str]) -> tuple[str, ...]:
    """The names in "stsq, ssim", or in a list of such texts."""
    text = given if isinstance(given, str) else ",".join(given)
    return tuple(name.strip() for name in text.split(",") if name.strip())


def fit_source(
    source: Path, request: FitRequest | None = None, progress: Progress = no_progress, warn: Warn = no_warning
) -> FitResult:
    """Fit a study's folder, a ratings table, a TVSQ table or one of LIVE's `.mat` files."""
    request = request or FitRequest()
    dataset = load_dataset(source, request.inputs, progress, warn, for_fitting=True)
    try:
        return fit_dataset(dataset, request, progress, warn)
    except DataError as error:
        raise InputError(f"{source}: {error}") from None


def fit_dataset(
    dataset: Dataset, request: FitRequest, progress: Progress = no_progress, warn: Warn = no_warning
) -> FitResult:
    options = choose_options(
        dataset, request.inputs, request.order, request.skip, request.optimiser, request.linear_output, warn
    )
    series = usable_series(dataset, options, warn)
    model = with_provenance(fit(series, options, progress), dataset, series, options, request.credit)
    _warn_of_weakness(model, series, warn)
    fitted = evaluate(series, [model.predict(one.inputs) for one in series], options.skip)
    if not request.cross_validate:
        return FitResult(model, fitted)
    try:
        held_out = evaluate(series, cross_validate(series, options, progress), options.skip)
    except DataError as error:
        warn(f"There are no held-out figures. {error}")
        return FitResult(model, fitted)
    if (unit := held_out_unit(series)) == "video":
        warn("There is only one group, so one video was held out at a time. New content may be predicted less well.")
    return FitResult(model, fitted, held_out, unit)


def choose_options(
    dataset: Dataset,
    inputs: Sequence[str] = (),
    order: Order = DEFAULT_ORDER,
    skip: int | None = None,
    optimiser: Optimiser = "bfgs",
    linear_output: bool = False,
    warn: Warn = no_warning,
) -> FitOptions:
    """Settle the inputs and the seconds to skip, and say so where they are not the usual ones."""
    available = available_inputs(dataset.series)
    if not available and dataset.traces:
        remedy = _NAME_INPUTS if dataset.plan else _ADD_INPUTS
        raise DataError(f"These ratings come with no input to predict from. {remedy}")
    names = tuple(name if name in available else input_name(name) for name in inputs)
    if not names:
        names = default_inputs(dataset.series)
        if names != FitOptions.inputs:
            warn(f"There is no stsq, so the input is {names[0]}. Choose others with --input.")
    if unknown := [name for name in names if name not in available]:
        remedy = f"Choose from {', '.join(available)}" if available else "Add a column with its value in each second"
        raise DataError(f"There is no input {listed([repr(name) for name in unknown])}. {remedy}.")
    if skip is None:
        skip = default_skip(dataset.series)
        if skip != DEFAULT_SKIP:
            warn(f"The videos are short, so {skip} s of each are skipped, not {DEFAULT_SKIP}. Change it with --skip.")
    return FitOptions(names, order, skip, optimiser, linear_output)


def usable_series(dataset: Dataset, options: FitOptions, warn: Warn = no_warning) -> list[Series]:
    """The videos that have every input and a second to score. The others are named to `warn`."""
    complete = [one for one in dataset.series if set(options.inputs) <= set(available_inputs([one]))]
    usable = [one for one in complete if np.isfinite(one.tvsq[options.skip :]).any()]
    if not complete:
        raise DataError(f"No video has all of {', '.join(options.inputs)}. Fit to fewer inputs, or add their values.")
    if not usable:
        raise DataError(f"No video has TVSQ after second {options.skip}. Skip fewer seconds, with --skip.")
    if lacking := _not_among(dataset.series, complete):
        warn(f"Left out of the fit for lack of {' or '.join(options.inputs)}: {listed(lacking)}.")
    if short := _not_among(complete, usable):
        warn(f"Left out of the fit for having no TVSQ after second {options.skip}: {listed(short)}.")
    for name in options.inputs:
        if gaps := sum(int(np.sum(~np.isfinite(one.inputs[name]))) for one in usable):
            warn(f"{name} is missing in {plural(gaps, 'second')}. The value before stands in, where there is one.")
    return usable


def with_provenance(
    model: Model, dataset: Dataset, series: Sequence[Series], options: FitOptions, credit: str = ""
) -> FittedModel:
    """`model`, with a record of the data and the options that gave it."""
    fitted_on = FittedOn(
        data=_storable(dataset.name),
        sha256=dataset.sha256,
        simulated=dataset.simulated,
        videos=len(series),
        groups=len({one.group for one in series}),
        seconds=evaluate(series, [model.predict(one.inputs) for one in series], options.skip).mean.seconds,
        input_ranges={name: _range(series, name) for name in model.inputs},
        skip=int(options.skip),
        criterion=criterion(series, options.skip),
        optimiser=options.optimiser,
        auto_order=isinstance(options.order, str),
        studyapp=__version__,
        credit=_storable(credit),
    )
    return FittedModel(model.stages, model.b, model.f, model.gamma, fitted_on, start=model.start)


def _not_among(series: Sequence[Series], kept: Sequence[Series]) -> list[str]:
    return sorted((one.video for one in set(series) - set(kept)), key=natural_order)


def _storable(text: str) -> str:
    """A name in another code page reaches Python with surrogates, which JSON cannot hold."""
    return text.encode(errors="replace").decode()


def _range(series: Sequence[Series], name: str) -> tuple[float, float]:
    values = np.concatenate([one.inputs[name] for one in series])
    return float(values[np.isfinite(values)].min()), float(values[np.isfinite(values)].max())


def _warn_of_weakness(model: FittedModel, series: Sequence[Series], warn: Warn) -> None:
    origin = model.fitted_on
    if origin.criterion == "least squares":
        warn("ci is absent or 0 in most seconds, so the fit is by least squares, not by the outage rate.")
    elif gaps := sum(_seconds_without_ci(one, origin.skip) for one in series):
        warn(f"ci is absent or 0 in {plural(gaps, 'second')}. The fit takes the median ci there.")
    for name, (low, high) in origin.input_ranges.items():
        if low == high:
            warn(f"{name} is always {low:g}, so the model learns nothing from it.")
    parameters = len(model.b) + len(model.f) + 4 * len(model.stages) + len(model.gamma)
    if origin.seconds < _SECONDS_PER_PARAMETER * parameters:
        warn(
            f"{origin.seconds} seconds are few for {parameters} parameters, so the fitted figures flatter the model. "
            "Judge it by --cv."
        )


def _seconds_without_ci(series: Series, skip: int) -> int:
    rated = np.isfinite(series.tvsq[skip:])
    return int(np.sum(rated if series.ci is None else rated & ~(series.ci[skip:] > 0)))
