"""Prediction one second at a time, for a player that chooses its bitrate as it goes."""

import copy
import math
from collections.abc import Mapping
from operator import mul

import numpy as np

from analysis.errors import DataError
from analysis.model.hammerstein_wiener import Model
from analysis.model.stalls import STALL, Viewer, stall_shares, wholly_stalled


class OnlinePredictor:
    """Gives what `Model.predict` gives, in constant memory. Its state is a few tuples, so a copy is cheap."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._shares = (math.nan,) * len(model.quality_stages)
        self._viewer: Viewer | None = None
        self._u: tuple[float, ...] = ()
        self._v: tuple[float, ...] = ()

    def step(self, quality: float | Mapping[str, float]) -> float:
        """Take one second's input, or its inputs by name, and return that second's TVSQ.

        A NaN repeats the input's last value. Until every input has had one, the result is NaN, unless a stall model
        is loading. That model needs no input but `stall` in a wholly stalled second.
        """
        model = self.model
        given = quality if isinstance(quality, Mapping) else {model.inputs[0]: quality}
        stall = float(stall_shares(np.array(given.get(STALL, 0.0), float))) if model.stalls else 0.0
        frozen = bool(wholly_stalled(np.array(stall)))
        if not frozen:
            self._take(given)
        if model.stalls:
            u = sum(share for share in self._shares if not math.isnan(share))
        elif math.isnan(u := sum(self._shares)):
            return math.nan
        if not self._u:
            before = model.drive_before(u)
            self._u, self._v = (before,) * model.order, (model.gain * before,) * model.order
        if model.stalls:
            self._viewer, u = model.stalls.step(self._viewer or Viewer(self._u[0], self._u[0]), u, stall)
        recent = (u, *self._u)
        v = sum(map(mul, model.b, recent)) + sum(map(mul, model.f, self._v))
        self._u, self._v = recent[:-1], (v, *self._v[:-1])
        return float(model.output(np.array(v))) if frozen or not math.isnan(sum(self._shares)) else math.nan

    def copy(self) -> "OnlinePredictor":
        """A predictor with the same past, on which to try an alternative."""
        return copy.copy(self)

    def _take(self, given: Mapping[str, float]) -> None:
        names = self.model.inputs
        if missing := [name for name in names if name not in given]:
            raise DataError(f"The model also needs {', '.join(missing)}. Give a mapping with {', '.join(names)}.")
        self._shares = tuple(
            float(stage.apply(np.array(x))) if math.isfinite(x := float(given[stage.name])) else last
            for stage, last in zip(self.model.quality_stages, self._shares, strict=True)
        )
