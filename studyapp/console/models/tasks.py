"""The console's long jobs. Each calls what its command calls, imported only once it runs in the worker's process."""

from collections.abc import Sequence
from pathlib import Path

from feedback.progress import Progress, Warn
from studyapp.console.models.analysis_options import AnalysisOptions

REPORT_NAME = "report"


def make_demo(progress: Progress, warn: Warn) -> Path:
    from studyapp.demo.study import default_folder, prepare_demo

    folder = default_folder()
    prepare_demo(folder, progress)
    return folder


def estimate_build(folder: Path, progress: Progress, warn: Warn) -> str | None:
    """What the build will cost, or None if nothing is left to build."""
    from studyapp.stimuli.estimate import estimate

    cost = estimate(folder)
    return "\n\n".join([cost.describe(), *cost.warnings]) if cost.videos else None


def build(folder: Path, progress: Progress, warn: Warn) -> str:
    from studyapp.stimuli.build import build_study

    build_study(folder, progress, warn)
    return "The stimuli are built. Preview them, then check the station."


def analyse(folder: Path, options: AnalysisOptions, progress: Progress, warn: Warn) -> tuple[Path, str]:
    """Returns the report's page and its headline."""
    from studyapp.report.analyze import analyze

    result = analyze(folder, folder / REPORT_NAME, options.request(), 1, progress, warn, options.wanted_ci)
    return result.page, result.headline


def export_everything(folder: Path, options: AnalysisOptions, destination: Path, progress: Progress, warn: Warn) -> str:
    from studyapp.report import everything

    made = everything.export_everything(folder, destination, options.request(), progress, warn, options.wanted_ci)
    return f"Wrote {made}."


def back_up(folder: Path, destination: Path, progress: Progress, warn: Warn) -> str:
    from sessions.backup import back_up_study

    return f"Backed up to {back_up_study(folder, destination)}. The videos are not in it."


def export_table(folder: Path, kind: str, path: Path, progress: Progress, warn: Warn) -> str:
    from studyapp.exchange.export import export

    export(folder, kind, path, progress=progress, warn=warn)
    return f"Wrote {path}."


def export_tvsq(folder: Path, options: AnalysisOptions, path: Path, progress: Progress, warn: Warn) -> str:
    from studyapp.datasets.preprocessing import preprocess_source
    from studyapp.tables.output import refuse_overwrite
    from studyapp.tables.series import write_series

    refuse_overwrite(path, [folder])
    dataset = preprocess_source(folder, options.inputs, progress, warn, options.normalise)
    write_series(path, dataset.series, simulated=dataset.simulated)
    return f"Wrote {path}."


def export_model(folder: Path, options: AnalysisOptions, path: Path, progress: Progress, warn: Warn) -> str:
    from studyapp.modelling.fitting import fit_source
    from studyapp.modelling.modelfile import save_model
    from studyapp.tables.output import refuse_overwrite

    refuse_overwrite(path, [folder])
    save_model(fit_source(folder, options.request(), progress=progress, warn=warn).model, path)
    return f"Wrote {path}."


def import_files(
    folder: Path,
    files: Sequence[Path],
    subject: str | None,
    session: str | None,
    new_subjects: Sequence[str],
    columns: Sequence[str],
    encoding: str | None,
    progress: Progress,
    warn: Warn,
) -> str:
    from studyapp.exchange.importing import import_ratings
    from studyapp.tables.reading import Reading, parse_columns

    reading = Reading(parse_columns(columns), encoding)
    return import_ratings(folder, files, subject, session, new_subjects, progress, warn, reading).describe()


def merge(folder: Path, other: Path, same_person: Sequence[str], progress: Progress, warn: Warn) -> str:
    from studyapp.exchange.merging import describe, merge_studies

    return describe(merge_studies(folder, [other], same_person, progress))
