"""The application: where the numbers of `analysis` meet the record of `sessions`."""

__version__ = "0.1.0"
