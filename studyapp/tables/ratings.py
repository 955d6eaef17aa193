"""The ratings table: each subject's score in each second of each video."""

import re
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from analysis.series import Floats
from feedback.progress import Warn
from sessions.ratings import Rating
from sessions.subjects import id_key, lookalikes
from studyapp.errors import InputError
from studyapp.tables.grid import MAX_ROWS
from studyapp.tables.reader import Column, Table
from studyapp.tables.timelines import Rows, names, one_name, timelines

COLUMNS = ("subject", "session", "video", "role", "second", "score")
ROLES = ("training", "reference", "test")
ONLY_SESSION = "all"
"""The session of ratings that name none, where no plan can tell."""
SHORTEST_STEP, LONGEST_STEP = 1 / 240, 10


def table_ratings(table: Table, warn: Warn, rater: str | None = None) -> list[Rating]:
    """The ratings in natural order, all by `rater` if given. A session or role that the table lacks is empty text."""
    subjects = _subjects(table, warn) if rater is None else one_name(table, rater)
    sessions = _optional(table, "session")
    videos = names(table, "video")
    roles = _roles(table)
    scores = table.numbers("score")
    simulated = table.flags("simulated") if "simulated" in table.columns else np.zeros(len(table), bool)
    simulated_ids = {subjects.cells[code] for code in np.unique(subjects.codes[simulated])}
    step = time_step(table)
    if step != 1:
        warn(f"{table.source} has a score every {step:g} s. Each second takes the mean of those that cover it.")
    ratings = []
    role_rows: dict[tuple[str, str], int] = {}
    for (session, video, subject), rows in timelines(table, [sessions, videos, subjects], step):
        role = _one_role(table, roles, role_rows.setdefault((session, video), int(rows[0])), rows)
        ratings.append(Rating(subject, session, video, role, rebinned(scores[rows], step, 1), subject in simulated_ids))
    return ratings


def time_step(table: Table) -> float:
    """The length of the bins that `second` gives the ends of: 1, unless all its times keep to another step."""
    times = np.unique(table.numbers("second"))
    usual = float(np.median(np.diff(times, prepend=0)))
    if times[0] <= 0 or not 0.99 * SHORTEST_STEP <= usual <= LONGEST_STEP:
        return 1.0
    # Counted from neighbour to neighbour, so that times which were written rounded do not drift.
    ticks = np.cumsum(np.rint(np.diff(times, prepend=0) / usual))
    step = float(times[-1] / ticks[-1])
    if step < 0.99 * SHORTEST_STEP or not np.allclose(times, ticks * step, rtol=0, atol=0.01 * step):
        return 1.0
    if len(table) * step > MAX_ROWS:
        raise InputError(f"{table.source} covers over {MAX_ROWS:,} seconds of ratings, the limit. Split it.")
    return 1.0 if abs(step - 1) < 1e-6 else step


def rebinned(scores: Floats, step: float, new_step: float) -> Floats:
    """The means over whole bins of `new_step` seconds, of scores that each last `step`. Missing ones are left out."""
    if step == new_step:
        return scores
    edges = np.arange(len(scores) + 1) * step
    new_edges = np.arange(int(edges[-1] / new_step + 0.01) + 1) * new_step
    cuts = np.union1d(edges[edges < new_edges[-1]], new_edges)
    middles, lengths = (cuts[:-1] + cuts[1:]) / 2, np.diff(cuts)
    pieces = scores[np.minimum(middles // step, len(scores) - 1).astype(int)]
    used = ~np.isnan(pieces) & (lengths > 0.01 * min(step, new_step))  # not the slivers that rounded times leave
    bins, count = (middles[used] // new_step).astype(int), len(new_edges) - 1
    covered = np.bincount(bins, lengths[used], count)
    return np.bincount(bins, lengths[used] * pieces[used], count) / np.where(covered > 0, covered, np.nan)


def near_twins(subjects: Iterable[str]) -> list[tuple[str, str]]:
    """Pairs of IDs that may be one person's, such as s1 and s01."""
    by_digits: defaultdict[str, list[str]] = defaultdict(list)  # saves comparing every pair of a crowd
    pairs = []
    for subject in subjects:
        earlier = by_digits[re.sub("[^1-9]", "", id_key(subject))]
        pairs += [(other, subject) for other in lookalikes(subject, earlier[-200:])]
        earlier.append(subject)
    return pairs


def _optional(table: Table, column: str) -> Column:
    return names(table, column) if column in table.columns and any(table.column(column).cells) else one_name(table, "")


def _roles(table: Table) -> Column:
    roles = _optional(table, "role")
    for role in roles.cells:
        if role and role.casefold() not in ROLES:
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


def _subjects(table: Table, warn: Warn) -> Column:
    subjects = names(table, "subject", id_key)
    spelling = {id_key(subject): subject for subject in subjects.cells}
    for typed in table.column("subject").cells:
        if typed != spelling[id_key(typed)]:
            warn(f"{table.source}: the subject {typed!r} is taken to be {spelling[id_key(typed)]!r}.")
    for one, other in near_twins(subjects.cells):
        warn(
            f"{table.source}: {one!r} and {other!r} are taken to be two people. If they are one, write the ID one way."
        )
    return subjects
