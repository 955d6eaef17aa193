"""The `source` and `condition` columns, which a table of any layout may have beside its videos."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from analysis.series import Origin, Series
from assets.messages import Message, cause_and_remedy
from assets.progress import Warn
from sessions.names import name_key
from studyapp.errors import InputError
from studyapp.tables.options import column_option
from studyapp.tables.parsing.reader import Table
from studyapp.tables.timing.timelines import video_names


def table_origins(table: Table, warn: Warn, video: str = "") -> dict[str, Origin]:
    """By video, for those that have either. It may stand on one of a video's rows or on all."""
    if not set(Origin._fields) & set(table.columns) or not (video or "video" in table.columns):
        return {}
    sources, conditions = _by_video(table, "source", video), {}
    try:
        conditions = _by_video(table, "condition", video)
    except InputError as error:  # it may be the room's or the subject's, and no rating rests on it
        warn(cause_and_remedy(str(error))[0] + " The column is left out.")
    return {name: Origin(sources.get(name, ""), conditions.get(name, "")) for name in sources | conditions}


def add_origins(known: dict[str, Origin], more: Mapping[str, Origin], whose: str) -> None:
    """Fill the gaps in `known`. `whose` names where `more` comes from."""
    for video, origin in more.items():
        first = known.get(video, origin)
        for what, one, other in zip(Origin._fields, first, origin, strict=True):
            if one and other and name_key(one) != name_key(other):
                raise InputError(f"{whose}: the video {video!r} has two {what}s, {one!r} and {other!r}. Give it one.")
        known[video] = Origin(first.source or origin.source, first.condition or origin.condition)


def grouped_by_source(series: Sequence[Series], origins: Mapping[str, Origin]) -> list[Series]:
    """A TVSQ of one video in each of two sessions stays two, under those."""
    if len({one.video for one in series}) < len(series):
        return list(series)
    return [replace(one, group=origins.get(one.video, Origin()).source or one.group) for one in series]


def _by_video(table: Table, column: str, video: str) -> dict[str, str]:
    if column not in table.columns:
        return {}
    videos, given = video_names(table, video), table.column(column)
    spelling: dict[str, str] = {}
    found: dict[str, tuple[str, int]] = {}
    firsts = np.unique(videos.codes.astype(np.int64) * len(given.cells) + given.codes, return_index=True)[1]
    for row in sorted(firsts.tolist()):
        if cell := given.cells[given.codes[row]]:
            name, cell = videos.cells[videos.codes[row]], spelling.setdefault(name_key(cell), cell)
            first, line = found.setdefault(name, (cell, row))
            if first != cell:
                cause = f"the video {name!r} has two {column}s, {cell!r} here and {first!r} on {table.line(line)}."
                remedy = "Give it one. If the column means something else, add " + column_option("ignore", column)
                raise InputError(Message(f"{table.where(row)}: {cause}", remedy + "."))
    return {name: cell for name, (cell, _) in found.items()}
