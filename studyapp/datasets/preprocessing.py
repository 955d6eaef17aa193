"""From ratings to a TVSQ table, with an account of what went into it."""

from collections.abc import Sequence
from dataclasses import asdict

from analysis.panel.preprocess import Normalisation
from assets.messages import Message, flag
from assets.progress import Progress, Warn
from assets.wording import plural
from studyapp.datasets.dataset import Dataset, load_dataset
from studyapp.errors import InputError
from studyapp.tables.files import Source, source_name
from studyapp.tables.options import ReadOptions
from studyapp.tables.parsing.input_names import input_name


def preprocess_source(
    source: Source,
    inputs: Sequence[str],
    progress: Progress,
    warn: Warn,
    normalise: Normalisation | None = None,
    reading: ReadOptions | None = None,
) -> Dataset:
    """The TVSQ of a study or of ratings, or that of files in another layout. Every one of `inputs` must be found."""
    dataset = load_dataset(source, inputs, progress, warn, normalise=normalise, reading=reading)
    if dataset.as_written:
        raise InputError(
            f"{source_name(source)} is a TVSQ table already: give it to `fit` or `analyze`. "
            "Ratings have the columns subject, video, second and score."
        )
    for name in map(input_name, inputs):
        if not any(name in series.inputs for series in dataset.series):
            other = ", or use a study that has its videos and a reference, or an `inputs` table in its plan."
            remedy = "Leave out " + flag("--input") + other
            raise InputError(Message(f"{source_name(source)} has no input {name!r}.", remedy))
    return dataset


def account(dataset: Dataset) -> dict[str, object]:
    counts: dict[str, object] = {
        "videos": len(dataset.series),
        "seconds": sum(len(series.tvsq) for series in dataset.series),
        "inputs": list(dict.fromkeys(name for series in dataset.series for name in series.inputs)),
    }
    if result := dataset.preprocessed:
        counts |= {
            "normalisation": result.normalisation,
            "subjects": len(result.subjects),
            "scores": result.samples,
            "outliers": result.outliers,
            "missing_scores": result.missing_scores,
            "missed": [dict(zip(("subject", "session", "video"), trace, strict=True)) for trace in result.missed],
            "left_out": [asdict(out) for out in result.left_out],
            "excluded": dict(dataset.excluded),
            "simulated_subjects": dataset.simulated_subjects,
        }
    return counts | {"notes": dataset.notes, "sha256": dataset.sha256}


def describe(dataset: Dataset) -> str:
    videos = f"{'Simulated ' * dataset.simulated}TVSQ of {plural(len(dataset.series), 'video')}"
    if (result := dataset.preprocessed) is None:
        return f"{videos}."
    how = {
        "paper": f"of which {result.outliers:,} ({result.outliers / result.samples:.1%}) were dropped as outliers",
        "joint": "with each subject's bias and scale estimated jointly",
        "none": "averaged as they were rated",
    }[result.normalisation]
    scores = plural(result.samples, "per-second score")
    return f"{videos} from {plural(len(result.subjects), 'subject')}: {scores}, {how}."
