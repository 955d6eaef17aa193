"""The one way in which the console writes the plan, with the lock on a rated design, and the history for undo."""

import os
from collections.abc import Callable
from pathlib import Path

from assets.wording import listed
from sessions.design import change_warning, design_changes, replanned_sessions
from sessions.plan import PLAN_NAME, Plan, parse_plan, plan_text
from sessions.store import RECORD_NAME, Store
from sessions.trials import list_trials, method_text, methods_used
from studyapp.console.models.wording import in_console
from studyapp.errors import InputError
from studyapp.system.files import replacing

Change = Callable[[str], str]
"""From the plan's text to its new text."""

_MOST_STEPS = 200


def edit_plan(folder: Path, change: Change, *, agreed: bool = False) -> str | None:
    """Apply `change` to the plan as it is on disk now. A result that is no valid plan is refused, and not written.

    If it touches what has been rated and is not `agreed`, nothing is written, and the warning to agree to is returned.
    """
    before, after, old, new = _tried(folder, change)
    if after == before:
        return None
    if not os.access(folder / PLAN_NAME, os.W_OK):  # renaming over it would get round the protection
        raise InputError(f"{folder / PLAN_NAME} is read-only, and was left as it is. Allow writing to change it.")
    if not agreed and (warning := _warning(folder, old, new)):
        return warning
    with replacing(folder / PLAN_NAME, keep=False) as partial:
        partial.write_text(after, encoding="utf-8")
    return None


def warning_for(folder: Path, change: Change) -> str | None:
    """What `edit_plan` would ask to have agreed."""
    return _warning(folder, *_tried(folder, change)[2:])


class History:
    """The texts that the plan has had since the study was opened, whoever wrote them."""

    def __init__(self, text: str) -> None:
        self._texts, self._place = [text], 0

    def see(self, text: str) -> None:
        if text != self._texts[self._place]:
            self._texts = [*self._texts[: self._place + 1][-_MOST_STEPS:], text]
            self._place = len(self._texts) - 1

    def can_step(self, step: int) -> bool:
        """-1 is undo, and 1 is redo."""
        return 0 <= self._place + step < len(self._texts)

    def stepped(self, text: str, step: int) -> str:
        """As a `Change`. `text` is seen first, so that an edit made elsewhere is never lost."""
        self.see(text)
        return self._texts[self._place + step] if self.can_step(step) else text

    def arrive(self, text: str, step: int) -> None:
        """Note that the step was taken, if `text` shows that it was."""
        if self.can_step(step) and self._texts[self._place + step] == text:
            self._place += step


def _tried(folder: Path, change: Change) -> tuple[str, str, Plan, Plan]:
    before = plan_text(folder)
    old = parse_plan(before, str(folder / PLAN_NAME), folder)
    after = change(before)
    try:
        new = parse_plan(after, folder=folder)
    except ValueError as error:
        cause = in_console(str(error)).partition(": ")[2]  # without its line, which is of a text that nobody will see
        raise InputError(f"Nothing was changed: {cause}") from None
    was, now = _method(old), _method(new)
    # A plan that already differs from its ratings may take two steps to come back to them.
    if was != now and (folder / RECORD_NAME).exists() and methods_used(list_trials(Store(folder))) == {was}:
        raise InputError(
            f"Nothing was changed: the study has ratings by {was}, which cannot be analysed together with ratings by "
            f"{now}. Start a new study for that. If those were only tries, erase their subjects under Subjects first."
        )
    return before, after, old, new


def _method(plan: Plan) -> str:
    return method_text(plan.method, plan.vote_scale)


def _warning(folder: Path, old: Plan, new: Plan) -> str | None:
    if not (folder / RECORD_NAME).exists() or not design_changes(old, new):
        return None
    store = Store(folder)
    warning = change_warning(store, old, new)
    # Imported and simulated ratings ran under no design, but their videos must not go unasked either.
    gone, replanned = _videos(old) - _videos(new), replanned_sessions(old, new) if warning else []
    rated = {(trial.session, trial.video) for trial in list_trials(store)} if gone or replanned else set()
    warnings = [warning]
    if not warning and _method(old) != _method(new) and any(trial.counts for trial in list_trials(store)):
        warnings.append(
            f"The method would be {_method(new)}, in place of {_method(old)}. The ratings so far are kept, but cannot "
            "be analysed together with those of another method."
        )
    if leaving := sorted({video for _, video in rated & gone}):
        warnings.append(f"These have ratings, and would leave their session: {listed(leaving)}.")
    if staying := sorted({video for session, video in rated if session in replanned}):
        warnings.append(f"These have ratings, so they stay as they were built: {listed(staying)}.")
    return "\n\n".join(filter(None, warnings)) or None


def _videos(plan: Plan) -> set[tuple[str, str]]:
    return {(session.name, video.name) for session in plan.sessions for video in plan.videos(session)}
