"""The public form of the controller, which takes a model."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from analysis.model.hammerstein_wiener import Model
from studyapp.errors import StudyWarning
from studyapp.modelfile import FittedModel
from studyapp.modelling.cautions import warn_of_broken_laws, warn_of_range


class Controller:
    """Chooses the rung of each segment so as to raise the ratings that `model` predicts. It knows only the past.

    `bits` and `quality` have a row for each segment and a column for each rung. `quality` is the model's one input
    other than `stall`. `thrift` is the share of the model's span that 1 Mbit/s must buy.
    """

    def __init__(
        self,
        model: Model,
        bits: ArrayLike,
        quality: ArrayLike,
        segment_seconds: float = 4,
        buffer_seconds: float = 30,
        thrift: float = 0.0,
    ) -> None:
        from analysis.adaptation import controller, preferences  # which load numba

        bits, quality = controller.checked_ladder(bits, quality)
        ranges = model.fitted_on.input_ranges if isinstance(model, FittedModel) else {}
        seen = ranges.get(preferences.quality_input(model), (float(np.min(quality)), float(np.max(quality))))
        liked = preferences.preferences_of(model, seen)
        if isinstance(model, FittedModel):
            # A ladder's lowest rungs are often below any data, so only its middle is judged.
            warn_of_range(model, liked.name, np.median(quality, axis=1), "segment", self._warn)
            if not (model.stalls and model.stalls.holds_delay):  # that form keeps them, and trying takes a while
                warn_of_broken_laws(model, self._warn)
        self._inner = controller.Controller(liked, bits, quality, segment_seconds, buffer_seconds, thrift)

    @staticmethod
    def _warn(message: str) -> None:
        warnings.warn(message, StudyWarning, stacklevel=4)

    def choose(self, buffer: float) -> int:
        """The rung of the next segment, from 0, given the seconds in the buffer."""
        return self._inner.choose(buffer)

    def downloaded(self, seconds: float, stalled: float = 0.0) -> None:
        """Say how long that segment took, and how long the viewer waited for it."""
        self._inner.downloaded(seconds, stalled)
