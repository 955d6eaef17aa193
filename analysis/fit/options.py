"""The choices that a fit takes, and the defaults that depend on the data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np

from analysis.errors import DataError
from analysis.fit.kinds import MODEL_KINDS, ModelKind
from analysis.model.hammerstein_wiener import MAX_INPUTS, MAX_ORDER
from analysis.model.input_scales import KNOWN_METRICS, known_metric
from analysis.model.stalls import STALL, are_shares
from analysis.series import Series
from assets.messages import Message, flag

Optimiser = Literal["bfgs", "paper"]
Kind = str
"""`auto`, or one of `MODEL_KINDS`."""
Order = int | Literal["auto"]

DEFAULT_ORDER = 12
DEFAULT_SKIP = MODEL_KINDS["paper"].skip
_FEWEST_SCORED = 4


@dataclass(frozen=True)
class FitOptions:
    inputs: tuple[str, ...] = ("stsq",)
    order: Order = DEFAULT_ORDER
    """r, how many earlier values of u and v the filter weighs; `auto` takes the least description length."""
    skip: int = DEFAULT_SKIP
    """The seconds at the start of each video that are neither fitted nor scored."""
    optimiser: Optimiser = "bfgs"
    """`paper` is gradient descent with backtracking."""
    linear_output: bool = False
    model: Kind = "auto"
    """`auto` is the stall model if `stall` is an input and some second has one, and otherwise the paper's."""

    def __post_init__(self) -> None:
        if not 1 <= len(self.inputs) <= MAX_INPUTS or len(set(self.inputs)) != len(self.inputs):
            raise DataError(f"Name 1 to {MAX_INPUTS} inputs, each once, such as stsq,ssim.")
        if self.order != "auto" and not (isinstance(self.order, int | np.integer) and 1 <= self.order <= MAX_ORDER):
            raise DataError(f"The order cannot be {self.order!r}. Give a whole number from 1 to {MAX_ORDER}, or auto.")
        if self.skip < 0:
            raise DataError(f"The seconds to skip cannot be {self.skip}. Give 0 or more.")
        if self.optimiser not in get_args(Optimiser):
            raise DataError(f"There is no optimiser {self.optimiser!r}. Choose bfgs or paper.")
        if self.model not in ("auto", *MODEL_KINDS):
            raise DataError(f"There is no model {self.model!r}. Choose auto, {' or '.join(MODEL_KINDS)}.")

    @property
    def kind(self) -> ModelKind:
        """Once `settled`."""
        return MODEL_KINDS[self.model]


def has_stalls(series: Sequence[Series]) -> bool:
    """Whether some second has a stall. A column of that name that is no share of a second does not count."""
    stalls = np.concatenate([[], *(one.inputs[STALL] for one in series if STALL in one.inputs)])
    return bool((stalls > 0).any()) and are_shares(stalls)


def settled(options: FitOptions, series: Sequence[Series]) -> FitOptions:
    """`options`, with the model that `auto` stands for on this data."""
    if options.model == "auto":
        options = replace(options, model="stall" if STALL in options.inputs and has_stalls(series) else "paper")
    if options.kind.needs_stall and STALL not in options.inputs:
        remedy = "Add it to " + flag("--input") + ", or choose " + flag("--model", "paper") + "."
        raise DataError(Message("The stall model needs the input stall.", remedy))
    return options if options.kind.bends_output else replace(options, linear_output=True)


def available_inputs(series: Sequence[Series]) -> list[str]:
    """The inputs that have a value in any video."""
    return list(dict.fromkeys(name for one in series for name, x in one.inputs.items() if np.isfinite(x).any()))


def default_inputs(series: Sequence[Series]) -> tuple[str, ...]:
    """`stsq`; failing that the best of the known metrics at hand, or the only input. And `stall`, if there are any."""
    names = available_inputs(series)
    if not has_stalls(series):
        return _default_quality([name for name in names if name != STALL] or names)
    others = [name for name in names if name != STALL]
    return (*_default_quality(others), STALL) if any(map(known_metric, others)) or len(others) == 1 else (STALL,)


def _default_quality(names: Sequence[str]) -> tuple[str, ...]:
    for metric in KNOWN_METRICS.values():
        for name in names:
            if known_metric(name) is metric:
                return (name,)
    if len(names) == 1:
        return (names[0],)
    if names:
        remedy = "Say which to predict from, with " + flag("--input") + "."
        raise DataError(Message(f"None of {', '.join(names)} is a known metric.", remedy))
    raise DataError("There is no input to predict from. Add a column with a metric for each second, such as stsq.")


def default_skip(series: Sequence[Series], usual: int = DEFAULT_SKIP) -> int:
    """The `usual` seconds, or a quarter of the typical video if they would leave next to nothing of it."""
    typical = int(np.median([len(one.tvsq) for one in series])) if series else 0
    return usual if typical >= usual + _FEWEST_SCORED else typical // 4
