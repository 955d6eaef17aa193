"""The options that `fit` and `analyze` share."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from studyapp.errors import InputError

if TYPE_CHECKING:
    from analysis.fit.options import Order


class OptimiserName(StrEnum):
    BFGS = "bfgs"
    PAPER = "paper"


class ModelName(StrEnum):
    AUTO = "auto"
    PAPER = "paper"
    STALL = "stall"


Inputs = Annotated[
    list[str] | None,
    typer.Option(
        "--input", metavar="NAME,...", help="The metrics to predict from.  [default: stsq, and stall if there are any]"
    ),
]
FilterOrder = Annotated[
    str, typer.Option(metavar="N|auto", help="How many earlier values of its input and output the filter weighs.")
]
Skip = Annotated[
    int | None, typer.Option(metavar="N", help="Opening seconds that are not fitted or scored.  [default: 12]")
]
Optimiser = Annotated[OptimiserName, typer.Option(help="`paper` is the paper's gradient descent.")]
LinearOutput = Annotated[bool, typer.Option("--linear-output", help="End in a straight line, not a sigmoid.")]
Model = Annotated[ModelName, typer.Option(help="`auto` is `stall` if stall is an input and some second has one.")]
Folds = Annotated[
    int | None, typer.Option(metavar="N", help="Hold out in at most N folds of whole groups.  [default: a group each]")
]
Credit = Annotated[str, typer.Option(metavar="TEXT", help="Whose data it is; kept with the results.")]


def parse_order(text: str) -> "Order":
    if text.strip().lower() == "auto":
        return "auto"
    try:
        return int(text)
    except ValueError:
        raise InputError(f"--order cannot be {text!r}. Give a whole number, such as 12, or auto.") from None
