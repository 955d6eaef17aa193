"""The plans that a study's trials ran under, which need not be today's."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from assets.wording import listed, plural

if TYPE_CHECKING:
    from sessions.plan import Plan
    from sessions.trials import Trial

_ASPECTS: dict[str, Callable[["Plan"], str]] = {
    "The slider’s labels were": lambda plan: " / ".join(plan.labels),
    "The language was": lambda plan: plan.language,
    "The order was": lambda plan: "shuffled" if plan.order == "shuffle" else "from a Latin square",
    "A subject’s share was": lambda plan: f"{plan.tests_per_subject or 'all'} of a session’s tests",
    "An overall score was": lambda plan: "asked for" if plan.overall_score else "not asked for",
    "Sound was": lambda plan: "on" if plan.sound else "off",
    "The picture was": lambda plan: "fitted to the screen" if plan.display.fit else "shown pixel for pixel",
}


def read_plans(folder: Path) -> dict[str, "Plan"]:
    """By `Trial.design_key`, each with the words that were read. One that this version cannot read is left out."""
    from sessions.design import plans_as_read
    from sessions.store import Store

    return plans_as_read(Store(folder))


def plans_of(trials: Sequence["Trial"], plans: Mapping[str, "Plan"]) -> list["Plan"]:
    """Those of `trials`, in the order of their first use."""
    return [plans[key] for key in dict.fromkeys(trial.design_key for trial in trials) if key in plans]


def changes(trials: Sequence["Trial"], plans: Mapping[str, "Plan"]) -> list[str]:
    """A sentence for each thing that subjects met in more than one form."""
    known = [(trial, plans[trial.design_key]) for trial in trials if trial.design_key in plans]
    read = {id(plan): plan.wording.instructions for plan in plans.values()}
    wordings = list(dict.fromkeys(read[id(plan)] for _, plan in known))
    aspects = _ASPECTS | {"The instructions were": lambda plan: f"in wording {wordings.index(read[id(plan)]) + 1}"}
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
