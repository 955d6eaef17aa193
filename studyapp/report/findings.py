"""Everything that a report says, as numbers."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from analysis.errors import DataError
from analysis.evaluate.bootstrap import Interval, mean_interval
from analysis.evaluate.comparison import Assessment, Scored, Variant, assess
from analysis.evaluate.cross_validation import fold_names
from analysis.fit.kinds import MODEL_KINDS
from analysis.fit.options import available_inputs, default_skip
from analysis.jobs import Runner, in_turn
from analysis.panel.reliability import Reliability, gather_votes, reliability
from analysis.panel.screening import SubjectHealth, subject_health
from assets.messages import Message, flag
from assets.progress import Progress, Warn
from studyapp.datasets.dataset import Dataset, NothingTimed
from studyapp.errors import InputError
from studyapp.modelling.fitting import FitRequest, choose_options, load_for_fitting, shared_folds, usable_series
from studyapp.report.compared import Compared, compare_traces
from studyapp.report.credits import Credit, credit_for
from studyapp.report.plans import read_plans, read_setting
from studyapp.report.voted import Voted, find_voted, is_voted_study
from studyapp.tables.files import Source, is_study, paths_of, source_name
from studyapp.tables.formats.grid import NoTable
from studyapp.tables.given_votes import Scale
from studyapp.tables.parsing.reader import MissingColumn

if TYPE_CHECKING:
    from sessions.plan import Plan

MOST_GROUPS_ALONE, FOLDS_BEYOND = 40, 10
"""Unless folds are asked for, more groups than the first share as many as the second."""


@dataclass(frozen=True, eq=False)
class Findings:
    sources: Sequence[Path]
    request: FitRequest
    wanted_ci: float | None
    seed: int
    skip: int
    dataset: Dataset
    notes: Sequence[str]
    """Who and what was left out, and every other warning."""
    setting: Sequence[str]
    """The operator's latest notes on the display and the room, from each station's check."""
    plans: Mapping[str, "Plan"]
    """Those that trials ran under, by their hash."""
    credit: Credit
    assessment: Assessment | None
    why_no_model: str
    subjects: Sequence[SubjectHealth]
    sessions: Sequence[Reliability]
    compared: Compared | None
    """If there are conditions."""

    @property
    def source_name(self) -> str:
        """Without the folders above it, which are nobody's business."""
        return source_name([Path(path.resolve().name) for path in self.sources])

    def interval(self, scored: Scored, figure: str) -> Interval | None:
        """The bootstrap interval of `outage`, `plcc`, `srocc` or `rmse`."""
        return mean_interval([getattr(scores, figure) for scores in scored.videos], self.seed)


def reported(variant: Variant) -> Scored:
    """The scores to judge a model by: held out, where there are any."""
    return variant.held_out or variant.fitted


def find(
    source: Source,
    request: FitRequest,
    seed: int,
    progress: Progress,
    warn: Warn,
    wanted_ci: float | None = None,
    run: Runner = in_turn,
    scale: Scale | None = None,
) -> Findings | Voted:
    if is_voted_study(source):
        return find_voted(source, request, scale, progress, warn)
    notes: list[str] = []

    def note(message: str) -> None:
        notes.append(message)
        warn(message)

    dataset = _load(source, request, scale, progress, note)
    if isinstance(dataset, Voted):
        return dataset
    if scale:
        note("These are ratings by the second, so " + flag("--scale") + " changes nothing. It is for votes alone.")
    if not dataset.series:
        raise InputError(
            f"{source_name(source)} has no TVSQ to analyse. Fill in its tvsq column, or name a table of ratings."
        )
    skip = default_skip(dataset.series) if request.skip is None else request.skip
    options = assessment = None
    why_no_model = ""
    try:
        options = choose_options(dataset, request, note)
        skip, series = options.skip, usable_series(dataset, options, note)
        folds = request.folds or (FOLDS_BEYOND if len(set(fold_names(series))) > MOST_GROUPS_ALONE else None)
        if shared := shared_folds(series, folds):
            note(Message(shared, "Change it with " + flag("--folds") + ".") if request.folds is None else shared)
        assessment = assess(series, options, progress, folds, run)
    except DataError as error:
        # A misspelt input is a slip, not a lack of data.
        if options is None and (request.inputs or (request.model != "auto" and MODEL_KINDS[request.model].needs_stall)):
            raise InputError(f"{source_name(source)}: " + str(error)) from None
        why_no_model = _why_no_model(dataset, error)
        warn("The report has no model. " + why_no_model)

    panels = dataset.preprocessed.panels if dataset.preprocessed else ()
    votes = gather_votes(panels, dataset.traces, dataset.series, skip)
    subjects, sessions = subject_health(votes, progress), reliability(votes, seed, progress)
    for message in dataset.overall.notes if dataset.overall else ():
        warn(message)
    sources = paths_of(source)
    compared = compare_traces(sources, request.reading, dataset, votes, progress, note)
    return Findings(
        sources=sources,
        request=request,
        wanted_ci=wanted_ci,
        seed=seed,
        skip=skip,
        dataset=dataset,
        notes=notes,
        setting=read_setting(sources[0]) if dataset.plan else [],
        plans=read_plans(sources[0]) if dataset.plan else {},
        credit=credit_for(dataset.series, request.credit, dataset.traces),
        assessment=assessment,
        why_no_model=why_no_model,
        subjects=subjects,
        sessions=sessions,
        compared=compared,
    )


def _load(source: Source, request: FitRequest, scale: Scale | None, progress: Progress, warn: Warn) -> Dataset | Voted:
    """Files hold votes if they hold nothing by the second. Only the reading that is used has its notes passed on."""
    if is_study(source):
        return load_for_fitting(source, request, progress, warn)
    notes: list[str] = []
    try:
        dataset = load_for_fitting(source, request, progress, notes.append)
        if dataset.traces and all(np.isfinite(trace.scores).sum() <= 1 for trace in dataset.traces):
            with suppress(InputError):  # a time beside a lone score says when a vote was given
                voted, notes = find_voted(source, request, scale, progress, (said := list[str]()).append), said
                return voted
        return dataset
    except InputError as error:
        of_votes: list[str] = []
        try:
            voted = find_voted(source, request, scale, progress, of_votes.append)
        except InputError as other:
            from studyapp.datasets.votes import NoVotes

            if isinstance(error, MissingColumn | NoTable | NothingTimed) and not isinstance(
                other, MissingColumn | NoTable | NoVotes
            ):
                raise other from None
            raise error from None
        notes = of_votes
        return voted
    finally:
        for message in notes:
            warn(message)


def _why_no_model(dataset: Dataset, error: DataError) -> str:
    if available_inputs(dataset.series) or not dataset.traces:
        return str(error)
    if dataset.plan:
        return (
            "There is no input to predict from. Give each session its videos and their reference, or name a table of "
            "metrics as “inputs” in the plan."
        )
    return (
        "Ratings alone give nothing to predict from. Add a column with a metric, such as stsq, or name a table of "
        "metrics beside them."
    )
