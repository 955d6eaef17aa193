"""What `fit` prints."""

import math
from dataclasses import asdict, astuple

from analysis.evaluate.accuracy import Evaluation, Scores
from assets.wording import plural
from studyapp.modelling.fitting import FitResult
from studyapp.modelling.words import law_sentences, stall_sentences

HEADER = ("", "outage %", "PLCC", "SROCC", "RMSE")


def describe(result: FitResult) -> str:
    model, origin = result.model, result.model.fitted_on
    ratings = " (simulated ratings)" if origin.simulated else ""
    aim = "the outage rate" if origin.criterion == "outage" else origin.criterion
    lines = [
        f"Fitted to {origin.data}{ratings} by {aim}: {plural(origin.videos, 'video')} in "
        f"{plural(origin.groups, 'group')}, from second {origin.skip + 1} on.",
        f"Input {', '.join(model.inputs)}; order {model.order}{' (auto)' * origin.auto_order}; "
        f"{'linear' if model.linear_output else 'sigmoid'} output{f'; τ = {model.tau:.1f} s' if model.tau else ''}.",
        *law_sentences(result.laws),
    ]
    if result.stall_effect:
        lines.append(f"The stall model was used. {' '.join(stall_sentences(result.stall_effect))}")
    return "\n".join(lines)


def rows(result: FitResult) -> list[list[str]]:
    """The means over videos. Each video's own figures are in `as_dict`."""
    found = [["fitted", *_cells(result.fitted.mean)]]
    if result.held_out:
        found.append(
            [f"each {'fold' if result.folds_shared else result.held_out_by} held out", *_cells(result.held_out.mean)]
        )
    for name, overall in (("fitted", result.overall_fitted), ("held out", result.overall_held_out)):
        if overall:
            found.append([f"overall score, {name}", *_cells(Scores(math.nan, *astuple(overall)))])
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
        "laws": {one.law.name: {"broken": one.broken, "excess": one.excess} for one in result.laws},
        "overall": {
            "fitted": asdict(result.overall_fitted),
            "held_out": asdict(result.overall_held_out) if result.overall_held_out else None,
        }
        if result.overall_fitted
        else None,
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
