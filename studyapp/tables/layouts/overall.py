"""A table of the scores that were given after each video: every subject's, or their mean."""

import math

import numpy as np

from analysis.panel.opinion import Opinion, Vote
from assets.messages import Message
from assets.progress import Warn
from studyapp.errors import InputError
from studyapp.tables.contents import Contents
from studyapp.tables.options import column_option
from studyapp.tables.parsing import missing_codes
from studyapp.tables.parsing.reader import Table
from studyapp.tables.timing.timelines import group_names, names, one_name


def table_overall(table: Table, warn: Warn, rater: str = "") -> Contents:
    subjects = names(table, "subject") if "subject" in table.columns else one_name(table, rater)
    keys = [subjects, group_names(table), names(table, "video")]
    scores = missing_codes.scores(table, "overall", warn)
    ci = table.numbers("ci") if "ci" in table.columns else np.full(len(table), math.nan)
    rows: dict[tuple[str, ...], int] = {}
    for row in np.flatnonzero(np.isfinite(scores)).tolist():
        if (first := rows.setdefault(tuple(key.cells[key.codes[row]] for key in keys), row)) != row:
            cause = f"{table.where(row)}: this overall score is a duplicate of {table.line(first)}."
            remedy = "Remove one, or name the column of subjects, with " + column_option("subject") + "."
            raise InputError(Message(cause, remedy))
    found = Contents(simulated="simulated" in table.columns and bool(table.flags("simulated").any()))
    for (subject, group, video), row in rows.items():
        if subject:
            found.votes.append(Vote(subject, group, video, float(scores[row])))
        else:
            found.overall[group, video] = Opinion(group, video, None, float(scores[row]), float(ci[row]))
    return found
