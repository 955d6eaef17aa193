"""Everything that a report on votes alone says, as numbers."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from analysis.panel.conditions import Means
from assets.progress import Progress, Warn
from assets.roles import Role
from assets.wording import listed
from studyapp.errors import InputError
from studyapp.modelling.fitting import FitRequest
from studyapp.report.compared import VOTES, Compared
from studyapp.report.plans import read_plans, read_setting
from studyapp.tables.files import Source, is_study, paths_of, source_name
from studyapp.tables.given_votes import Scale
from studyapp.tables.options import ReadOptions
from studyapp.tables.parsing.input_names import input_name

if TYPE_CHECKING:
    from sessions.plan import Plan
    from sessions.trials import Trial


@dataclass(frozen=True, eq=False)
class Voted:
    sources: Sequence[Path]
    request: FitRequest
    compared: Compared
    notes: Sequence[str]
    plan: "Plan | None" = None
    trials: Sequence["Trial"] = ()
    excluded: Mapping[str, str] = field(default_factory=dict)
    plans: Mapping[str, "Plan"] = field(default_factory=dict)
    setting: Sequence[str] = ()

    @property
    def source_name(self) -> str:
        return source_name([Path(path.resolve().name) for path in self.sources])

    @property
    def sha256(self) -> str:
        """The same wherever the votes were read from."""
        return hashlib.sha256(ascii([tuple(one) for one in self.compared.data.ballots.votes]).encode()).hexdigest()


def is_voted_study(source: Source) -> bool:
    """By its plan, unless all that it has recorded is of the other kind."""
    if not is_study(source):
        return False
    from sessions.trials import list_trials
    from studyapp.study import open_study

    plan, store = open_study(paths_of(source)[0])
    kinds = {trial.by_vote for trial in list_trials(store) if trial.counts}
    return kinds.pop() if len(kinds) == 1 else plan.by_vote


def find_voted(source: Source, request: FitRequest, scale: Scale | None, progress: Progress, warn: Warn) -> Voted:
    from studyapp.datasets.counted import read_counted
    from studyapp.datasets.study_inputs import find_inputs
    from studyapp.datasets.votes import load_votes, recorded_votes
    from studyapp.study import open_study

    sources, notes = paths_of(source), list[str]()

    def note(message: str) -> None:
        if message not in notes:
            notes.append(message)
            warn(message)

    wanted = list(map(input_name, request.inputs))
    if not is_study(source):
        data = load_votes(source, progress, note, scale=scale, reading=request.reading, metrics=wanted)
        if absent := [name for name in wanted if not any(name in own for own in data.metrics.values())]:
            raise InputError(
                f"{source_name(source)} gives no {listed(absent)} for its test videos. Add a column of that name "
                "with one value for each video, or import the votes into a study that has the videos."
            )
        inputs = {video: {name: np.array([x]) for name, x in own.items()} for video, own in data.metrics.items()}
        return Voted(sources, request, Compared(data, VOTES, Means(data.ballots, data.top, progress), inputs), notes)
    if request.reading != ReadOptions():
        raise InputError(f"{source_name(source)} is a study. --column, --encoding and --group are for tables.")
    plan, store = open_study(sources[0])
    record = read_counted(store, progress, note)
    data = recorded_votes(store, plan, record, note, scale)
    # Ready-made videos would be searched for stalls, which only a metric has any use for.
    measured = {one.name for one in plan.sessions if one.is_built or plan.inputs or request.inputs}
    tests = dict.fromkeys(
        (t.session, t.video) for t in record.trials if t.counts and t.role == Role.TEST and t.session in measured
    )
    found = find_inputs(store, plan, record.trials, list(tests), wanted, progress, note)
    inputs = {video: own for (_, video), own in found.items()}
    compared = Compared(data, VOTES, Means(data.ballots, data.top, progress), inputs)
    study = (plan, record.trials, record.excluded, read_plans(store.folder), read_setting(store.folder))
    return Voted(sources, request, compared, notes, *study)
