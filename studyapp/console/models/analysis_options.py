"""The analyst's choices. They are plain values, so that the window need not load the analysis to hold them."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from studyapp.modelling.fitting import FitRequest


@dataclass(frozen=True)
class AnalysisOptions:
    """As those of `analyze`. None leaves the choice to the data."""

    inputs: tuple[str, ...] = ()
    model: Literal["auto", "paper", "stall"] = "auto"
    normalise: Literal["paper", "joint", "none"] | None = None
    order: int | Literal["auto"] = 12
    skip: int | None = None
    folds: int | None = None
    wanted_ci: float | None = None
    credit: str = ""

    @property
    def changed(self) -> int:
        return sum(getattr(self, field.name) != field.default for field in fields(self))

    def request(self) -> "FitRequest":
        from studyapp.modelling.fitting import FitRequest

        return FitRequest(**{name: value for name, value in vars(self).items() if name != "wanted_ci"})
