"""One file of text to send with a report of a bug. It describes the computer, and holds nothing of any subject."""

import os
import platform
import re
import subprocess
import sys
from collections.abc import Callable, Iterator
from importlib import metadata
from pathlib import Path

import psutil

from assets.progress import Progress, no_progress
from assets.wording import size_text
from studyapp import __version__
from studyapp.error_messages import LOG_NAME, log_folders
from studyapp.station.last_check import last_check
from studyapp.system.files import replacing
from studyapp.tables.overwriting import refuse_overwrite

_PATIENCE_SECONDS = 60
_MOST_LOG_LINES = 400
_ENTRY = re.compile(r"\d{4}-\d\d-\d\dT[\d:+-]+ studyapp \S+")
_FRAME = re.compile(r'  File ".*", line \d+, in \S+')
_KIND = re.compile(r"[\w.]+")


def write_bug_report(path: Path, study: Path | None = None, progress: Progress = no_progress) -> str:
    """Returns what to tell the user. `study` is one whose log is to be included."""
    refuse_overwrite(path, [study] if study else [])
    parts: dict[str, Callable[[], str]] = {
        "Versions": _versions,
        "Graphics": lambda: _devices("graphics"),
        "Sound": lambda: _devices("sound"),
        "The last station check": lambda: last_check() or "This computer has not been checked.",
        "Unexpected errors": lambda: _errors(study),
    }
    text = "A report for a bug in studyapp. It holds no subject's data. Say what you did and what happened beside it.\n"
    for done, (title, describe) in enumerate(parts.items()):
        progress("Looking at this computer", done, len(parts))
        text += f"\n== {title}\n{describe().strip()}\n"
    with replacing(path) as partial:
        partial.write_text(text.replace(f"{Path.home()}{os.sep}", f"~{os.sep}"), encoding="utf-8")
    return f"Wrote {path}. It holds no subject's data, and you can read it before you send it."


def _versions() -> str:
    packages = sorted({f"{one.name} {one.version}" for one in metadata.distributions()}, key=str.casefold)
    return "\n".join(
        [
            f"studyapp {__version__}, in {Path(__file__).parent}",
            f"Python {sys.version}",
            f"{platform.platform()}, {os.cpu_count()} cores, {size_text(psutil.virtual_memory().total)} of memory",
            ", ".join(packages),
        ]
    )


def _devices(kind: str) -> str:
    command = [sys.executable, "-P", "-X", "utf8", "-m", "studyapp.station.devices", kind]
    try:
        found = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=_PATIENCE_SECONDS,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return f"The devices could not be listed: {error}"
    failure = f"The listing ended with status {found.returncode}: {found.stderr[-2000:]}" * bool(found.returncode)
    return found.stdout + failure


def _errors(study: Path | None) -> str:
    logs = [folder / LOG_NAME for folder in log_folders(study) if (folder / LOG_NAME).is_file()]
    lines = [line for log in logs for line in list(_without_messages(log))[-_MOST_LOG_LINES:]]
    if not lines:
        return "None is logged."
    return "\n".join(["Each error's message is left out, since it may quote a subject's ID or answers.", *lines])


def _without_messages(log: Path) -> Iterator[str]:
    """When each error came, where in the code, and its kind."""
    after_frame = False
    for line in log.read_text(encoding="utf-8", errors="replace").splitlines():
        if _ENTRY.fullmatch(line):
            yield f"\n{line}"
        elif _FRAME.fullmatch(line):
            after_frame = True
            yield line
        elif after_frame and (kind := _KIND.match(line)):
            after_frame = False
            yield kind[0]
