"""The one error that `analysis` raises on purpose."""


class DataError(ValueError):
    """The data or an argument cannot be used. The message gives the cause and the remedy."""
