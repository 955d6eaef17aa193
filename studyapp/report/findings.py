"""Everything that a report says, as numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from analysis.errors import DataError
from analysis.evaluate.bootstrap import Interval, mean_interval
from analysis.evaluate.comparison import Assessment, Scored, Variant, assess
from analysis.fit.options import available_inputs, default_skip
from analysis.panel.reliability import Reliability, gather_votes, reliability
from analysis.panel.screening import SubjectHealth, subject_health
from feedback.progress import Progress, Warn
from studyapp.datasets.dataset import Dataset, load_dataset
from studyapp.errors import InputError
from studyapp.modelling.fitting import FitRequest, choose_options, usable_series
from studyapp.report.credits import Credit, credit_for


@dataclass(frozen=True, eq=False)
class Findings:
    source_name: str
    seed: int
    skip: int
    dataset: Dataset
    notes: Sequence[str]
    """Who and what was left out, and every other warning."""
    setting: Sequence[str]
    """The operator's latest notes on the display and the room, from each station's check."""
    credit: Credit
    assessment: Assessment | None
    why_no_model: str
    subjects: Sequence[SubjectHealth]
    sessions: Sequence[Reliability]

    def interval(self, scored: Scored, figure: str) -> Interval | None:
        """The bootstrap interval of `outage`, `plcc`, `srocc` or `rmse`."""
        return mean_interval([getattr(scores, figure) for scores in scored.videos], self.seed)


def reported(variant: Variant) -> Scored:
    """The scores to judge a model by: held out, where there are any."""
    return variant.held_out or variant.fitted


def find(source: Path, request: FitRequest, seed: int, progress: Progress, warn: Warn) -> Findings:
    notes: list[str] = []

    def note(message: str) -> None:
        notes.append(message)
        warn(message)

    dataset = load_dataset(source, request.inputs, progress, note, for_fitting=True)
    if not dataset.series:
        raise InputError(f"{source} has no TVSQ to analyse. Fill in its tvsq column, or name a table of ratings.")
    skip = default_skip(dataset.series) if request.skip is None else request.skip
    options = assessment = None
    why_no_model = ""
    try:
        options = choose_options(dataset, request, note)
        assessment = assess(usable_series(dataset, options, note), options, progress)
    except DataError as error:
        if request.inputs and options is None:  # a misspelt input is a slip, not a lack of data
            raise InputError(f"{source}: {error}") from None
        why_no_model = _why_no_model(dataset, error)
        warn(f"The report has no model. {why_no_model}")

    panels = dataset.preprocessed.panels if dataset.preprocessed else ()
    votes = gather_votes(panels, dataset.traces, dataset.series, skip)
    subjects, sessions = subject_health(votes, progress), reliability(votes, seed, progress)
    credit = credit_for(dataset.series, request.credit)
    name, setting = source.resolve().name, _setting(source) if dataset.plan else []
    return Findings(name, seed, skip, dataset, notes, setting, credit, assessment, why_no_model, subjects, sessions)


def _why_no_model(dataset: Dataset, error: DataError) -> str:
    if available_inputs(dataset.series) or not dataset.traces:
        return str(error)
    if dataset.plan:
        return (
            "There is no input to predict from. Give each session its videos and their reference, or name a table of "
            "metrics as “inputs” in the plan."
        )
    return (
        "Ratings alone give nothing to predict from. Add a column with a metric, such as stsq, to a copy of "
        "tables/tvsq.csv, and analyse that."
    )


def _setting(folder: Path) -> list[str]:
    from sessions.checks import list_checks
    from sessions.store import Store

    latest = {check.station: check.notes.strip() for check in list_checks(Store(folder)) if check.notes.strip()}
    return list(dict.fromkeys(latest.values()))
