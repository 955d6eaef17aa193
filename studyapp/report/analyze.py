"""`analyze`: from a study or a table to a report."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from analysis.evaluate.comparison import Scored
from assets.progress import Progress, Warn, no_progress, no_warning
from studyapp import __version__
from studyapp.errors import InputError
from studyapp.modelfile import save_model
from studyapp.modelling.export.languages import LANGUAGES
from studyapp.modelling.export.writing import export_model
from studyapp.modelling.fitting import FitRequest, with_provenance
from studyapp.report.document import Document, Lacking
from studyapp.report.findings import Findings, find
from studyapp.report.folder import MODEL_NAMES, PAGE_NAME, check_folder, foreign, publishing
from studyapp.report.page import compose, compose_voted, write_document
from studyapp.report.sections.phrases import FIGURES
from studyapp.report.voted import Voted
from studyapp.system.workers import Workers
from studyapp.tables.files import Source, files_of
from studyapp.tables.given_votes import Scale

_FIRST_STAGE_S = 0.5
"""The first batch of fits is a fifth of a report's work, so this much of it is reason enough to start the workers."""


@dataclass(frozen=True)
class Report:
    page: Path
    headline: str
    summary: dict[str, object]
    """What `--json` prints."""


def analyze(
    source: Source,
    output: Path,
    request: FitRequest | None = None,
    seed: int = 1,
    progress: Progress = no_progress,
    warn: Warn = no_warning,
    wanted_ci: float | None = None,
    reword: Callable[[str], str] = str,
    scale: Scale | None = None,
) -> Report:
    """Write the report on `source` into the folder `output`. If it fails, an earlier report there is left whole.

    The notes on the page pass through `reword`, for a caller whose users know the options by other names than flags.
    """
    if seed < 0:
        raise InputError(f"The seed cannot be {seed}. Give 0 or more.")
    if wanted_ci is not None and not 1e-6 <= wanted_ci < math.inf:
        raise InputError(f"The wanted interval cannot be {wanted_ci:g}. Give its half-width, above 0.")
    check_folder(output, files_of(source))
    with (
        publishing(output) as draft,
        Workers(worth_starting_s=_FIRST_STAGE_S) as run,
    ):  # first, so that a folder that cannot be written is known
        findings = find(source, request or FitRequest(), seed, progress, warn, wanted_ci, run, scale)
        if isinstance(findings, Voted):
            document = compose_voted(replace(findings, notes=list(map(reword, findings.notes))))
            write_document(document, draft, progress, run)
            return Report(output / PAGE_NAME, document.headline, _summary(findings, document, output / PAGE_NAME, seed))
        notes = [note if note in findings.dataset.video_notes else reword(note) for note in findings.notes]
        document = compose(replace(findings, notes=notes, why_no_model=reword(findings.why_no_model)))
        write_document(document, draft, progress, run)
        if assessment := findings.assessment:
            main, credit = assessment.main, findings.credit.sentence
            model = with_provenance(main.model, findings.dataset, assessment.series, main.options, credit)
            for name in MODEL_NAMES:
                save_model(model, draft / name)
            for name in (f"model{suffix}" for suffix in LANGUAGES):
                if foreign(output, [name]):  # a lab may well have a model.py of its own
                    warn(f"{output / name} is not from an earlier report, so it is kept, and is not this model.")
                else:
                    export_model(model, draft / name)
    return Report(output / PAGE_NAME, document.headline, _summary(findings, document, output / PAGE_NAME, seed))


def _summary(findings: Findings | Voted, document: Document, page: Path, seed: int) -> dict[str, object]:
    """A report on votes has the same keys, with nothing under those of the model."""
    traces = findings if isinstance(findings, Findings) else None
    main = traces.assessment.main if traces and traces.assessment else None
    return {
        "page": str(page),
        "headline": document.headline,
        "simulated": bool(document.simulated),
        "model": main.model.kind if main else None,
        "normalisation": result.normalisation if traces and (result := traces.dataset.preprocessed) else None,
        "inputs": main.model.inputs if main else [],
        "order": main.model.order if main else None,
        "skip": traces.skip if traces else None,
        "held_out": _scores(traces, main.held_out) if traces and main and main.held_out else None,
        "fitted": _scores(traces, main.fitted) if traces and main else None,
        "notes": findings.notes,
        "lacking": [block.text for part in document.sections for block in part.blocks if isinstance(block, Lacking)],
        "tables": {table.name: table.records() for table in document.tables if table.on_page},
        "credit": traces.credit.sentence if traces else findings.request.credit,
        "seed": seed,
        "sha256": findings.dataset.sha256 if isinstance(findings, Findings) else findings.sha256,
        "studyapp": __version__,
    }


def _scores(findings: Findings, scored: Scored) -> dict[str, object]:
    return asdict(scored.mean) | {"intervals": {one.key: findings.interval(scored, one.key) for one in FIGURES}}
