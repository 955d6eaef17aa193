"""The options that the commands on ratings and TVSQ share."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from analysis.fit.kinds import MODEL_KINDS
from studyapp.errors import InputError

if TYPE_CHECKING:
    from analysis.fit.options import Order
    from analysis.panel.preprocess import Normalisation
    from studyapp.tables.options import ReadOptions


class OptimiserName(StrEnum):
    BFGS = "bfgs"
    PAPER = "paper"


ModelName = StrEnum("ModelName", {name.upper(): name for name in ("auto", *MODEL_KINDS)})  # type: ignore[misc]
AUTO = ModelName("auto")


class NormaliseName(StrEnum):
    PAPER = "paper"
    JOINT = "joint"
    NONE = "none"


Source = Annotated[
    list[Path], typer.Argument(metavar="DIR|FILE...", help="A study; or tables or .mat files, or a folder of them.")
]
Normalise = Annotated[
    NormaliseName | None,
    typer.Option(
        "--normalise",
        "--normalize",
        help="`joint` lets subjects rate different videos.  [default: paper; joint if the plan has tests_per_subject]",
    ),
]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column", metavar="OURS=THEIRS", help="What a file calls a column, as in score=Value. May be repeated."
    ),
]
Encoding = Annotated[str | None, typer.Option(metavar="NAME", help="Of CSV files that are not Unicode, as in cp932.")]
Group = Annotated[
    str | None,
    typer.Option(metavar="REGEX", help="The part of a video's name that names its content, as in '^[a-z]+'."),
]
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
    int | None,
    typer.Option(
        metavar="N", help="Opening seconds that are not fitted or scored.  [default: 12; 0 for the stall model]"
    ),
]
Optimiser = Annotated[OptimiserName, typer.Option(help="`paper` is the paper's gradient descent.")]
LinearOutput = Annotated[
    bool, typer.Option("--linear-output", help="End in a straight line, as the stall model always does.")
]
Model = Annotated[ModelName, typer.Option(help="`auto` is `stall` if stall is an input and some second has one.")]
Folds = Annotated[
    int | None, typer.Option(metavar="N", help="Hold out in at most N folds of whole groups.  [default: a group each]")
]
Credit = Annotated[str, typer.Option(metavar="TEXT", help="Whose data it is; kept with the results.")]


def normalisation(name: NormaliseName | None) -> "Normalisation | None":
    return name.value if name else None


def reading(columns: list[str] | None, encoding: str | None, group: str | None = None) -> "ReadOptions":
    from studyapp.tables.options import ReadOptions, parse_columns

    return ReadOptions(parse_columns(columns or ()), encoding, group)


def parse_order(text: str) -> "Order":
    if text.strip().lower() == "auto":
        return "auto"
    try:
        return int(text)
    except ValueError:
        raise InputError(f"--order cannot be {text!r}. Give a whole number, such as 12, or auto.") from None
