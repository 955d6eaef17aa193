"""The errors that `sessions` raises on purpose. Each message names the file, the cause and the remedy."""


class StudyError(ValueError):
    """The plan, the record or a request is refused. Nothing was changed."""


class StorageError(RuntimeError):
    """The record could not be read or written just now: a full disk, a lock, a read-only folder."""

    def __init__(self, message: str, locked: bool = False) -> None:
        super().__init__(message)
        self.locked = locked
        """Whether the only cause is another program's lock, which may pass."""
