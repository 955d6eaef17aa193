"""Parameters that carry their meaning and limits, for checking, fitting, the report and exported files alike."""

from dataclasses import field, fields
from typing import Any, NamedTuple

from analysis.errors import DataError

LARGEST = 1e30
"""Far beyond any fit, and small enough that no prediction overflows."""


class Parameter(NamedTuple):
    meaning: str
    low: float
    high: float


def parameter(meaning: str, low: float = 0.0, high: float = 1.0) -> Any:
    """A field of a dataclass."""
    return field(metadata={"parameter": Parameter(meaning, low, high)})


def parameters_of(owner: Any) -> dict[str, Parameter]:
    return {one.name: one.metadata["parameter"] for one in fields(owner)}


def check_limits(owner: Any, title: str) -> None:
    for name, (_, low, high) in parameters_of(owner).items():
        if not low <= getattr(owner, name) <= high:
            raise DataError(f"{title} `{name}` must be from {low:g} to {high:g}.")
