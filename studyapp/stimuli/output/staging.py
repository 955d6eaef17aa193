"""A source's new videos wait in the cache until all are ready, so that a study is never half old and half new."""

import errno
import shutil
from collections.abc import Mapping, Sequence
from contextlib import nullcontext, suppress
from pathlib import Path

from pydantic import ValidationError

from sessions.hashes import file_sha256
from sessions.locks import run_lock
from sessions.plan import Video
from sessions.retry import discard, move
from studyapp.stimuli.output.manifest import STIMULI, BuildRecord, Reference
from studyapp.stimuli.recipes import WORK, Recipe, rated_error, read_rated
from studyapp.system.files import replacing, set_aside

_REFERENCE_NOTE = "reference.json"


def note_reference(recipe: Recipe, reference: Reference) -> None:
    with replacing(recipe.work_folder / _REFERENCE_NOTE) as partial:
        partial.write_text(reference.model_dump_json(), encoding="utf-8")


def find_reference(recipe: Recipe, record: BuildRecord) -> tuple[Path, Reference] | None:
    """The reference of this recipe, if it is whole: among the stimuli, or staged by a build that was stopped.

    It may still lack its sound.
    """
    known = [record.sessions[recipe.source].reference] if recipe.source in record.sessions else []
    with suppress(FileNotFoundError, ValidationError):
        known.append(Reference.model_validate_json((recipe.work_folder / _REFERENCE_NOTE).read_bytes()))
    known = [reference for reference in known if recipe.sound or not reference.silent_sha256]
    for path in (recipe.staged_path(recipe.reference), recipe.path(recipe.reference).absolute()):
        for reference in known:
            if reference.recipe == recipe.reference_digest and _sha256(recipe.folder, path) == reference.sha256:
                return path, reference
    return None


def publish(recipe: Recipe, hashes: Mapping[Video, str], record: BuildRecord) -> None:
    """Move staged videos into place. One with ratings is only ever restored, to the very bytes that were rated."""
    present = {video: _sha256(recipe.folder, recipe.path(video)) for video in hashes}
    changed = [video for video in hashes if present[video] != hashes[video]]
    with run_lock(recipe.folder) if any(present[video] for video in changed) else nullcontext():
        rated = read_rated(recipe.folder)  # again, since a subject may have come during the build
        for video in changed:
            if video.name in rated:
                # Imported ratings name no hash. They belong to the video as it was last built, or as it lies there.
                last = record.videos[video.name].sha256 if video.name in record.videos else present[video]
                if (rated[video.name] or last) not in (None, hashes[video]):
                    raise rated_error(recipe, video)
        (recipe.folder / STIMULI).mkdir(exist_ok=True)
        with set_aside(map(recipe.path, changed)):
            for video in changed:
                _move(recipe.staged_path(video), recipe.path(video))
    for video in hashes:
        discard(recipe.staged_path(video))


def clear_partial_files(folder: Path) -> None:
    """Those that a killed build left behind. Call it only under the build's lock."""
    for partial in [*(folder / WORK).rglob(".*.partial.*"), *(folder / STIMULI).glob(".*.partial.*")]:
        discard(partial)


def clear_unused(folder: Path, recipes: Sequence[Recipe]) -> None:
    """The rungs of references that the plan no longer has."""
    used = {recipe.reference_digest for recipe in recipes}
    for path in (folder / WORK).glob("*"):
        if path.name not in used:
            discard(path)


def _move(source: Path, target: Path) -> None:
    try:
        move(source, target)
    except OSError as error:
        if error.errno != errno.EXDEV:  # stimuli/ may be a link to another drive
            raise
        with replacing(target, keep=False) as partial:
            shutil.copyfile(source, partial)


def _sha256(folder: Path, path: Path) -> str | None:
    return file_sha256(folder, path.absolute().relative_to(folder.absolute()).as_posix()) if path.is_file() else None
