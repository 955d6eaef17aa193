"""The plans that a study's trials ran under, which need not be today's."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from feedback.wording import listed, plural

if TYPE_CHECKING:
    from sessions.plan import Plan
    from sessions.trials import Trial

_ASPECTS: dict[str, Callable[["Plan"], str]] = {
    "The slider’s labels were": lambda plan: " / ".join(plan.labels),
    "The order was": lambda plan: "shuffled" if plan.order == "shuffle" else "from a Latin square",
    "A subject’s share was": lambda plan: f"{plan.tests_per_subject or 'all'} of a session’s tests",
    "An overall score was": lambda plan: "asked for" if plan.overall_score else "not asked for",
    "Sound was": lambda plan: "on" if plan.sound else "off",
    "The picture was": lambda plan: "fitted to the screen" if plan.display.fit else "shown pixel for pixel",
}


def read_plans(folder: Path) -> dict[str, "Plan"]:
    """By `plan_sha256`. One that this version cannot read is left out."""
    from sessions.errors import StudyError
    from sessions.plan import parse_plan
    from sessions.store import Store
    from sessions.trials import plan_texts

    plans = {}
    for sha256, text in plan_texts(Store(folder)).items():
        try:
            plans[sha256] = parse_plan(text)
        except StudyError:
            continue
    return plans


def plans_of(trials: Sequence["Trial"], plans: Mapping[str, "Plan"]) -> list["Plan"]:
    """Those of `trials`, in the order of their first use."""
    return [plans[sha256] for sha256 in dict.fromkeys(trial.plan_sha256 or "" for trial in trials) if sha256 in plans]


def changes(trials: Sequence["Trial"], plans: Mapping[str, "Plan"]) -> list[str]:
    """A sentence for each thing that subjects met in more than one form."""
    known = [(trial, plans[trial.plan_sha256 or ""]) for trial in trials if trial.plan_sha256 in plans]
    wordings = list(dict.fromkeys(plan.instructions for _, plan in known))
    aspects = _ASPECTS | {"The instructions were": lambda plan: f"in wording {wordings.index(plan.instructions) + 1}"}
    found = []
    for opening, describe in aspects.items():
        subjects: dict[str, dict[str, None]] = {}
        for trial, plan in known:
            subjects.setdefault(describe(plan), {})[trial.subject] = None
        if len(subjects) > 1:
            forms = (
                f"{form} for {plural(len(who), 'subject')} ({listed(list(who))})" for form, who in subjects.items()
            )
            found.append(f"{opening} {', then '.join(forms)}.")
    if found:
        found.insert(0, "The plan changed during the study.")
    if unknown := len(trials) - len(known):
        found.append(f"The plan of {plural(unknown, 'trial')} is not on record.")
    return found
