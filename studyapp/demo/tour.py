"""The demo's later steps: the user's turn at the slider, and the report."""

from pathlib import Path
from typing import TYPE_CHECKING

from assets.progress import Progress, Warn
from assets.wording import plural
from studyapp.errors import Failure, InputError
from studyapp.player.screen.display import load_qt

if TYPE_CHECKING:
    from studyapp.report.analyze import Report

_ORDER = 3  # videos this short cannot determine a longer filter
_SKIP = 6  # the usual 12 s would be half of each video


def take_turn(folder: Path, subject: str, warn: Warn) -> str:
    """Let the user rate a session, and say how it went. A screen that cannot show it does not end the demo."""
    try:
        load_qt()
        from studyapp.rating.run import run_session

        outcome = run_session(folder, subject, warn=warn)
    except (Failure, InputError) as error:
        return f"Your turn is skipped. {error}"
    rated = f"You rated {plural(outcome.shown, 'video')}, as the subject {subject!r}."
    return rated + " Run the demo again to rate the rest." * bool(outcome.left)


def write_report(folder: Path, progress: Progress, warn: Warn) -> "Report":
    from studyapp.modelling.fitting import FitRequest
    from studyapp.report.analyze import analyze

    return analyze(folder, folder / "report", FitRequest(order=_ORDER, skip=_SKIP), progress=progress, warn=warn)
