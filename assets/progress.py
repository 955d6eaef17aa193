"""How long work reports its progress, and how it is cancelled."""

from collections.abc import Callable

Progress = Callable[[str, float, float], None]
"""Called with (stage, done, total), on the caller's thread. It may raise `Cancelled`."""

Warn = Callable[[str], None]
"""Called with a sentence for the operator or analyst. It never holds the work up."""


class Cancelled(Exception):
    """Raised by a `Progress` callback to stop the work. What was finished is kept."""


def no_progress(stage: str, done: float, total: float) -> None:
    """Report nothing."""


def no_warning(message: str) -> None:
    """Say nothing."""
