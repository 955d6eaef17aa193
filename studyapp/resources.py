"""The files in `assets/`, wherever the application is installed."""

from pathlib import Path

import assets


def asset(name: str) -> Path:
    return Path(assets.__file__).with_name(name)
