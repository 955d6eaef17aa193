"""Warnings for whoever uses a model: what lies beyond its data, and which laws it breaks."""

from collections.abc import Mapping

import numpy as np

from analysis.model.laws import try_laws
from analysis.series import Floats
from assets.progress import Warn
from assets.wording import listed, plural
from studyapp.modelfile import FittedModel
from studyapp.modelling.words import steering_caution

_NOTABLE_SHARE = 0.25
NOTABLE_EXCESS = 0.05
"""An input is warned of if that share of its values is outside its range, or any by this share of the range."""


def warn_of_range(model: FittedModel, name: str, values: Floats, unit: str, warn: Warn) -> None:
    low, high = model.fitted_on.input_ranges.get(name, (-np.inf, np.inf))
    excess = np.fmax(low - values, values - high)
    if (excess > 0).sum() > _NOTABLE_SHARE * values.size or (excess > NOTABLE_EXCESS * (high - low)).any():
        warn(
            f"{name} is outside {low:.4g} to {high:.4g}, the range that the model was fitted on, in "
            f"{plural(int((excess > 0).sum()), unit)} ({np.mean(excess > 0):.0%}). Predictions level off there."
        )


def warn_of_lengths(model: FittedModel, lengths: Mapping[str, tuple[float, float]], warn: Warn) -> None:
    """`lengths` has each video's seconds, and those of its longest stall."""
    origin = model.fitted_on
    for place, (what, seen) in enumerate((("video", origin.longest_video_s), ("stall", origin.longest_stall_s))):
        if seen is not None and (beyond := {v: own[place] for v, own in lengths.items() if own[place] > seen + 1e-6}):
            warn(
                f"The longest {what} that the model was fitted on lasts {seen:.4g} s, and here one lasts "
                f"{max(beyond.values()):.6g} s. It extrapolates for {listed(list(beyond), most=4)}."
            )


def warn_of_broken_laws(model: FittedModel, warn: Warn) -> None:
    if caution := steering_caution(try_laws(model, model.fitted_on.input_ranges)):
        warn(caution)
