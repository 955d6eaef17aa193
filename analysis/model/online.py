"""Prediction one second at a time, for a player that chooses its bitrate as it goes."""

import copy
import math
from collections.abc import Mapping
from operator import mul
from typing import Any

import numpy as np

from analysis.errors import DataError
from analysis.model.hammerstein_wiener import Model
from analysis.model.overall import Tally
from analysis.model.stalls import STALL, WHOLE, stall_shares


class OnlinePredictor:
    """Gives what `Model.predict` gives, in constant memory. Its state is a few tuples, so a copy is cheap."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._shares = (math.nan,) * len(model.quality_stages)
        self._viewer: Any = None
        self._u: tuple[float, ...] = ()
        self._v: tuple[float, ...] = ()
        self._tally = Tally()

    def step(self, quality: float | Mapping[str, float]) -> float:
        """Take one second's input, or its inputs by name, and return that second's TVSQ.

        A NaN repeats the input's last value. Until every input has had one, the result is NaN, unless a stall model
        is loading. That model needs no input but `stall` in a wholly stalled second.
        """
        model = self.model
        given = quality if isinstance(quality, Mapping) else {model.inputs[0]: quality}
        stall = float(given.get(STALL, 0.0)) if model.stalls else 0.0
        if not 0 <= stall <= 1:
            stall = float(stall_shares(np.array(stall)))
        if stall < WHOLE:
            self._take(given)
        u = sum(self._shares)
        known = not math.isnan(u)
        if model.overall_score:
            share = float(model.quality_share(u)) if known else 1.0
            self._tally = model.overall_score.step(self._tally, share, stall, (1 - stall) * known)
        if not known and not model.stalls:
            return math.nan
        u = u if known else sum(share for share in self._shares if not math.isnan(share))
        if not self._u:
            before = model.drive_before(u)
            self._u, self._v = (before,) * (model.order + 1), (model.gain * before,) * model.order
        older = self._u[:-1]
        if model.stalls:
            viewer: Any = self._viewer or model.stalls.start(self._u[0])
            self._viewer, u = model.stalls.step(viewer, u, stall)
            if stall and model.stalls.holds_delay:
                older = tuple(new - stall * max(new - old, 0.0) for new, old in zip(older, self._u[1:], strict=True))
        self._u = (u, *older)
        v = sum(map(mul, model.b, self._u)) + sum(map(mul, model.f, self._v))
        self._v = (v, *self._v[:-1])
        return float(model.output(np.array(v))) if known or stall >= WHOLE else math.nan

    def overall(self) -> float:
        """The score that viewers would give if the video ended now. It is NaN until some content has played."""
        score = self.model.needed_overall_score()
        return float(score.score(self._tally)) if self._tally.seconds else math.nan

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
