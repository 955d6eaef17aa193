"""The ratings table: each subject's score in each second of each video."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from analysis.model.input_scales import known_metric
from analysis.model.stalls import STALL
from analysis.panel.opinion import Vote
from analysis.series import Floats, Origin
from assets.messages import Message
from assets.progress import Warn
from assets.roles import Role
from assets.wording import listed
from sessions.ratings import Rating
from sessions.subjects import id_key, lookalikes
from studyapp.errors import InputError
from studyapp.tables.contents import Contents, Inputs, Video, merge_inputs
from studyapp.tables.layouts.naming import unnamed_subject
from studyapp.tables.layouts.series import NOT_INPUTS, input_columns, inputs_of, one_overall
from studyapp.tables.options import column_option
from studyapp.tables.parsing import missing_codes
from studyapp.tables.parsing.body import Column
from studyapp.tables.parsing.headers import speaks_of_stalls
from studyapp.tables.parsing.input_names import input_name
from studyapp.tables.parsing.numbers import is_number
from studyapp.tables.parsing.reader import Table
from studyapp.tables.timing.clock import binned
from studyapp.tables.timing.passes import Rows
from studyapp.tables.timing.timelines import Timeline, names, one_name, timelines, video_names

COLUMNS = ("subject", "session", "video", "role", "second", "score")
ONLY_SESSION = "all"
"""The session of ratings that name none, where no plan can tell."""

_NO_SUBJECT = re.compile(
    r"(.*_)?(d?mos|mean|average|avg|median|sd|std|stdev|se|sem|var|ci\d*|min|max|n|count|frames?|index|time|timestamp|"
    r"bitrate|width|height|fps|predicted|buffer|throughput|bandwidth|resolution|rung|level|qp|segment|[kmg]?bps|"
    r"duration|timecode|trial|order|age)([-_].*)?|unnamed:.*"
)


def holds_ratings(table: Table, wanted: Sequence[str] = ()) -> bool:
    """Whether it has a row for each subject and time, or a column for each subject."""
    return "subject" in table.columns or "score" in table.columns or len(rater_columns(table, wanted)) > 1


def table_contents(
    table: Table, wanted: Sequence[str], warn: Warn, video: str, rater: str | None = None, *, needs_inputs: bool = True
) -> Contents:
    """The ratings in natural order, all by `rater` if given, with the metrics and overall scores beside them.

    A session or role that the table lacks is empty text, and `video` stands in for a name.
    """
    if {"attempt", "frame", "complete"} <= set(table.columns):
        raise InputError(f"{table.source} has the samples of every attempt, finished or not. Export `ratings` instead.")
    raters = [] if {"subject", "score"} & set(table.columns) else rater_columns(table, wanted)
    if raters:
        subjects = one_name(table, "")
        columns = {table.headers[name]: missing_codes.scores(table, name, warn) for name in raters}
        remedy = "Leave out any that is none, with " + column_option("ignore") + "."
        warn(Message(f"{table.source} is taken to have a column for each subject: {listed(list(columns))}.", remedy))
    else:
        if rater is None and "subject" not in table.columns and "score" in table.columns:
            raise unnamed_subject(table)
        subjects = subject_names(table, warn) if rater is None else one_name(table, rater)
        columns = {"": missing_codes.scores(table, "score", warn)}
    keys, roles = [_optional(table, "session"), video_names(table, video), subjects], _roles(table)
    simulated = table.flags("simulated") if "simulated" in table.columns else np.zeros(len(table), bool)
    simulated_ids = {subjects.cells[code] for code in np.unique(subjects.codes[simulated])}
    inputs = input_columns(
        table, [name for name in table.columns if is_input(name, wanted)], wanted, warn, needed=needs_inputs
    )
    overall = missing_codes.scores(table, "overall", warn) if "overall" in table.columns and not raters else None
    found = Contents()
    role_rows: dict[tuple[str, str], int] = {}
    for timeline in timelines(table, keys, warn, of_video=2):
        (session, name, subject), rows = timeline.name, timeline.rows
        role = _one_role(table, roles, role_rows.setdefault((session, name), int(rows[0])), rows)
        for header, scores in columns.items():
            trace = timeline.seconds(scores)
            if not raters or np.isfinite(trace).any():  # an empty column is a video that the subject did not see
                found.ratings.append(Rating(header or subject, session, name, role, trace, subject in simulated_ids))
        _add_inputs(found.inputs, timeline, inputs, table, warn)
        if (
            overall is not None
            and role != Role.TRAINING
            and (score := one_overall(table, overall, timeline)) is not None
        ):
            found.votes.append(Vote(subject, session, name, score))
    return found


def inputs_beside_ratings(table: Table, wanted: Sequence[str], warn: Warn, video: str) -> dict[Video, Inputs]:
    """For a job that needs no scores, and so takes them absent or faulty."""
    inputs = input_columns(table, [name for name in table.columns if is_input(name, wanted)], wanted, warn)
    keys = [_optional(table, "session"), video_names(table, video), names(table, "subject", id_key)]
    found: dict[Video, Inputs] = {}
    for timeline in timelines(table, keys, warn, of_video=2):
        _add_inputs(found, timeline, inputs, table, warn)
    return found


def rebinned(scores: Floats, step: float, new_step: float) -> Floats:
    """The means over whole bins of `new_step` seconds, of scores that each last `step`. Missing ones are left out."""
    edges = np.arange(len(scores) + 1.0) * step
    return scores if step == new_step or not len(scores) else binned(scores, edges[:-1], edges[1:], new_step)


def near_twins(subjects: Iterable[str]) -> list[tuple[str, str]]:
    """Pairs of IDs that may be one person's, such as s1 and s01."""
    by_digits: defaultdict[str, list[str]] = defaultdict(list)  # saves comparing every pair of a crowd
    pairs = []
    for subject in subjects:
        earlier = by_digits[re.sub("[^1-9]", "", id_key(subject))]
        pairs += [(other, subject) for other in lookalikes(subject, earlier[-200:])]
        earlier.append(subject)
    return pairs


def is_input(column: str, wanted: Sequence[str]) -> bool:
    """Other numbers beside ratings are as likely to be the subject's age."""
    name = input_name(column)
    return column not in ("subject", "score") and bool(known_metric(name) or name in (STALL, "media_second", *wanted))


def rater_columns(table: Table, wanted: Sequence[str]) -> list[str]:
    others = (
        name
        for name in table.columns
        if not (name in (*NOT_INPUTS, *Origin._fields) or speaks_of_stalls(name) or is_input(name, wanted))
    )
    return [
        name for name in others if not _NO_SUBJECT.fullmatch(name) and any(map(is_number, table.column(name).cells))
    ]


def _add_inputs(found: dict[Video, Inputs], timeline: Timeline, inputs: Inputs, table: Table, warn: Warn) -> None:
    session, video, _ = timeline.name
    for unlike in merge_inputs(found.setdefault((session, video), {}), inputs_of(timeline, inputs)):
        warn(f"{table.source}: {unlike} differs between the subjects of {video}. The first subject's is used.")


def _optional(table: Table, column: str) -> Column:
    return names(table, column) if column in table.columns and any(table.column(column).cells) else one_name(table, "")


def _roles(table: Table) -> Column:
    roles = _optional(table, "role")
    for role in roles.cells:
        if role and role.casefold() not in list(Role):
            where = table.where(roles.first_row(role))
            raise InputError(f"{where}: {role!r} is not a role. Write training, reference or test.")
    return roles


def _one_role(table: Table, roles: Column, first: int, rows: Rows) -> str:
    role = roles.cells[int(roles.codes[first])].casefold()
    if (other := rows[roles.codes[rows] != roles.codes[first]]).size:
        raise InputError(
            f"{table.where(other[0])}: this video's role is {role!r} on {table.line(first)}, and another here. "
            "Give it one role in each session."
        )
    return role


def subject_names(table: Table, warn: Warn, column: str = "subject") -> Column:
    subjects = names(table, column, id_key)
    spelling = {id_key(subject): subject for subject in subjects.cells}
    for typed in table.column(column).cells:
        if typed != spelling[id_key(typed)]:
            warn(f"{table.source}: the subject {typed!r} is taken to be {spelling[id_key(typed)]!r}.")
    for one, other in near_twins(subjects.cells):
        warn(
            f"{table.source}: {one!r} and {other!r} are taken to be two people. If they are one, write the ID one way."
        )
    return subjects
