"""The subject and the video of a table that leaves them to the name of its file, folder or sheet."""

import re
from pathlib import Path

from assets.messages import Message
from assets.progress import Warn
from studyapp.errors import InputError
from studyapp.tables.options import COLUMN, ReadOptions, column_option
from studyapp.tables.parsing.reader import Table

_ID = r"(?:s|p|u|sub|subj|subject|user|participant|obs|observer|viewer|rater|vp)[-_ ]?[0-9]+"
_ID_IN_NAME = re.compile(rf"(?<![^\W_])({_ID})(?![^\W_])", re.IGNORECASE)
_PATTERNS = COLUMN + " path={subject}_{video} or " + COLUMN + " path={subject}/{video}"


def is_subject_id(name: str) -> bool:
    return bool(_ID_IN_NAME.fullmatch(name))


def subject_and_video(
    table: Table, path: Path, reading: ReadOptions, several: bool, warn: Warn
) -> tuple[str | None, str]:
    """What stands in for those columns. Among `several` files or sheets, each may be one subject's."""
    steps = [*path.absolute().parent.parts, path.stem] + ([table.sheet] if table.sheet else [])
    *folders, name = steps
    anonymous = "score" in table.columns and "subject" not in table.columns
    if reading.pattern:
        found = _matched(reading.pattern, "/".join([*folders, name]))
        if found is None and anonymous:
            raise InputError(
                Message(
                    f"{table.source} is not named as {reading.pattern}.", "Rename it, or correct " + COLUMN + " path."
                )
            )
        return (found or {}).get("subject") if anonymous else None, (found or {}).get("video", name)
    if not anonymous or not several:
        return None, name
    if "video" in table.columns:
        return folders[-1] if is_subject_id(folders[-1]) and not _ID_IN_NAME.search(name) else name, name
    if is_subject_id(folders[-1]):
        subject, video, how = folders[-1], name, "{subject}/{video}"
    elif is_subject_id(name):
        subject, video, how = name, folders[-1], "{video}/{subject}"
    elif len(parts := _ID_IN_NAME.split(name)) == 3:
        subject, video = parts[1], "_".join(filter(None, (part.strip("-_. ") for part in parts[::2])))
        how = "a subject's ID and a video"
    else:
        return None, name
    warn(f"{path}: the names are read as {how}. If that is wrong, give a pattern, as in " + _PATTERNS + ".")
    return subject, video


def unnamed_subject(table: Table) -> InputError:
    remedy = "Say which column it is, with " + column_option("subject") + ", or where the file's name has it, as in "
    remedy += _PATTERNS + ". If the scores are a panel's mean, name them with " + column_option("tvsq") + " instead."
    return InputError(Message(f"{table.source} has no column 'subject'.", remedy))


def _matched(pattern: str, path: str) -> dict[str, str] | None:
    """A video's name may hold the separator, and a subject's ID may not. `*` stands for anything."""
    parts = re.split(r"(\{subject\}|\{video\}|\*)", re.sub(r"\.(csv|tsv|xlsx)$", "", pattern.replace("\\", "/")))
    wild = {"{subject}": "([^/]+?)", "{video}": "([^/]+)", "*": "[^/]*?"}
    match = re.search(f"(?:^|/){''.join(wild.get(part, re.escape(part)) for part in parts)}$", path)
    fields = [part.strip("{}") for part in parts if part in ("{subject}", "{video}")]
    return dict(zip(fields, match.groups(), strict=True)) if match else None
