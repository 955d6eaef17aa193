"""Keeps a command's output off the files that it reads, and off a study's own."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from studyapp.errors import InputError
from studyapp.system.files import refuse_held

_STUDY_FILES = ("study.toml", "study.sqlite", "study.sqlite-journal", "stimuli/manifest.csv", "stimuli/rungs.csv")


def refuse_overwrite(output: Path | None, sources: Iterable[Path]) -> None:
    """Refuse an `output` that is one of `sources`, that a study needs, or that is in use. A source may be a study."""
    if output is None:
        return
    refuse_held(output)
    if output.is_dir():
        raise InputError(f"{output} is a folder. Name a file to write.")
    sources = list(sources)
    if any(_same(output, source) for source in sources):
        raise InputError(f"{output} is what this command reads, and would be lost. Name another file to write.")
    for folder in (*sources, *output.resolve().parents[:2]):
        if (folder / _STUDY_FILES[0]).is_file() and any(_same(output, file) for file in _study_files(folder)):
            raise InputError(f"{output} is part of the study in {folder}, and would be lost. Name another file.")


def _study_files(folder: Path) -> Iterator[Path]:
    from sessions.errors import StudyError
    from sessions.plan import load_plan

    yield from (folder / name for name in _STUDY_FILES)
    yield from folder.glob("backups/*.sqlite")
    try:
        plan = load_plan(folder)
    except StudyError:
        return  # a command that needs the plan reports this
    named = [plan.inputs, *(file for source in plan.sources for file in (source.targets, *source.clips))]
    for session in plan.sessions:
        named += [session.targets, session.videos, *session.clips, *(video.file for video in plan.files(session))]
    yield from (folder / file for file in named if file)


def _same(one: Path, other: Path) -> bool:
    return one.samefile(other) if one.exists() and other.exists() else one.resolve() == other.resolve()
