"""Starting a study, and opening one."""

import json
from pathlib import Path

from assets.files import asset
from sessions.plan import PLAN_NAME, Plan, load_plan, parse_plan
from sessions.store import Store
from studyapp.errors import InputError
from studyapp.system.files import replacing
from studyapp.system.windows_names import refuse_impossible_name

REHEARSAL_MARK = "REHEARSAL.txt"
"""The file that tells a rehearsal from the study that it is a copy of."""


def new_study(folder: Path, name: str | None = None) -> Path:
    """Write a commented plan into `folder`, which is made if need be, and return the plan's path."""
    refuse_impossible_name(folder)
    path = folder / PLAN_NAME
    if path.exists():
        raise InputError(f"{path} exists already, and was left as it is. Choose another folder.")
    quoted = json.dumps(name or folder.resolve().name or "study", ensure_ascii=False)  # a JSON string is a TOML one
    text = asset(PLAN_NAME).read_text(encoding="utf-8").replace('"pilot"', quoted, 1)
    parse_plan(text, str(path))
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8")
    return path


def open_study(folder: Path) -> tuple[Plan, Store]:
    """The plan comes first, so that no record is made in a folder that is not a study."""
    plan = load_plan(folder)
    return plan, Store(folder)
