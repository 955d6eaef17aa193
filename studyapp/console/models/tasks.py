"""The console's long jobs. Each calls what its command calls, imported only once it runs in the worker's process."""

from collections.abc import Collection, Sequence
from pathlib import Path

from assets.progress import Progress, Warn
from assets.wording import listed
from studyapp.console.models.analysis_options import AnalysisOptions
from studyapp.console.models.wording import in_console
from studyapp.errors import InputError

REPORT_NAME = "report"


def make_demo(progress: Progress, warn: Warn) -> Path:
    from studyapp.demo.study import default_folder, prepare_demo

    folder = default_folder()
    prepare_demo(folder, progress)
    return folder


def estimate_build(folder: Path, progress: Progress, warn: Warn) -> tuple[str, list[str]] | None:
    """What the build will cost and its warnings, or None if nothing is left to build."""
    from sessions.plan import load_plan
    from studyapp.console.models.building import shortened
    from studyapp.stimuli.estimate import estimate

    cost, plan = estimate(folder), load_plan(folder)
    warnings = dict.fromkeys(shortened(folder, plan, warning) for warning in cost.warnings)
    return (cost.describe(), list(warnings)) if cost.videos else None


def build(folder: Path, said: Collection[str], progress: Progress, warn: Warn) -> str:
    from sessions.plan import load_plan
    from studyapp.console.models.building import shortened
    from studyapp.stimuli.build import build_study

    plan = load_plan(folder)

    def warn_if_new(warning: str) -> None:
        if (warning := shortened(folder, plan, warning)) not in said:
            warn(warning)

    build_study(folder, progress, warn_if_new)
    return "The stimuli are built. Preview them, then check the station."


def analyse(folder: Path, options: AnalysisOptions, progress: Progress, warn: Warn) -> tuple[Path, str]:
    """Returns the report's page and its headline."""
    from studyapp.report.analyze import analyze

    result = analyze(folder, folder / REPORT_NAME, options.request(), 1, progress, warn, options.wanted_ci, in_console)
    return result.page, result.headline


def check_inputs(folder: Path, names: Sequence[str], progress: Progress, warn: Warn) -> None:
    """Refuse a name that no analysis of this study could find or compute."""
    from analysis.metrics import METRICS
    from sessions.plan import load_plan
    from studyapp.tables.inputs import read_inputs_table
    from studyapp.tables.parsing.input_names import input_name

    plan = load_plan(folder)
    known = [*METRICS, "stall", "media_second", *["kbps"] * any(session.is_built for session in plan.sessions)]
    if plan.inputs and not set(map(input_name, names)) <= set(known):
        table = read_inputs_table(folder / plan.inputs, names)
        known += [name for inputs in table.values() for name in inputs]
    if unknown := [repr(name) for name in names if input_name(name) not in known]:
        raise InputError(f"There is no input {listed(unknown)}. Choose from {listed(list(dict.fromkeys(known)), 40)}.")


def export_everything(folder: Path, options: AnalysisOptions, destination: Path, progress: Progress, warn: Warn) -> str:
    from studyapp.report import everything

    made = everything.export_everything(
        folder, destination, options.request(), progress, warn, options.wanted_ci, in_console
    )
    return f"Wrote {made}."


def report_bug(study: Path | None, path: Path, progress: Progress, warn: Warn) -> str:
    from studyapp.bug_report import write_bug_report

    return write_bug_report(path, study, progress)


def back_up(folder: Path, destination: Path, progress: Progress, warn: Warn) -> str:
    from sessions.backup import back_up_study

    return f"Backed up to {back_up_study(folder, destination, warn)}. The videos are not in it."


def rehearse(folder: Path, output: Path, subjects: int, progress: Progress, warn: Warn) -> str:
    from studyapp.demo import rehearsal

    rehearsal.rehearse(folder, output, subjects, progress)
    return f"{output} is a copy of this study with simulated subjects. Open it, and press Analyse under Review."


def export_table(folder: Path, kind: str, path: Path, progress: Progress, warn: Warn) -> str:
    from studyapp.exchange.export import export

    export(folder, kind, path, progress=progress, warn=warn)
    return f"Wrote {path}."


def export_mos(folder: Path, by: str, path: Path, progress: Progress, warn: Warn) -> str:
    from studyapp.datasets.mos import mos_table
    from studyapp.datasets.votes import load_votes
    from studyapp.tables.overwriting import refuse_overwrite
    from studyapp.tables.writer import write_table

    refuse_overwrite(path, [folder])
    table = mos_table(load_votes(folder, progress, warn), by, "none", progress, warn)
    write_table(path, table.columns, table.rows)
    return " ".join([f"Wrote {path}.", *table.notes])


def export_tvsq(folder: Path, options: AnalysisOptions, path: Path, progress: Progress, warn: Warn) -> str:
    from studyapp.datasets.preprocessing import preprocess_source
    from studyapp.tables.layouts.series import write_series
    from studyapp.tables.overwriting import refuse_overwrite

    refuse_overwrite(path, [folder])
    dataset = preprocess_source(folder, options.inputs, progress, warn, options.normalise)
    write_series(path, dataset.series, simulated=dataset.simulated)
    return f"Wrote {path}."


def export_model(folder: Path, options: AnalysisOptions, path: Path, progress: Progress, warn: Warn) -> str:
    from studyapp.modelfile import save_model
    from studyapp.modelling.export import writing
    from studyapp.modelling.export.languages import LANGUAGES
    from studyapp.modelling.fitting import fit_source
    from studyapp.tables.overwriting import refuse_overwrite

    refuse_overwrite(path, [folder])
    model = fit_source(folder, options.request(), progress=progress, warn=warn).model
    if path.suffix.lower() in LANGUAGES:
        writing.export_model(model, path, warn)
    else:
        save_model(model, path)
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
    from studyapp.tables.options import ReadOptions, parse_columns

    reading = ReadOptions(parse_columns(columns), encoding)
    return import_ratings(folder, files, subject, session, new_subjects, progress, warn, reading).describe()


def merge(folder: Path, other: Path, same_person: Sequence[str], progress: Progress, warn: Warn) -> str:
    from studyapp.exchange.merging import describe, merge_studies

    return describe(merge_studies(folder, [other], same_person, progress))
