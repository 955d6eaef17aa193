"""All that can be exported from a study, with its report, in one new folder."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from analysis.errors import DataError
from assets.progress import Progress, Warn, no_progress, no_warning
from sessions.backup import dated_folder
from sessions.plan import PLAN_NAME
from sessions.retry import discard, move
from studyapp.datasets.preprocessing import preprocess_source
from studyapp.errors import InputError
from studyapp.exchange.export import export, kinds_of
from studyapp.modelling.fitting import FitRequest
from studyapp.report.analyze import analyze
from studyapp.report.voted import is_voted_study
from studyapp.study import open_study
from studyapp.system.files import writing_to
from studyapp.tables.layouts.series import write_series


def export_everything(
    folder: Path,
    destination: Path,
    request: FitRequest | None = None,
    progress: Progress = no_progress,
    warn: Warn = no_warning,
    wanted_ci: float | None = None,
    reword: Callable[[str], str] = str,
) -> Path:
    """Returns the new, dated folder in `destination`. What the ratings cannot give is left out, with a warning."""
    request, said = request or FitRequest(), set()
    kinds = kinds_of(*open_study(folder))

    def warn_once(message: str) -> None:
        if message not in said:
            said.add(message)
            warn(message)

    @contextmanager
    def optional(name: str) -> Iterator[Path]:
        try:
            with writing_to(destination):
                yield draft / name
        except (InputError, DataError) as error:
            warn(f"{name} is left out. " + str(error))

    target = dated_folder(destination, folder, "export")
    (draft := destination / f"{target.name}.partial").mkdir(parents=True)
    try:
        with optional(PLAN_NAME) as path:
            path.write_bytes((folder / PLAN_NAME).read_bytes())
        for kind in kinds:
            with optional(f"{kind}.json" if kind.startswith("sureal") else f"{kind}.csv") as path:
                export(folder, kind, path, None, progress, warn_once)
        if not is_voted_study(folder):
            with optional("tvsq.csv") as path:
                dataset = preprocess_source(folder, request.inputs, progress, warn_once, request.normalise)
                write_series(path, dataset.series, simulated=dataset.simulated)
        with optional("report") as path:
            analyze(folder, path, request, progress=progress, warn=warn_once, wanted_ci=wanted_ci, reword=reword)
        return move(draft, target)
    finally:
        discard(draft)
