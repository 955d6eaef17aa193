"""What a model says of quality, of a switch and of a stall, in a form that a planner can add up.

Ratings here are shares of the span: 0 is the steady rating at the worst quality of the model's data, and 1 that at
the best. Costs are such ratings summed over seconds.
"""

from dataclasses import dataclass

import numpy as np

from analysis.errors import DataError
from analysis.model.hammerstein_wiener import Model
from analysis.model.input_scales import known_metric
from analysis.model.stalls import STALL
from analysis.series import Floats

STALL_SECONDS = np.array([0.0, 0.25, 0.5, 1, 2, 4, 8, 16])
_LEAD, _DIP, _AFTER = 120, 20, 150
_AVOIDED = np.array([0.0, 4, 5, 6, 9, 14, 24, 44])
"""The costs for a model that knows no stalls: about twice the default model's."""


@dataclass(frozen=True, eq=False)
class Preferences:
    model: Model
    name: str
    """Of the model's one input of quality."""
    worst: float
    span: float
    """In the units of TVSQ. It is negative if a higher score is a worse one."""
    switch: float
    """What viewers lose for each unit by which the rating changes, since they follow a fall faster than a rise."""
    stalls: Floats
    """The cost of a stall of each of `STALL_SECONDS`: the ratings that it loses, while it lasts and after."""

    @property
    def knows_stalls(self) -> bool:
        return STALL in self.model.inputs

    def rating(self, quality: Floats) -> Floats:
        return (_steady(self.model, self.name, quality) - self.worst) / self.span


def quality_input(model: Model) -> str:
    names = [name for name in model.inputs if name != STALL]
    if len(names) != 1:
        raise DataError(
            f"To choose rungs takes a model with one input of quality, and this one has {', '.join(model.inputs)}. "
            "Fit one to a single metric, with or without stall."
        )
    return names[0]


def preferences_of(model: Model, seen: tuple[float, float]) -> Preferences:
    """`seen` is the range of quality in the model's data."""
    name = quality_input(model)
    stage, metric = model.stages[model.inputs.index(name)], known_metric(name)
    rises = metric.direction > 0 if metric else (np.diff(stage.apply(np.array(seen)))[0] >= 0)
    low, high = seen if rises else seen[::-1]
    worst, best = _steady(model, name, np.array([low, high])).tolist()
    if not abs(best - worst) > 1e-9 * abs(best):
        raise DataError(f"This model rates every {name} alike, so it cannot choose rungs. Fit it to more varied data.")

    def loss(quality: Floats, stall: Floats) -> float:
        """Against the steady rating of each second, from the end of the lead on."""
        predicted = model.predict({name: quality, STALL: stall})
        return float((_steady(model, name, quality) - predicted)[_LEAD:].sum() / (best - worst))

    good, poor = low + 0.8 * (high - low), low + 0.4 * (high - low)
    seconds = np.arange(_LEAD + _DIP + _AFTER) - _LEAD
    level, dip = np.full(len(seconds), good), np.where((seconds >= 0) & (seconds < _DIP), poor, good)
    undisturbed = loss(level, np.zeros(len(level)))
    change = 2 * abs(float(np.diff(_steady(model, name, np.array([poor, good])))[0]) / (best - worst))
    switch = max(loss(dip, np.zeros(len(dip))) - undisturbed, 0.0) / max(change, 1e-9)
    stalls = _AVOIDED
    if STALL in model.inputs:
        lost = [loss(level, np.clip(length - seconds, 0, 1) * (seconds >= 0)) - undisturbed for length in STALL_SECONDS]
        # A model that breaks a law must not be able to prefer a longer stall.
        stalls = np.maximum.accumulate(np.array(lost) - STALL_SECONDS) + STALL_SECONDS
    return Preferences(model, name, worst, best - worst, switch, stalls)


def _steady(model: Model, name: str, quality: Floats) -> Floats:
    u = sum(stage.apply(quality if stage.name == name else np.zeros(1)) for stage in model.quality_stages)
    return model.output(model.gain * np.asarray(u))
