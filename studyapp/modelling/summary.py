"""What `fit` prints."""

import math
from dataclasses import asdict

from analysis.evaluate.accuracy import Evaluation, Scores
from feedback.wording import plural
from studyapp.modelling.fitting import FitResult
from studyapp.modelling.stall_words import stall_sentences

HEADER = ("", "outage %", "PLCC", "SROCC", "RMSE")


def describe(result: FitResult) -> str:
    model, origin = result.model, result.model.fitted_on
    ratings = " (simulated ratings)" if origin.simulated else ""
    aim = "the outage rate" if origin.criterion == "outage" else origin.criterion
    return (
        f"Fitted to {origin.data}{ratings} by {aim}: {plural(origin.videos, 'video')} in "
        f"{plural(origin.groups, 'group')}, from second {origin.skip + 1} on.\n"
        f"Input {', '.join(model.inputs)}; order {model.order}{' (auto)' * origin.auto_order}; "
        f"{'linear' if model.linear_output else 'sigmoid'} output; τ = {model.tau:.1f} s."
    ) + (f"\nThe stall model was used. {' '.join(stall_sentences(result.stall_effect))}" if result.stall_effect else "")


def rows(result: FitResult) -> list[list[str]]:
    """The means over videos. Each video's own figures are in `as_dict`."""
    found = [["fitted", *_cells(result.fitted.mean)]]
    if result.held_out:
        found.append(
            [f"each {'fold' if result.folds_shared else result.held_out_by} held out", *_cells(result.held_out.mean)]
        )
    return found


def as_dict(result: FitResult) -> dict[str, object]:
    model = result.model
    return {
        "model": model.kind,
        "inputs": model.inputs,
        "order": model.order,
        "output": "linear" if model.linear_output else "sigmoid",
        "root_radius": model.root_radius,
        "tau_s": model.tau,
        "stall_effect": asdict(result.stall_effect) if result.stall_effect else None,
        "fitted_on": model.fitted_on.model_dump(),
        "fitted": _evaluation(result.fitted),
        "held_out": {"by": result.held_out_by, "folds": result.folds, **_evaluation(result.held_out)}
        if result.held_out
        else None,
    }


def _cells(scores: Scores) -> list[str]:
    figures = ((scores.outage, ".2f"), (scores.plcc, ".3f"), (scores.srocc, ".3f"), (scores.rmse, "#.3g"))
    return ["n/a" if math.isnan(value) else format(value, style) for value, style in figures]


def _evaluation(evaluation: Evaluation) -> dict[str, object]:
    videos = [{"video": video, **asdict(scores)} for video, scores in evaluation.videos.items()]
    return {**asdict(evaluation.mean), "videos": videos}
