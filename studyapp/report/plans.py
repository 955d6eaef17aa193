"""The plans that a study's trials ran under, which need not be today's."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from assets.wording import listed, plural

if TYPE_CHECKING:
    from sessions.plan import Plan
    from sessions.trials import Trial


def read_plans(folder: Path) -> dict[str, "Plan"]:
    """By `Trial.design_key`, each with the words that were read. One that this version cannot read is left out."""
    from sessions.design import plans_as_read
    from sessions.store import Store

    return plans_as_read(Store(folder))


def read_setting(folder: Path) -> list[str]:
    """The operator's latest notes on the display and the room, from each station's check."""
    from sessions.checks import list_checks
    from sessions.store import Store

    latest = {check.station: check.notes.strip() for check in list_checks(Store(folder)) if check.notes.strip()}
    return list(dict.fromkeys(latest.values()))


def plans_of(trials: Sequence["Trial"], plans: Mapping[str, "Plan"]) -> list["Plan"]:
    """Those of `trials`, in the order of their first use."""
    return [plans[key] for key in dict.fromkeys(trial.design_key for trial in trials) if key in plans]


def changes(trials: Sequence["Trial"], plans: Mapping[str, "Plan"]) -> list[str]:
    """A sentence for each thing that subjects met in more than one form."""
    from sessions.design import aspects

    known = [trial for trial in trials if trial.design_key in plans]
    read = {key: plans[key].wording.instructions for key in dict.fromkeys(trial.design_key for trial in known)}
    wordings = list(dict.fromkeys(read.values()))
    met = {key: aspects(plans[key]) | {"the instructions": f"wording {wordings.index(read[key]) + 1}"} for key in read}
    subjects: dict[str, dict[str, dict[str, None]]] = {}
    for trial in known:
        for what, form in met[trial.design_key].items():
            subjects.setdefault(what, {}).setdefault(form.strip("“”"), {})[trial.subject] = None
    found = []
    for what, forms in subjects.items():
        if len(forms) > 1:
            each = (f"{form} for {plural(len(who), 'subject')} ({listed(list(who))})" for form, who in forms.items())
            found.append(f"{what[0].upper()}{what[1:]} changed: {', then '.join(each)}.")
    if found:
        found.insert(0, "The plan changed during the study.")
    if unknown := len(trials) - len(known):
        found.append(f"The plan of {plural(unknown, 'trial')} is not on record.")
    return found
