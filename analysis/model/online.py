"""Prediction one second at a time, for a player that chooses its bitrate as it goes."""

import copy
import math
from collections.abc import Mapping
from operator import mul

import numpy as np

from analysis.errors import DataError
from analysis.model.hammerstein_wiener import Model


class OnlinePredictor:
    """Gives what `Model.predict` gives, in constant memory. Its state is three tuples, so a copy is cheap."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._shares = (math.nan,) * len(model.stages)
        self._u: tuple[float, ...] = ()
        self._v: tuple[float, ...] = ()

    def step(self, quality: float | Mapping[str, float]) -> float:
        """Take one second's input, or its inputs by name, and return that second's TVSQ.

        A NaN repeats the input's last value. Until every input has had one, the result is NaN.
        """
        model = self.model
        self._shares = tuple(
            float(stage.apply(np.array(x))) if math.isfinite(x) else last
            for stage, x, last in zip(model.stages, self._values(quality), self._shares, strict=True)
        )
        u = sum(self._shares)
        if math.isnan(u):
            return math.nan
        if not self._u:
            before = model.drive_before(u)
            self._u, self._v = (before,) * model.order, (model.gain * before,) * model.order
        recent = (u, *self._u)
        v = sum(map(mul, model.b, recent)) + sum(map(mul, model.f, self._v))
        self._u, self._v = recent[:-1], (v, *self._v[:-1])
        return float(model.output(np.array(v)))

    def copy(self) -> "OnlinePredictor":
        """A predictor with the same past, on which to try an alternative."""
        return copy.copy(self)

    def _values(self, quality: float | Mapping[str, float]) -> list[float]:
        names = self.model.inputs
        given = quality if isinstance(quality, Mapping) else {names[0]: quality}
        if missing := [name for name in names if name not in given]:
            raise DataError(f"The model also needs {', '.join(missing)}. Give a mapping with {', '.join(names)}.")
        return [float(given[name]) for name in names]
