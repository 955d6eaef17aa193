"""The two shapes that data takes. In every array, index 0 is second 1 and NaN is a missing value."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from assets.roles import Role

Floats = NDArray[np.float64]


class Origin(NamedTuple):
    """What a video shows, and what was done to that. Either is empty if it is not known."""

    source: str = ""
    condition: str = ""


@dataclass(frozen=True, eq=False)
class Trace:
    """One subject's mean score in each second of one video."""

    subject: str
    session: str
    video: str
    scores: Floats
    """Shape (T,), on the scale that was rated."""
    role: str = Role.TEST
    """A `Role`, or its word."""
    source: str = ""
    """A test is taken relative to the reference that has its source, in its session."""


@dataclass(frozen=True, eq=False)
class Series:
    """One video's measured quality, with the inputs that are to predict it."""

    video: str
    group: str
    """Its source, or else its session. The videos of a group are held out together."""
    tvsq: Floats
    """Shape (T,): time-varying subjective quality."""
    ci: Floats | None = None
    """Shape (T,): the half-width of the paper's nominal 95% interval of `tvsq`, or None where it is unknown."""
    inputs: Mapping[str, Floats] = field(default_factory=dict)
    """Each of shape (T,), by the metric's name, such as `stsq`."""
    uncertainty: Floats | None = field(default=None, kw_only=True)
    """Shape (T,): the half-width of an interval that does cover 95%. It takes each subject's scores."""
    overall: float = field(default=math.nan, kw_only=True)
    """The mean of the scores that were given after the video."""


def input_ranges(series: Sequence[Series], names: Sequence[str]) -> dict[str, tuple[float, float]]:
    values = {name: np.concatenate([one.inputs[name] for one in series]) for name in names}
    return {name: (float(x[np.isfinite(x)].min()), float(x[np.isfinite(x)].max())) for name, x in values.items()}
