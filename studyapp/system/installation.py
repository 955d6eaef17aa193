"""How to add a package to this very installation, however it was made."""

import sys
from importlib.util import find_spec
from pathlib import Path

from assets.wording import quoted


def install_command(arguments: str) -> str:
    """uv's environments have no pip, and a bare `pip` may belong to another Python."""
    python = Path(sys.executable)
    program = quoted(python.with_name(python.name.replace("pythonw", "python")))
    return f"{program} -m pip install {arguments}" if find_spec("pip") else f"uv pip install -p {program} {arguments}"
