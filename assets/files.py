"""The files that ship with studyapp."""

from pathlib import Path


def asset(name: str) -> Path:
    """Where one of them is, wherever the application is installed."""
    return Path(__file__).with_name(name)
