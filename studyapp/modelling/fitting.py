"""From a study or a table to a fitted and scored model."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace

import numpy as np

from analysis.errors import DataError
from analysis.evaluate.accuracy import Evaluation, OverallAccuracy, evaluate, evaluate_overall
from analysis.evaluate.cross_validation import fold_names, held_out_models, held_out_unit
from analysis.evaluate.stall_effect import StallEffect, longest_stall, stall_effect
from analysis.fit.estimation import criterion, fit
from analysis.fit.kinds import MODEL_KINDS
from analysis.fit.options import (
    DEFAULT_ORDER,
    FitOptions,
    Kind,
    Optimiser,
    Order,
    available_inputs,
    default_inputs,
    default_skip,
    has_stalls,
    settled,
)
from analysis.fit.overall import FEWEST_VIDEOS
from analysis.model.hammerstein_wiener import Model
from analysis.model.laws import Verdict, try_laws
from analysis.model.stalls import STALL, are_shares
from analysis.ordering import natural_order
from analysis.panel.preprocess import Normalisation
from analysis.series import Series, input_ranges
from assets.messages import Message, flag, plan_key
from assets.progress import Progress, Warn, no_progress, no_warning
from assets.wording import listed, plural
from studyapp import __version__
from studyapp.datasets.dataset import Dataset, load_dataset
from studyapp.datasets.joining import not_shares, taken_as_unstalled, warn_of_gaps
from studyapp.errors import InputError
from studyapp.modelfile import MAX_CREDIT, FittedModel, FittedOn
from studyapp.system.workers import Workers
from studyapp.tables.files import Source, source_name
from studyapp.tables.options import ReadOptions
from studyapp.tables.parsing.input_names import input_name

_SECONDS_PER_PARAMETER = 5
_OVERALL_FOLDS = 5
"""The overall score is reported held out even unasked, since it is fitted to one number a video."""
_NAME_INPUTS = plan_key(
    "session.reference", "In the plan, give each session a `reference`, or name a table of metrics as `inputs`."
)
_INPUT, _SKIP = flag("--input"), flag("--skip")
_ADD_INPUTS = "Add a column such as stsq, name a table of metrics beside them, or name another column with " + _INPUT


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
    model: Kind = "auto"
    folds: int | None = None
    """The most folds to hold out in. None is one for each group."""
    normalise: Normalisation | None = None
    reading: ReadOptions = field(default_factory=ReadOptions)

    def __post_init__(self) -> None:
        # A slip in an option is refused now, and not after minutes of scoring videos.
        FitOptions(self.inputs or FitOptions.inputs, self.order, self.skip or 0, self.optimiser, model=self.model)
        if self.folds is not None and not (isinstance(self.folds, int | np.integer) and self.folds >= 2):
            raise InputError(f"The folds cannot be {self.folds!r}. Give a whole number, 2 or more.")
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
    folds: int | None = None
    """How many fits the held-out figures took."""
    folds_shared: bool = False
    """Whether several groups were held out together."""
    stall_effect: StallEffect | None = None
    laws: tuple[Verdict, ...] = ()
    overall_fitted: OverallAccuracy | None = None
    overall_held_out: OverallAccuracy | None = None
    """Of the overall score, wherever the data has the scores that were given after each video."""


def split_names(given: str | Sequence[str]) -> tuple[str, ...]:
    """The names in "stsq, ssim", or in a list of such texts."""
    text = given if isinstance(given, str) else ",".join(given)
    return tuple(name.strip() for name in text.split(",") if name.strip())


def load_for_fitting(source: Source, request: FitRequest, progress: Progress, warn: Warn) -> Dataset:
    return load_dataset(
        source, request.inputs, progress, warn, for_fitting=True, normalise=request.normalise, reading=request.reading
    )


def fit_source(
    source: Source, request: FitRequest | None = None, progress: Progress = no_progress, warn: Warn = no_warning
) -> FitResult:
    """Fit a study's folder, or files of ratings or TVSQ."""
    request = request or FitRequest()
    dataset = load_for_fitting(source, request, progress, warn)
    try:
        return fit_dataset(dataset, request, progress, warn)
    except DataError as error:
        raise InputError(f"{source_name(source)}: " + str(error)) from None


def fit_dataset(
    dataset: Dataset, request: FitRequest, progress: Progress = no_progress, warn: Warn = no_warning
) -> FitResult:
    options = choose_options(dataset, request, warn)
    series = usable_series(dataset, options, warn)
    asked, others = request.cross_validate or request.folds is not None, list[Model]()
    with Workers() as run:
        model = with_provenance(fit(series, options, progress, run), dataset, series, options, request.credit)
        _warn_of_weakness(model, series, warn)
        try:
            if asked or model.overall_score:
                others = held_out_models(series, options, progress, request.folds if asked else _OVERALL_FOLDS, run)
        except DataError as error:
            warn("There are no held-out figures. " + str(error))
    result = FitResult(
        model,
        evaluate(series, [model.predict(one.inputs) for one in series], options.skip),
        stall_effect=stall_effect(model, series, others) if model.stalls else None,
        laws=tuple(try_laws(model, model.fitted_on.input_ranges)),
        overall_fitted=evaluate_overall(series, [model] * len(series)),
        overall_held_out=evaluate_overall(series, others),
    )
    if not asked or not others:
        return result
    held_out = evaluate(series, [m.predict(one.inputs) for m, one in zip(others, series, strict=True)], options.skip)
    if (unit := held_out_unit(series)) == "video":
        warn(only_one_group(series, request.folds))
    if shared := shared_folds(series, request.folds):
        warn(shared)
    folds = len(set(fold_names(series, request.folds)))
    return replace(result, held_out=held_out, held_out_by=unit, folds=folds, folds_shared=bool(shared))


def choose_options(dataset: Dataset, request: FitRequest, warn: Warn = no_warning) -> FitOptions:
    """Settle the inputs, the model and the seconds to skip, and say so where they are not the usual ones."""
    available = available_inputs(dataset.series)
    if not available and dataset.traces:
        remedy: str = _NAME_INPUTS if dataset.plan else _ADD_INPUTS + "."
        raise DataError(Message("These ratings come with no input to predict from.", remedy))
    names = tuple(name if name in available else input_name(name) for name in request.inputs)
    if not names:
        names = default_inputs(dataset.series)
        if "stsq" not in names:
            warn(f"There is no stsq, so the input is {' with '.join(names)}. Choose others with " + _INPUT + ".")
    if request.model != "auto" and MODEL_KINDS[request.model].needs_stall and STALL not in names:
        names = (*names, STALL)
    if unknown := [name for name in names if name not in available]:
        remedy = f"Choose from {', '.join(available)}" if available else "Add a column with its value in each second"
        raise DataError(Message(f"There is no input {listed([repr(name) for name in unknown])}.", remedy + "."))
    if STALL not in names and has_stalls(dataset.series):
        warn("These videos have stalls, of which the model is told nothing. Add stall to " + _INPUT + ".")
    elif request.model == "auto" and not all(are_shares(one.inputs.get(STALL, np.zeros(1))) for one in dataset.series):
        stalls = np.concatenate([one.inputs[STALL] for one in dataset.series if STALL in one.inputs])
        plain = " " + flag("--input", ",".join([*names, STALL])) + " gives it to the paper's model as it is."
        warn(not_shares(stalls) + " Until then the stall model is not used." + ("" if STALL in names else plain))
    options = FitOptions(names, request.order, 0, request.optimiser, request.linear_output, request.model)
    options = settled(options, dataset.series)
    if (skip := request.skip) is None:
        usual = options.kind.skip
        if (skip := default_skip(dataset.series, usual)) != usual:
            warn(f"The videos are short, so {skip} s of each are skipped, not {usual}. Change it with " + _SKIP + ".")
    return replace(options, skip=skip)


def usable_series(dataset: Dataset, options: FitOptions, warn: Warn = no_warning) -> list[Series]:
    """The videos that have every input and a second to score. The others are named to `warn`."""
    series = _with_stall(dataset.series) if STALL in options.inputs else dataset.series
    silent = [one.video for one in dataset.series if STALL not in available_inputs([one])]
    if STALL in options.inputs and silent:
        warn(taken_as_unstalled(silent))
    complete = [one for one in series if set(options.inputs) <= set(available_inputs([one]))]
    usable = [one for one in complete if np.isfinite(one.tvsq[options.skip :]).any()]
    if not complete:
        raise DataError(f"No video has all of {', '.join(options.inputs)}. Fit to fewer inputs, or add their values.")
    if not usable:
        raise DataError(f"No video has TVSQ after second {options.skip}. Skip fewer seconds, with " + _SKIP + ".")
    if lacking := _not_among(series, complete):
        warn(f"Left out of the fit for lack of {' or '.join(options.inputs)}: {listed(lacking)}.")
    if short := _not_among(complete, usable):
        warn(f"Left out of the fit for having no TVSQ after second {options.skip}: {listed(short)}.")
    warn_of_gaps([one.inputs for one in usable], options.inputs, options.kind.needs_stall, warn)
    return usable


def only_one_group(series: Sequence[Series], folds: int | None) -> str:
    what = "some of its videos were" if shared_folds(series, folds) else "one video was"
    return f"There is only one group, so {what} held out at a time. New content may be predicted less well."


def shared_folds(series: Sequence[Series], folds: int | None) -> str:
    """A sentence, if several groups are held out together."""
    units, count = len(set(fold_names(series))), len(set(fold_names(series, folds)))
    if count == units:
        return ""
    return (
        f"The {units} {held_out_unit(series)}s share {count} folds: several are held out together, and none is split."
    )


def with_provenance(
    model: Model, dataset: Dataset, series: Sequence[Series], options: FitOptions, credit: str = ""
) -> FittedModel:
    """`model`, with a record of the data and the options that gave it."""
    overall = [float(one.overall) for one in series if np.isfinite(one.overall)]
    fitted_on = FittedOn(
        data=_storable(dataset.name),
        sha256=dataset.sha256,
        simulated=dataset.simulated,
        videos=len(series),
        groups=len({one.group for one in series}),
        seconds=evaluate(series, [model.predict(one.inputs) for one in series], options.skip).mean.seconds,
        input_ranges=input_ranges(series, model.inputs),
        skip=int(options.skip),
        criterion=criterion(series, options.skip),
        optimiser=options.optimiser,
        auto_order=isinstance(options.order, str),
        studyapp=__version__,
        credit=_storable(credit),
        longest_video_s=max(len(one.tvsq) for one in series),
        longest_stall_s=max(longest_stall(one.inputs[STALL]) for one in series) if STALL in model.inputs else None,
        overall_range=(min(overall), max(overall)) if model.overall_score else None,
    )
    return FittedModel(**{one.name: getattr(model, one.name) for one in fields(Model)}, fitted_on=fitted_on)


def _with_stall(series: Sequence[Series]) -> list[Series]:
    """Beside videos that have stalls, one that says nothing of them has none."""
    return [
        one if STALL in available_inputs([one]) else replace(one, inputs={**one.inputs, STALL: np.zeros(len(one.tvsq))})
        for one in series
    ]


def _not_among(series: Sequence[Series], kept: Sequence[Series]) -> list[str]:
    return sorted((one.video for one in set(series) - set(kept)), key=natural_order)


def _storable(text: str) -> str:
    """A name in another code page reaches Python with surrogates, which JSON cannot hold."""
    return text.encode(errors="replace").decode()


def _warn_of_weakness(model: FittedModel, series: Sequence[Series], warn: Warn) -> None:
    origin = model.fitted_on
    if origin.criterion == "least squares":
        warn("ci is absent or 0 in most seconds, so the fit is by least squares, not by the outage rate.")
    elif gaps := sum(_seconds_without_ci(one, origin.skip) for one in series):
        warn(f"ci is absent or 0 in {plural(gaps, 'second')}. The fit takes the median ci there.")
    for name, (low, high) in origin.input_ranges.items():
        if low == high:
            warn(f"{name} is always {low:g}, so the model learns nothing from it.")
    if model.stalls and model.of_impairment:
        warn("Stalls and poor quality raise these scores, so a higher score is taken to be a worse one.")
    if not model.overall_score and any(np.isfinite(one.overall) for one in series):
        warn(f"The model has no overall score. That takes {FEWEST_VIDEOS} videos with overall scores that differ.")
    if model.overall_score and model.overall_score.low == model.overall_score.high:
        warn("The overall scores do not follow quality or stalls, so the model gives every video the same one.")
    parameters = len(model.b) + len(model.f) + 4 * len(model.quality_stages) + len(model.gamma)
    parameters += len(fields(model.stalls)) if model.stalls else 0
    if origin.seconds < _SECONDS_PER_PARAMETER * parameters:
        cause = (
            f"{origin.seconds} seconds are few for {parameters} parameters, so the fitted figures flatter the model."
        )
        warn(Message(cause, "Judge it by " + flag("--cv") + "."))


def _seconds_without_ci(series: Series, skip: int) -> int:
    rated = np.isfinite(series.tvsq[skip:])
    return int(np.sum(rated if series.ci is None else rated & ~(series.ci[skip:] > 0)))
