"""A table of votes: with a row for each vote, a column for each subject, or a column for each video."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from analysis.model.input_scales import known_metric
from analysis.panel.opinion import Vote
from assets.messages import Message
from assets.progress import Progress, Warn
from assets.roles import Role
from assets.wording import listed
from sessions.names import name_key
from sessions.subjects import id_key
from studyapp.errors import InputError
from studyapp.tables.formats.grid import NoTable
from studyapp.tables.given_votes import Described, GivenVote, GivenVotes
from studyapp.tables.layouts.naming import subject_and_video
from studyapp.tables.layouts.ratings import is_input, rater_columns, subject_names
from studyapp.tables.layouts.sureal import is_sureal, read_sureal
from studyapp.tables.options import ReadOptions, column_option
from studyapp.tables.parsing import missing_codes
from studyapp.tables.parsing.body import Column
from studyapp.tables.parsing.input_names import input_name
from studyapp.tables.parsing.numbers import is_number
from studyapp.tables.parsing.reader import MissingColumn, Table, read_grids, tables_in
from studyapp.tables.parsing.stray_rows import is_summary
from studyapp.tables.timing.timelines import names, one_name

SIMULATED = " (simulated)"
"""It ends the header of a simulated subject's column."""

_NAMES = {
    "subject": ("subject", "observer", "participant", "viewer", "rater", "subject_id"),
    "video": ("video", "pvs", "stimulus", "file", "filename", "video_name"),
    "source": ("source", "src", "content", "src_num", "src_id"),
    "condition": ("condition", "hrc", "hrc_num", "hrc_id"),
    "score": ("overall", "overall_score", "score", "vote", "rating"),
    "showing": ("repetition", "repeat", "attempt"),
}
_IS_REFERENCE = "is_reference"
_ROLES = {role.value: role.value for role in Role} | {"": "", "ref": "reference", "hidden reference": "reference"}


def read_votes(
    path: Path,
    reading: ReadOptions,
    several: bool,
    progress: Progress,
    warn: Warn,
    rater: str | None = None,
    metrics: Sequence[str] | None = None,
) -> Iterator[GivenVotes]:
    """Those of the file, or of each sheet. `rater` is whose they are, if it does not say.

    With `metrics`, those columns are read too. If it is empty, they are all that have a known metric's name.
    """
    if is_sureal(path):
        yield read_sureal(path, warn)
        return
    choices = [[name] for name in (*_NAMES["video"][1:], *_NAMES["subject"], "video", "condition", "hrc")]
    for table in tables_in(
        read_grids(path, reading, warn), path, ["video"], progress, reading, warn, otherwise=choices, timed=False
    ):
        whose = rater or subject_and_video(table, path, reading, several or bool(table.sheet), warn)[0]
        yield _table_votes(table, whose, metrics, warn)


def _table_votes(table: Table, rater: str | None, metrics: Sequence[str] | None, warn: Warn) -> GivenVotes:
    ours = {name: next((one for one in theirs if one in table.columns), "") for name, theirs in _NAMES.items()}
    if _is_traces(table, ours):
        raise NoTable(f"{table.source} has ratings by the second, and no votes", "Name a table of votes")
    named = bool(ours["video"] or (ours["source"] and ours["condition"]))
    if ours["score"] and not (named and (ours["subject"] or rater)):
        raise _lacks(table, "subject" if named else "video")
    subjects = subject_names(table, warn, ours["subject"]) if ours["subject"] else one_name(table, rater or "")
    videos = _videos(table, ours) if named else one_name(table, "")
    found, roles = GivenVotes(), _roles(table)
    kept = ~videos.where(is_summary) if not ours["subject"] else np.ones(len(table), bool)
    for row in np.flatnonzero(~kept).tolist():
        warn(f"{table.where(row)}: left out as a total.")
    if named:
        texts = [_cells(videos), _text(table, ours["source"]), _text(table, ours["condition"])]
        rows = reversed(np.flatnonzero(kept).tolist())
        firsts = {(texts[0][row], texts[1][row], texts[2][row]): row for row in rows}
        for (video, source, condition), row in sorted(firsts.items(), key=lambda item: item[1]):
            found.describe(Described(video, table.where(row), source, condition))
        if metrics is not None:
            found.metrics = _metrics(table, _cells(videos), metrics, warn)
    columns = [ours["score"]] if ours["score"] else _score_columns(table, ours, metrics or (), warn)
    if not columns:
        if ours["subject"] or not (ours["source"] or ours["condition"] or found.metrics):
            raise _lacks(table, "score" if ours["subject"] else "subject")
        found.references = {name_key(v) for v, role in zip(_cells(videos), roles, strict=True) if role == "reference"}
        return found
    scores = missing_codes.votes(table, columns, warn)
    simulated = table.flags("simulated") if "simulated" in table.columns else np.zeros(len(table), bool)
    session = _text(table, "session" if "session" in table.columns else "")
    whose, which, showing = _cells(subjects), _cells(videos), _text(table, ours["showing"])
    for row, column in np.argwhere(np.isfinite(scores) & kept[:, None]).tolist():
        header = "" if ours["score"] else table.headers[columns[column]]
        name, marked = header.removesuffix(SIMULATED), header.endswith(SIMULATED) or bool(simulated[row])
        subject = whose[row] if ours["subject"] or ours["score"] else name
        vote = Vote(subject, session[row], which[row] or name, float(scores[row, column]))
        found.votes.append(GivenVote(vote, table.where(row), roles[row], showing[row], marked))
    if "second" in table.columns and ours["score"].startswith("overall"):  # it is repeated beside each second's score
        found.votes = list({one._replace(where=""): one for one in reversed(found.votes)}.values())[::-1]
    return found


def _videos(table: Table, ours: dict[str, str]) -> Column:
    """Without names of their own, they are named as a build would name them."""
    if ours["video"]:
        return names(table, ours["video"])
    parts = (_cells(names(table, ours[kind])) for kind in ("source", "condition"))
    cells, codes = np.unique(list(map("-".join, zip(*parts, strict=True))), return_inverse=True)
    return Column(cells.tolist(), codes.astype(np.intc))


def _is_traces(table: Table, ours: dict[str, str]) -> bool:
    """A time may also say when, or how soon, each vote was given. Then a video has no more rows than subjects."""
    if "second" not in table.columns or ours["score"].startswith("overall"):
        return False
    keys = [table.column(name).codes for name in (ours["subject"], ours["video"], "session") if name in table.columns]
    return not ours["score"] or 2 * np.unique(keys, axis=1).shape[1] <= len(table)


def _metrics(table: Table, videos: Sequence[str], wanted: Sequence[str], warn: Warn) -> dict[tuple[str, str], float]:
    found: dict[tuple[str, str], float] = {}
    for column in table.columns:
        if (name := input_name(column)) in wanted or (not wanted and known_metric(name)):
            try:
                found |= {(video, name): value for video, value in _by_video(table, column, videos).items()}
            except InputError as error:
                if wanted:
                    raise
                warn(str(error) + f" Until then, {name} is not set against the MOS.")
    return found


def _by_video(table: Table, column: str, videos: Sequence[str]) -> dict[str, float]:
    found: dict[str, float] = {}
    values = table.numbers(column, words={"inf": np.nan, "infinity": np.nan})  # a reference's PSNR
    for row in np.flatnonzero(np.isfinite(values)).tolist():
        if found.setdefault(name_key(videos[row]), float(values[row])) != values[row]:
            raise InputError(f"{table.where(row)}: {videos[row]!r} has a second value of {column}. Give it only one.")
    return found


def _score_columns(table: Table, ours: dict[str, str], metrics: Sequence[str], warn: Warn) -> list[str]:
    if ours["subject"] and (ours["video"] or (ours["source"] and ours["condition"])):
        return []
    numbers = [name for name in table.columns if any(map(is_number, table.column(name).cells))]
    known = (
        *ours.values(),
        "session",
        "simulated",
        "experiment",
        _IS_REFERENCE,
        *(name for name in numbers if is_input(name, metrics)),
    )
    columns = [name for name in rater_columns(table, ()) if name not in known]
    if len(columns) < 2 and not any(re.search(r"\d", name) for name in columns):
        return []
    kind, headers = "video" if ours["subject"] else "subject", [table.headers[name] for name in columns]
    if len({re.sub(r"\d+", "0", id_key(header.removesuffix(SIMULATED))) for header in headers}) > 1:
        remedy = "Leave out any that is none, with " + column_option("ignore") + "."
        warn(Message(f"{table.source} is taken to have a column for each {kind}: {listed(headers, 60)}.", remedy))
    if others := [table.headers[name] for name in numbers if name not in (*columns, *known)]:
        warn(f"{table.source}: not taken for a {kind}'s votes: {listed(others)}. If one is, rename it.")
    return columns


def _lacks(table: Table, column: str) -> MissingColumn:
    remedy = "Say which it is, with " + column_option(column)
    remedy += ". Votes have the columns subject, video and score, or video and a column for each subject"
    error = MissingColumn(
        f"{table.source} has no column {column!r}, only {listed(list(map(repr, table.given)))}", remedy
    )
    error.columns = table.columns
    return error


def _roles(table: Table) -> list[str]:
    if _IS_REFERENCE in table.columns and "role" not in table.columns:
        return [Role.REFERENCE.value if flagged else Role.TEST.value for flagged in table.flags(_IS_REFERENCE)]
    roles = _text(table, "role" if "role" in table.columns else "")
    for role in dict.fromkeys(roles):
        if name_key(role) not in _ROLES:
            where = table.where(roles.index(role))
            raise InputError(f"{where}: {role!r} is not a role. Write training, reference or test.")
    return [_ROLES[name_key(role)] for role in roles]


def _text(table: Table, column: str) -> list[str]:
    return table.text(column) if column else [""] * len(table)


def _cells(column: Column) -> Sequence[str]:
    return [column.cells[code] for code in column.codes.tolist()]
