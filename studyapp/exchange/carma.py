"""CARMA's files, in both layouts. Each holds one subject's ratings of one video."""

import re
from pathlib import Path, PureWindowsPath

import numpy as np

from assets.messages import Message, flag
from assets.progress import Warn, no_warning
from sessions.ratings import Rating
from studyapp.errors import InputError
from studyapp.tables.parsing.body import tidy
from studyapp.tables.parsing.numbers import NotANumber, parse_numbers
from studyapp.tables.parsing.reader import Table, column_name
from studyapp.tables.timing.timelines import one_name, timelines

_MEDIA = "Multimedia File"


def is_carma(table: Table) -> bool:
    return "rating" in table.columns and not {"subject", "score"} & set(table.columns)


def carma_rating(table: Table, path: Path, subject: str | None, warn: Warn) -> Rating:
    """The mean score of each second, from 0 to 100. Without `subject`, the file's name gives the ID."""
    media = _setting(table, "Filename" if "filename" in table.columns else _MEDIA)
    video = PureWindowsPath(media).stem  # which takes either kind of slash
    low, high = _limit(table, "Minimum Value"), _limit(table, "Maximum Value")
    if not low < high:
        raise InputError(f"{table.source}: the Minimum Value must be a number below the Maximum Value. Correct them.")
    scores = (table.numbers("rating") - low) / (high - low) * 100
    if (outside := np.abs(scores - 50) > 50.5).any():  # CARMA rounds what it writes
        where = table.where(int(np.argmax(outside)))
        raise InputError(f"{where}: the rating is outside the scale, {low:g} to {high:g}. Correct it or the scale.")
    [timeline] = timelines(table, [one_name(table, video)], no_warning)  # bins are CARMA's way, and need no notice
    if subject is None:
        subject = _subject_in_name(path, video)
        warn(f"{path} is taken to be the subject {subject!r}, from its name.")
    return Rating(subject, "", video, "", timeline.seconds(scores))


def _setting(table: Table, label: str) -> str:
    """The older layout has a column for it, and the newer a row above the header."""
    name = column_name(label)
    if name in table.columns:
        values = {cell for cell in table.column(name).cells if cell}
    else:
        rows = [row[1:] for row in table.above if column_name(row[0]) == name]
        # CARMA does not quote a file's name, so a comma in it makes more cells.
        values = {", ".join(filter(None, row if label == _MEDIA else row[:1])) for row in rows} - {""}
    if len(values) > 1:
        raise InputError(f"{table.source} has more than one {label}. Keep one subject and one video in each file.")
    if not values:
        raise InputError(
            f"{table.source} has no {label!r}, which a CARMA file gives. Export it from CARMA again, or write a "
            "ratings table with the columns subject, video, second and score."
        )
    return values.pop()


def _limit(table: Table, label: str) -> float:
    text = _setting(table, label)
    try:
        return parse_numbers([text])[text]
    except NotANumber:
        raise InputError(f"{table.source}: the {label} {text[:60]!r} is not a number. Correct it.") from None


def _subject_in_name(path: Path, video: str) -> str:
    """`s01` from s01.csv, s01_clip.csv or clip-s01.csv, where the video is clip."""
    name = re.escape(video)
    subject = re.sub(rf"^{name}([\s_.-]+|$)|[\s_.-]+{name}$", "", tidy(path.stem), count=1, flags=re.IGNORECASE)
    if not subject:
        remedy = "Add " + flag("--subject", words="--subject ID") + ", or put the ID in its name."
        raise InputError(Message(f"{path} does not say whose ratings it holds.", remedy))
    return subject
