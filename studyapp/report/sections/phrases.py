"""Phrases that several sections share."""

import math
from collections.abc import Sequence

from analysis.evaluate.accuracy import Scores
from analysis.evaluate.stall_effect import StallEffect
from analysis.fit.options import FitOptions
from analysis.series import Series
from studyapp.modelling.words import stall_sentences
from studyapp.report.document import Column, number

FIGURES = (
    Column("outage", "Outage %", 2),
    Column("plcc", "PLCC", 3),
    Column("srocc", "SROCC", 3),
    Column("rmse", "RMSE", 2),
)
HELD_OUT_AND_FITTED = tuple(
    Column(f"{key}_{column.key}", column.title, column.decimals, under)
    for key, under in (("held_out", "Held out"), ("fitted", "Fitted"))
    for column in FIGURES
)
OPTIMISERS = {"bfgs": "BFGS", "paper": "the paper’s gradient descent"}


def figures(scores: Scores | None) -> list[float]:
    """In the order of `FIGURES`."""
    return [getattr(scores, column.key) if scores else math.nan for column in FIGURES]


def percent(value: float) -> str:
    return f"{number(value, 1)}%"


def significant(value: float) -> str:
    """Three digits, for a figure whose scale is the data's own."""
    return number(value, max(0, 2 - math.floor(math.log10(abs(value)))) if 1e-9 < abs(value) < math.inf else 0)


def span(low: float, high: float) -> str:
    return f"{low:g}" if low == high else f"{low:g} to {high:g}"


def lengths(series: Sequence[Series]) -> str:
    seconds = [len(one.tvsq) for one in series]
    return f"{span(min(seconds), max(seconds))} s"


def stalls_by_model(effect: StallEffect) -> str:
    scale = ["These are the model’s figures, on the scale of TVSQ."] * bool(effect.longest_seen_s)
    return " ".join([*stall_sentences(effect), *scale])


def input_names(options: FitOptions) -> str:
    return " + ".join(options.inputs)
