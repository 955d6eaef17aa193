"""One score for each trial of a continuous study: the overall score, or the mean of its trace."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from analysis.panel.ballots import Ballots, Stimulus
from analysis.panel.opinion import Vote
from assets.progress import Warn, no_warning
from assets.roles import Role
from sessions.plan import CONTINUOUS
from sessions.store import Store
from studyapp.datasets.counted import Counted
from studyapp.datasets.dataset import Dataset
from studyapp.datasets.votes import VoteData, load_votes, recorded_votes, study_stimuli, with_reference_condition
from studyapp.errors import InputError
from studyapp.tables.given_votes import guess_scale
from studyapp.tables.options import ReadOptions


def trace_means(dataset: Dataset, folder: Path, warn: Warn) -> VoteData:
    """Over every rated second. `folder` is the study's, if the dataset is of one."""
    traces = [trace for trace in dataset.traces if np.isfinite(trace.scores).any()]
    votes = tuple(Vote(t.subject, t.session, t.video, float(np.nanmean(t.scores))) for t in traces)
    if dataset.plan:
        trials = [trial for trial in dataset.trials if trial.counts and trial.role != Role.TRAINING]
        stimuli = study_stimuli(Store(folder), dataset.plan, trials)
    else:
        references = defaultdict(set)
        for trace in (trace for trace in traces if trace.role == Role.REFERENCE):
            references[trace.source or trace.session].add(trace.video)
        found = {trace.video: references[trace.source or trace.session] for trace in traces}
        stimuli = with_reference_condition(
            {name: Stimulus(*dataset.origin(name), min(own) if len(own) == 1 else "") for name, own in found.items()}
        )
    ends = [float(end(trace.scores)) for trace in traces for end in (np.nanmin, np.nanmax)]
    own_slider = dataset.plan and any(trial.source != "imported" for trial in dataset.trials)
    if not (scale := CONTINUOUS if own_slider else guess_scale(ends)):
        warn("The scale of the ratings is no usual one, so there is no DMOS.")
    return VoteData(votes, Ballots.of(votes, stimuli), scale, dataset.simulated_subjects)


def overall_votes(sources: Sequence[Path], reading: ReadOptions, dataset: Dataset, warn: Warn) -> VoteData | None:
    """None if no subject's own overall scores are at hand."""
    if not (dataset.overall and dataset.overall.voters):
        return None
    try:
        if not dataset.plan:
            return load_votes(sources, reading=reading)
        record = Counted([], dataset.trials, dict(dataset.excluded), ())
        return recorded_votes(Store(sources[0]), dataset.plan, record, no_warning)
    except InputError as error:
        warn("The conditions are compared by the traces’ means, and not by the overall scores. " + str(error))
        return None
