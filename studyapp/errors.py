"""Errors with a message for the user. Each names the file, the cause and the remedy."""


class InputError(ValueError):
    """A file or an argument is refused (exit status 2)."""


class Failure(RuntimeError):
    """The input was fine, but the work could not be done here (exit status 1)."""


class StudyWarning(UserWarning):
    """Something was left out or assumed, and the work went on."""
