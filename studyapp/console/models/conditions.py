"""A study's ratings by condition, as the review screen shows them."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from assets.progress import Progress, Warn
from assets.roles import Role
from studyapp.console.models.stalls import known_stalls
from studyapp.console.models.traces import read_traces
from studyapp.console.models.wording import in_console

Trace = tuple[list[float], list[tuple[float, float]]]
"""The mean raw score in each second, and the video's stalls."""


@dataclass(frozen=True)
class ConditionMean:
    """Part of a `GroupMean`, which the window could not unpickle without importing the analysis."""

    name: str
    subjects: int
    mos: float
    ci: float
    dmos: float
    dmos_ci: float
    title: str
    alike: list[str]
    """The conditions that it is not shown to differ from."""


@dataclass(frozen=True)
class ByCondition:
    means: list[ConditionMean]
    """Best first."""
    scale: tuple[float, float] | None
    notes: list[str]
    traces: dict[str, dict[str, Trace]]
    """By source and then by condition."""
    limits: tuple[float, float]
    """Of the traces."""


def read_conditions(folder: Path, progress: Progress, warn: Warn) -> ByCondition:
    from analysis.panel.conditions import DMOS_NOTE, Means
    from sessions.checks import list_checks
    from sessions.status import study_status
    from studyapp.datasets.votes import REFERENCE, NoVotes, load_votes
    from studyapp.report.compared import VOTES, Compared
    from studyapp.study import open_study

    plan, store = open_study(folder)
    notes: list[str] = []
    means, scale = [], None
    with suppress(NoVotes):
        data = load_votes(folder, progress, notes.append)
        found, scale = Compared(data, VOTES, Means(data.ballots, data.top), {}), data.scale
        means = [
            ConditionMean(c.name, c.subjects, c.mos, c.ci, c.dmos, c.dmos_ci, found.title(c.name), found.alike(c.name))
            for c in found.ranked
        ]
        notes += [*found.means.cautions, DMOS_NOTE]
    traces: dict[str, dict[str, Trace]] = defaultdict(dict)
    stalls = known_stalls(folder, list_checks(store))
    limits: list[float] = []
    excluded = {subject.id for subject in study_status(store, plan).subjects if subject.excluded}
    for session in () if plan.by_vote else plan.sessions:
        for video in (one for one in plan.videos(session) if one.role != Role.TRAINING):
            if not (condition := video.condition or REFERENCE * (video.role == Role.REFERENCE)):
                continue
            if (own := read_traces(store, plan, session.name, video.name, excluded)).mean:
                lines = traces[f"{video.source or 'No source'}  (session {session.name})"]
                name = f"{condition} ({video.name})" if condition in lines else condition
                lines[name] = own.mean, stalls.get(video.name, [])
                limits += own.limits
    span = (min(limits, default=0.0), max(limits, default=100.0))
    return ByCondition(means, scale, list(map(in_console, notes)), dict(traces), span)
