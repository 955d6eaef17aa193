"""Pointing the plan to a file that has moved, and to the others that moved with it."""

from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from assets.progress import Progress, Warn
from sessions import editing
from sessions.hashes import file_sha256
from sessions.trials import rated_videos
from studyapp.console.models.adding import VIDEOS_NAME, copy_file, plan_path
from studyapp.errors import InputError
from studyapp.study import open_study


def locate(folder: Path, missing: str, found: Path, progress: Progress, warn: Warn) -> dict[str, str]:
    """The new path of `missing`, and of each other missing file that lies beside `found` under its own name.

    A rated video must be the very file that was rated. Ratings go by a video's name, so one that has been renamed is
    copied back under the old name.
    """
    plan, store = open_study(folder)
    names = {video.file: video.name for session in plan.sessions for video in plan.videos(session)}
    hashes = rated_videos(store)
    gone = [file for file in editing.named_files(plan) if file != missing and not (folder / file).is_file()]
    beside = {file: found.with_name(PurePosixPath(file).name) for file in gone}
    candidates = {missing: found} | {file: path for file, path in beside.items() if path != found and path.is_file()}
    moves = {}
    for done, (file, path) in enumerate(candidates.items()):
        progress("Checking the files", done, len(candidates))
        if (rated := hashes.get(names.get(file, ""))) and file_sha256(folder, path) != rated:
            refusal = f"{path} is not the video that was rated as {names[file]}. Locate that very file."
            if file == missing:
                raise InputError(refusal)
            warn(refusal)
        elif file in names and path.stem != names[file]:
            moves[file] = f"{VIDEOS_NAME}/{names[file]}{path.suffix}"
            copy_file(path, folder / moves[file], progress)
        else:
            moves[file] = plan_path(folder, path)
    return moves


def any_exists(paths: Sequence[Path], progress: Progress, warn: Warn) -> bool:
    """A worker's task, as a network drive that has gone may not answer for long."""
    return any(path.is_file() for path in paths)
